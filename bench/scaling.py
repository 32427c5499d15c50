"""Whole `replay` processes on a folder, and on one with ten times as much of one thing."""

from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from bench.figures import interleaved, ratios, report, require
from bench.folders import Folder
from bench.processes import INDEXTICK, Cost, cost_of

ROUNDS = 3
_SESSION_MINUTES = 390
# Imports and set-up cost both runs the same, which keeps a ratio below that of the work alone.
SMALLER = {
    "trades": Folder(shares=500, members=50, days=2, indices=10, trades=1_000_000),
    "indices": Folder(shares=500, members=50, days=20, indices=200, trades=100_000),
    "days": Folder(shares=500, members=50, days=500, indices=10, first_day=date(2005, 1, 3)),
}


def has_all_closes(out: Path, folder: Folder) -> bool:
    return pl.read_csv(out / "levels.csv").height == folder.indices * folder.days


def has_all_ticks(out: Path, folder: Folder) -> bool:
    """A tick is indicative until trades have come, as they have for all but the first of the day."""
    return (pl.read_csv(out / "ticks.csv")["flag"] != "I").sum() == folder.indices * _SESSION_MINUTES


def compared(folder: Folder, what: str) -> dict[str, list[Cost]]:
    with TemporaryDirectory() as temporary:
        cases, outs = {}, {}
        for count in (getattr(folder, what), 10 * getattr(folder, what)):
            sized = replace(folder, **{what: count})
            data = sized.write(Path(temporary, str(count)))
            outs[data / "out"] = sized
            cases[f"{count:,} {what}"] = partial(cost_of, INDEXTICK, "replay", data, "--out", data / "out")
        # Leaves the bytecode behind.
        next(iter(cases.values()))()
        costs = interleaved(cases, ROUNDS)
        require(all(map(has_all_closes, outs, outs.values())), "both runs closed every index on every day")
        if folder.trades:
            require(
                all(map(has_all_ticks, outs, outs.values())), "both runs ticked on trades in every minute"
            )
        return costs


def run() -> None:
    for what, folder in SMALLER.items():
        costs = compared(folder, what)
        cpu_s = [[cost.cpu_s for cost in found] for found in costs.values()]
        peaks = [[cost.peak_bytes for cost in found] for found in costs.values()]
        for name, seconds, peak in zip(costs, cpu_s, peaks, strict=True):
            report(f"{name}, CPU", seconds, "s")
            report(f"{name}, peak memory", peak, "MB", scale=1e-6)
        report(f"ten times the {what}, CPU", ratios(cpu_s[1], cpu_s[0]), "x", at_most=10)
        most = 1.25 if what == "trades" else None
        report(f"ten times the {what}, peak memory", ratios(peaks[1], peaks[0]), "x", at_most=most)
