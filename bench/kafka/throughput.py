"""Kafka in to Kafka out, per CPU second: 1,000 indices x 100 of 5,000 shares, which tick each second.

All sides read the same records from one partition: 100,000 trades and a heartbeat for each second of the
market. They run for as long as the benchmark does, and first rounds are dropped, so no start-up is counted:
neither imports, nor joining a group, nor reading the indices, nor the JVM's compiling. Nor are the broker and
Redis. Our time is that of ingest, calculator and end-of-day, with their checks, journal and snapshots. The
peers check nothing and save nothing, and work out all levels with one sparse product. A batch is a record of
1,000 trades.
"""

import subprocess
from functools import partial

from bench.figures import interleaved, ratios, report, require
from bench.kafka.backlog import Backlog
from bench.kafka.market import Market
from bench.kafka.rig import rig
from bench.machine import ROOT
from bench.processes import peers_python

INDICES, MEMBERS, SHARES = 1000, 100, 5000
PER_SECOND, BATCH, ROUNDS = 100_000, 1000, 3
BARE, FAUST, QUIX = "aiokafka getmany + orjson", "Faust agent", "Quix Streams"
STREAMS, STREAMS_BATCHES = "Kafka Streams", "Kafka Streams in batches"
SINGLES, BATCHES, INGEST = "indextick", "indextick in batches", "indextick, ingest alone"
# Of the market in a round, so that each side works for a second or more.
SECONDS = {BARE: 5, SINGLES: 10, BATCHES: 40, STREAMS: 10, STREAMS_BATCHES: 40, QUIX: 2, FAUST: 1}
# Rounds that are dropped, while the JVM compiles.
_WARM_UP = 3
# A side, the one that it is compared with, and the least ratio that we aim for.
_RATIOS = [
    (INGEST, BARE, None),
    (SINGLES, FAUST, 15),
    (SINGLES, QUIX, 5),
    (BATCHES, QUIX, 25),
    (SINGLES, STREAMS, None),
    (BATCHES, STREAMS, 2),
    (BATCHES, STREAMS_BATCHES, None),
]


def kafka_streams_java() -> list[str]:
    """The serial collector costs the least CPU."""
    jars = subprocess.check_output([ROOT / "tools/fetch-jars.sh", "kafka-streams"], text=True).strip()
    return ["java", "-Xms1g", "-Xmx1g", "-XX:+UseSerialGC", "-cp", f"{jars}/*"]


def run(rounds: int = ROUNDS) -> None:
    market = Market(INDICES, MEMBERS, SHARES, "1s")
    with rig() as services:
        book = market.save(services.folder / "book.json")
        ours, bare, faust, quix, streams = (services.side(clock="feed") for _ in range(5))
        ours.start_workers(market)
        bare.start_peer("aiokafka_reader.py", book)
        faust.start_peer("faust_ticks.py", book)
        quix.start_peer("quix_ticks.py", book, services.folder, program=[peers_python()])
        streams.start_peer("KafkaStreamsTicks.java", book, services.folder, program=kafka_streams_java())
        sides = {SINGLES: ours, STREAMS: streams, QUIX: quix, FAUST: faust}
        checked = {name: Backlog(side, market) for name, side in sides.items()}
        checked[BARE] = Backlog(bare, market, series=1)
        plays = {name: backlog.play for name, backlog in checked.items()}
        plays[BATCHES] = partial(plays[SINGLES], batch=BATCH)
        plays[STREAMS_BATCHES] = partial(plays[STREAMS], batch=BATCH)
        for play in plays.values():
            play(1, PER_SECOND // 5)
        cases = {name: partial(plays[name], seconds, PER_SECOND) for name, seconds in SECONDS.items()}
        interleaved({name: cases[name] for name in (STREAMS, STREAMS_BATCHES)}, 0, _WARM_UP)
        spent = interleaved(cases, rounds)
    for name, backlog in checked.items():
        require(not backlog.wrong, f"all {backlog.checked:,} levels of {name} are the exact ones")
    rates = {name: [one.trades / sum(one.cpu_s.values()) for one in found] for name, found in spent.items()}
    rates[INGEST] = [one.trades / one.cpu_s["ingest"] for one in spent[SINGLES]]
    for name, found in rates.items():
        report(f"{name}, trades per CPU second", found, "")
    for side, other, target in _RATIOS:
        report(f"{side} / {other}", ratios(rates[side], rates[other]), "x", at_least=target)
