"""What each worker spends on one trade, journal row, frame, tick and series, and a projection from that.

Each load is made of one of these things, and the worker's whole CPU time is divided by their number. So each
figure holds a little of the others, and errs on the high side. The broker and Redis are not counted.
"""

import asyncio
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from statistics import median

import psutil

from bench.figures import report, require
from bench.kafka.backlog import Backlog
from bench.kafka.market import Market
from bench.kafka.rig import Side, rig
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
# What the projection assumes: indices in a shard, and frames a second from all of ingest together.
_PER_SHARD, _FRAMES_PER_SECOND = 10_000, 200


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


async def send_frames(side: Side, market: Market) -> dict[str, float]:
    """Each trade waits for the one before to reach the journal. They are too old to change a price."""
    trades = market.trades(0, _FRAMES)
    records = market.records(replace(trades, cents=market.closes[trades.shares]))
    async with started(side.connection.producer()) as producer, side.listening("journal") as consumer:
        before_s = side.cpu_s()
        for key, value in records:
            await producer.send(side.connection.topic("trades"), value, key)
            while not await side.heard(consumer):
                pass
            await asyncio.sleep(0.002)
        side.await_end_of_day()
        return side.cpu_since(before_s)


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
    cpu_s = stopping.run(send_frames(side, market))
    yield from (((role, FRAME), cpu_s[role] / _FRAMES) for role in ROLES)


def project(cost_s: dict[tuple[str, str], float]) -> None:
    """Every shard reads all rows. Thinning leaves from one per share and 100 ms up to one per trade.

    A shard's stage is one thread: where it comes to more than a core, that case cannot be served.
    """
    shards = TARGET_INDICES // _PER_SHARD
    frames = {role: _FRAMES_PER_SECOND * cost_s[role, FRAME] for role in ROLES}
    print(f"  projected, not measured: {TARGET_INDICES:,} indices that tick each second in {shards} shards,")
    print(f"  {TARGET_TRADES:,} trades a second on {SHARES:,} shares, {_FRAMES_PER_SECOND} frames a second")
    for thing in (SINGLE, BATCHED):
        report(
            f"ingest, each {thing}",
            [TARGET_TRADES * cost_s["ingest", thing] + frames["ingest"] * shards],
            "cores",
        )
    for case, rows in (("full thinning", 10 * SHARES), ("no thinning", TARGET_TRADES)):
        for role, ticks in (("calculator", _PER_SHARD * cost_s["calculator", TICK]), ("eod", 0)):
            report(f"{role}, each shard, {case}", [rows * cost_s[role, ROW] + frames[role] + ticks], "cores")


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
