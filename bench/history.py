"""Each side is one process that reads the same files and writes the levels, imports included.

An index has equal weights, reset on each quarter's first business day, with fractional shares and no costs.
Ours also checks all the data, and writes each review's weights and a chart. The warm-up round leaves our
calendar and vectorbt's compiled functions in their caches on disk, as any earlier run would.

Two more figures show what no tuning of the engine can save: a run on two days, which is all imports and
set-up, and one that reads all closes but ends on the second day. A third has a dividend on nearly every day,
so that no day is quiet.

Each of the 50 indices gets a new list each quarter. bt runs one of them a round, on that one's lists alone,
and counts 50 times.
"""

import csv
from datetime import timedelta
from functools import partial
from pathlib import Path
from shutil import copytree
from tempfile import TemporaryDirectory

import polars as pl

from bench.figures import interleaved, ratios, report, require
from bench.folders import Folder
from bench.processes import INDEXTICK, Cost, cost_of, peers_python

SHARES, DAYS, ROUNDS = 500, 2520, 5
INDICES, MEMBERS = 50, 452
# Each peer's script, and how many times as fast we want to be.
PEERS = {
    "bt": ("bt_history.py", 6),
    "vectorbt": ("vectorbt_history.py", 2),
    "py-beacon-kit": ("beacon_history.py", None),
}
# Our levels are rounded to two decimals, and the peers' are not.
_TOLERANCE = 0.005 + 1e-6


def replayed(data: Path, *options: str | Path, out: str = "out") -> Cost:
    return cost_of(INDEXTICK, "replay", data, "--out", data.with_name(f"{data.name}-{out}"), *options)


def by_peer(peer: str, data: Path) -> Cost:
    script = Path(__file__).with_name("peers") / PEERS[peer][0]
    return cost_of(peers_python(), script, data, data.with_name(f"{data.name}-{peer}.csv"))


def require_same_levels(ours: Path, peer: str, theirs: Path) -> None:
    with (ours.with_name(f"{ours.name}-out") / "levels.csv").open(newline="") as file:
        own = {
            row["date"]: float(row["level"]) for row in csv.DictReader(file) if row["index"] == "equal-0.PR"
        }
    with theirs.with_name(f"{theirs.name}-{peer}.csv").open(newline="") as file:
        other = {row["date"]: float(row["level"]) for row in csv.DictReader(file)}
    agreed = len(own) == DAYS and all(abs(other[day] - own[day]) <= _TOLERANCE for day in own)
    require(agreed, f"all {DAYS:,} levels equal those of {peer}, to half of their last decimal")


def one_index(place: Path) -> None:
    data = Folder(SHARES, SHARES, DAYS, compressed=True).write(place / "one")
    paying = Folder(SHARES, SHARES, DAYS, compressed=True, dividends=True).write(place / "paying")
    brief, ended = Folder(SHARES, SHARES, days=2).write(place / "brief"), place / "ended.toml"
    (definition,) = data.glob("indices/*.toml")
    ended.write_text(f"{definition.read_text()}end_date = {Folder.first_day + timedelta(days=3)}\n")
    cases = {
        "indextick": partial(replayed, data),
        "indextick on two days": partial(replayed, brief),
        "indextick, only reading": partial(replayed, data, "--index", ended, out="ended"),
        "indextick, reinvesting 20,000 dividends": partial(replayed, paying),
    }
    costs = interleaved(cases | {peer: partial(by_peer, peer, data) for peer in PEERS}, ROUNDS, warm_up=1)
    cpu_s = {name: [cost.cpu_s for cost in found] for name, found in costs.items()}
    wall_s = {name: [cost.wall_s for cost in found] for name, found in costs.items()}
    for name in costs:
        report(f"{name}, CPU", cpu_s[name], "s")
    for peer, (_, target) in PEERS.items():
        require_same_levels(data, peer, data)
        report(f"{peer} / indextick, CPU", ratios(cpu_s[peer], cpu_s["indextick"]), "x", at_least=target)
        report(f"{peer} / indextick, elapsed", ratios(wall_s[peer], wall_s["indextick"]), "x")


def many_indices(place: Path) -> None:
    data = Folder(SHARES, MEMBERS, DAYS, INDICES, new_lists=True, compressed=True).write(place / "many")
    first = copytree(data, place / "first")
    pl.read_csv(data / "members.csv").filter(index="equal-0").write_csv(first / "members.csv")
    costs = interleaved({"ours": partial(replayed, data), "bt": partial(by_peer, "bt", first)}, 3)
    require_same_levels(data, "bt", first)
    ours_s, bt_s = ([cost.cpu_s for cost in costs[name]] for name in costs)
    report(f"{INDICES} indices, CPU", ours_s, "s")
    report("their memory", [cost.peak_bytes for cost in costs["ours"]], "MB", scale=1e-6, at_most=1000)
    report("bt on one of them, CPU", bt_s, "s")
    report(f"bt {INDICES} times / indextick, CPU", ratios(bt_s, ours_s), "x", scale=INDICES, at_least=60)


def run() -> None:
    with TemporaryDirectory() as temporary:
        one_index(Path(temporary))
        many_indices(Path(temporary))
