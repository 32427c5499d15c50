"""Each side is one process that reads the same CSV files and writes the levels, imports included.

The index has equal weights, reset on each quarter's first business day, with fractional shares and no costs.
The run on two days shows what our imports and the calendar cost before any work is done.
The warm-up round leaves our calendar in its cache on disk, as any earlier run would.
"""

import csv
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from bench.figures import interleaved, ratios, report, require
from bench.folders import Folder
from bench.processes import INDEXTICK, cost_of, peers_python

SHARES, DAYS, ROUNDS = 500, 2520, 3
PEERS = {"bt": "bt_history.py", "py-beacon-kit": "beacon_history.py"}
# Our levels are rounded to two decimals, and the peers' are not.
_TOLERANCE = 0.005 + 1e-6


def levels_in(path: Path) -> dict[str, float]:
    with path.open(newline="") as file:
        return {row["date"]: float(row["level"]) for row in csv.DictReader(file)}


def run() -> None:
    python = peers_python()
    with TemporaryDirectory() as temporary:
        out = Path(temporary)
        data = Folder(SHARES, SHARES, DAYS).write(out / "data")
        cases = {"indextick": partial(cost_of, INDEXTICK, "replay", data, "--out", out)}
        brief = Folder(SHARES, SHARES, days=2).write(out / "brief")
        cases["indextick on two days"] = partial(cost_of, INDEXTICK, "replay", brief, "--out", brief / "out")
        for peer, script in PEERS.items():
            cases[peer] = partial(
                cost_of, python, Path(__file__).with_name("peers") / script, data, out / peer
            )
        costs = interleaved(cases, ROUNDS, warm_up=1)
        ours = levels_in(out / "levels.csv")
        for peer in PEERS:
            theirs = levels_in(out / peer)
            agreed = len(ours) == DAYS and all(abs(theirs[day] - ours[day]) <= _TOLERANCE for day in ours)
            require(agreed, f"all {DAYS:,} levels equal those of {peer}, to half of their last decimal")
    cpu_s = {name: [cost.cpu_s for cost in found] for name, found in costs.items()}
    for name, found in costs.items():
        report(f"{name}, CPU", cpu_s[name], "s")
        report(f"{name}, elapsed", [cost.wall_s for cost in found], "s")
    for peer in PEERS:
        report(f"{peer} / indextick, CPU", ratios(cpu_s[peer], cpu_s["indextick"]), "x", at_least=5)
