"""Kafka in to Kafka out, per CPU second: 1,000 indices x 100 of 5,000 shares, which tick each second.

All sides read the same records from one partition: 100,000 trades and a heartbeat for each second of the
market. They run for as long as the benchmark does, and a first round is dropped, so no start-up is counted:
neither imports, nor joining a group, nor reading the indices. Nor are the broker and Redis. Our time is that
of ingest, calculator and end-of-day, with their checks, journal and snapshots. The peers check nothing and
save nothing, and work out all levels with one sparse product.
"""

from functools import partial

from bench.figures import interleaved, ratios, report, require
from bench.kafka.backlog import Backlog
from bench.kafka.market import Market
from bench.kafka.rig import rig
from bench.processes import peers_python

INDICES, MEMBERS, SHARES = 1000, 100, 5000
PER_SECOND, BATCH, ROUNDS = 100_000, 1000, 3
BARE, FAUST, QUIX = "aiokafka getmany + orjson", "Faust agent", "Quix Streams"
SINGLES, BATCHES, INGEST = "indextick", "indextick, 1,000 trades a record", "indextick, ingest alone"
# Of the market in a round, so that each side works for some seconds.
SECONDS = {BARE: 5, SINGLES: 5, BATCHES: 20, QUIX: 2, FAUST: 1}


def run(rounds: int = ROUNDS) -> None:
    market = Market(INDICES, MEMBERS, SHARES, "1s")
    with rig() as services:
        book = market.save(services.folder / "book.npz")
        ours, bare, faust, quix = (services.side(clock="feed") for _ in range(4))
        ours.start_workers(market)
        bare.start_peer("aiokafka_reader.py", book)
        faust.start_peer("faust_ticks.py", book)
        quix.start_peer("quix_ticks.py", book, services.folder, python=peers_python())
        played = {BARE: Backlog(bare, market, series=1), SINGLES: Backlog(ours, market)}
        played |= {BATCHES: played[SINGLES], QUIX: Backlog(quix, market), FAUST: Backlog(faust, market)}
        cases = {name: partial(played[name].play, batch=BATCH if name == BATCHES else 1) for name in played}
        for play in cases.values():
            play(1, PER_SECOND // 5)
        spent = interleaved({name: partial(cases[name], SECONDS[name], PER_SECOND) for name in cases}, rounds)
    for name in (SINGLES, QUIX, FAUST, BARE):
        require(not played[name].wrong, f"all {played[name].checked:,} levels of {name} are the exact ones")
    rates = {name: [one.trades / sum(one.cpu_s.values()) for one in found] for name, found in spent.items()}
    rates[INGEST] = [one.trades / one.cpu_s["ingest"] for one in spent[SINGLES]]
    for name in (BARE, INGEST, FAUST, QUIX, SINGLES, BATCHES):
        report(f"{name}, trades per CPU second", rates[name], "")
    report(
        "ingest / aiokafka getmany + orjson", ratios(rates[INGEST], rates[BARE]), "%", scale=100, at_least=60
    )
    report("indextick / Faust agent", ratios(rates[SINGLES], rates[FAUST]), "x", at_least=15)
    report("indextick / Quix Streams", ratios(rates[SINGLES], rates[QUIX]), "x", at_least=2.5)
    report("indextick in batches / Quix Streams", ratios(rates[BATCHES], rates[QUIX]), "x", at_least=12)
