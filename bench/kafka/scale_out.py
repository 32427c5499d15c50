"""One calculator with two shards against two with one: 2,000 indices x 100 members that tick each second.

Trades are few, so the work is the ticks. It is measured in CPU time, which needs no core for each process.
"""

from bench.figures import interleaved, ratios, report, require
from bench.kafka.backlog import Backlog, Spent
from bench.kafka.market import Market
from bench.kafka.rig import rig

INDICES, MEMBERS, SHARES = 2000, 100, 5000
SECONDS, PER_SECOND, ROUNDS = 100, 1000, 3
CALCULATORS = "calculator", "second calculator"


def calculators_s(spent: Spent) -> list[float]:
    return [spent.cpu_s[name] for name in CALCULATORS if name in spent.cpu_s]


def run(rounds: int = ROUNDS) -> None:
    market = Market(INDICES, MEMBERS, SHARES, "1s")
    with rig() as services:
        one, two = (Backlog(services.side(clock="feed", shards=2), market) for _ in range(2))
        for backlog in (one, two):
            backlog.side.start_workers(market)
            backlog.play(1, PER_SECOND, PER_SECOND)
        two.side.processes[CALCULATORS[1]] = second = two.side.start("calculator")
        second.wait_for("has shard")
        cases = {
            "one": lambda: calculators_s(one.play(SECONDS, PER_SECOND, PER_SECOND)),
            "two": lambda: calculators_s(two.play(SECONDS, PER_SECOND, PER_SECOND)),
        }
        found = interleaved(cases, rounds, warm_up=1)
        require(
            second.output.count("has shard") == 1, "the second calculator has taken over one shard of two"
        )
    require(not one.wrong and not two.wrong, f"both ways, all {one.checked:,} levels are the exact ones")
    alone, busier, both = (
        list(map(sum, found["one"])),
        list(map(max, found["two"])),
        list(map(sum, found["two"])),
    )
    report(f"one calculator, CPU for {INDICES * SECONDS:,} ticks", alone, "s")
    report("the busier of two", busier, "s")
    report("the busier of two / one", ratios(busier, alone), "%", scale=100)
    report("both of two / one", ratios(both, alone), "%", scale=100)
