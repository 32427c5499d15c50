"""What each worker spends on one trade, journal row, frame, tick and series, and a projection from that.

Each load is made of one of these things, and the worker's whole CPU time is divided by their number. So each
figure holds a little of the others, and errs on the high side. The broker and Redis are not counted.
"""

import asyncio
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from math import ceil
from statistics import median

import psutil

from bench.figures import report, require
from bench.kafka.backlog import Backlog
from bench.kafka.market import Market
from bench.kafka.rig import Side, rig
from calc.definitions.publication import SLOT_NS
from calc.times import SECOND_NS
from streams.ingest.input_reader import MOST_RECORDS
from streams.kafka.clients import started
from streams.runtime import stopping
from streams.wire.journal import decode_entry

INDICES, MEMBERS, SHARES, ROUNDS = 1000, 200, 20_000, 3
ROLES = "ingest", "calculator", "eod"
_FRAMES = 500
SINGLE, BATCHED, TICK = "trade in a record of its own", "trade in a record of 1,000", "tick of 200 members"
ROW, FRAME = "journal row", "frame of one trade"
# A worker and a thing, and the CPU seconds for one.
Cost = tuple[tuple[str, str], float]

TARGET_INDICES, TARGET_TRADES = 50_000, 5_000_000
_PER_SHARD = 10_000
# The fewest frames a second that can carry single trades. Batches are taken to need as many.
_FRAMES_PER_S = TARGET_TRADES / MOST_RECORDS


async def journal_rows(side: Side, start: int | None = None) -> tuple[int, int]:
    """The quotes from that offset on, and the journal's end."""
    async with side.listening("journal") as consumer:
        (partition,) = consumer.assignment()
        rows, end = 0, await consumer.position(partition)
        consumer.seek(partition, end if start is None else start)
        while await consumer.position(partition) < end:
            entries = (decode_entry(value, with_events=False) for value in await side.heard(consumer))
            rows += sum(len(frame.quotes) for entry in entries for frame in entry.frames)
    return rows, end


async def send_frames(side: Side, market: Market) -> None:
    """Each trade waits for the one before to reach the journal. They are too old to change a price."""
    trades = market.trades(0, _FRAMES)
    records = market.records(replace(trades, cents=market.closes[trades.shares]))
    async with started(side.connection.producer()) as producer, side.listening("journal") as consumer:
        for key, value in records:
            await producer.send(side.connection.topic("trades"), value, key)
            while not await side.heard(consumer):
                pass
            await asyncio.sleep(0.002)


def costs(backlog: Backlog, market: Market) -> Iterator[Cost]:
    side = backlog.side
    spent = backlog.play(2, 200_000)
    yield ("ingest", SINGLE), spent.cpu_s["ingest"] / spent.trades
    _, start = stopping.run(journal_rows(side))
    spent = backlog.play(10, 200_000, 1000)
    rows, _ = stopping.run(journal_rows(side, start))
    yield ("ingest", BATCHED), spent.cpu_s["ingest"] / spent.trades
    yield from (((role, ROW), spent.cpu_s[role] / rows) for role in ROLES[1:])
    spent = backlog.play(300, 10, 10)
    yield ("calculator", TICK), spent.cpu_s["calculator"] / spent.ticks
    before_s = side.cpu_s()
    stopping.run(send_frames(side, market))
    # The next second's ticks show that both stages have taken every frame.
    backlog.play(1, 0)
    cpu_s = side.cpu_since(before_s)
    yield from (((role, FRAME), cpu_s[role] / _FRAMES) for role in ROLES)


def project(cost_s: dict[tuple[str, str], float]) -> None:
    """Every shard reads all frames and rows. Its stage is one thread, so more than a core cannot be served.

    Senders keep each share to one partition. Thinning then leaves a row of it for each 100 ms, and one more
    for each frame of its ingest worker, since a frame's end cuts those 100 ms in two.

    It takes every frame to be full, which is the best case.
    """
    shards = TARGET_INDICES // _PER_SHARD

    def report_stages(case: str, rows: float) -> None:
        for role, ticks_s in (("calculator", _PER_SHARD * cost_s["calculator", TICK]), ("eod", 0)):
            cores = rows * cost_s[role, ROW] + _FRAMES_PER_S * cost_s[role, FRAME] + ticks_s
            report(f"{role}, each shard, {case}", [cores], "cores")

    print(f"  projected, not measured: {TARGET_INDICES:,} indices that tick each second in {shards} shards,")
    print(f"  {TARGET_TRADES:,} trades a second on {SHARES:,} shares, {_FRAMES_PER_S:.0f} frames a second")
    for thing in (SINGLE, BATCHED):
        ingest = TARGET_TRADES * cost_s["ingest", thing] + _FRAMES_PER_S * shards * cost_s["ingest", FRAME]
        gap_s = ceil(ingest) / _FRAMES_PER_S
        rows = SHARES * (SECOND_NS / SLOT_NS + 1 / gap_s)
        print(f"  each {thing}: {ceil(ingest)} ingest workers at --frame-gap {gap_s:.3f}")
        report("ingest, in all", [ingest], "cores")
        report_stages(f"{rows:,.0f} rows a second", rows)
    report_stages("no thinning", TARGET_TRADES)


def run(rounds: int = ROUNDS) -> None:
    market, few = Market(INDICES, MEMBERS, SHARES, "1s"), Market(1, MEMBERS, SHARES, "1s")
    found, sizes = defaultdict(list), []
    with rig() as services:
        for backlog, known in ((Backlog(services.side(clock="feed"), m), m) for m in (few, market)):
            backlog.side.start_workers(known)
            backlog.play(1, 1000, 1000)
            processes = backlog.side.processes
            memory = {role: psutil.Process(processes[role].pid).memory_info().rss for role in ROLES}
            sizes.append((backlog.side.cpu_s(), memory))
        for _ in range(rounds):
            for name, cost_s in costs(backlog, market):
                found[name].append(cost_s)
    require(not backlog.wrong, f"all {backlog.checked:,} levels are the exact ones")
    for (role, thing), samples in found.items():
        report(f"{role}, a {thing}", samples, "us", scale=1e6)
    for role in ROLES:
        cpu_s, memory = ((more[role] - less[role]) / (INDICES - 1) for less, more in zip(*sizes, strict=True))
        report(f"{role}, a series from its definition to a tick", [cpu_s], "ms", scale=1e3)
        report(f"{role}, a series in memory", [memory], "kB", scale=1e-3)
    project({name: median(samples) for name, samples in found.items()})
