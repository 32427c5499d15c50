"""A provider's day on one shard, through a real Kafka and Redis: 10,000 baskets as 120,000 series.

The workers are the usual processes with their usual settings, but for the feed clock, which lets the day go
faster than the real one. It has the base date, the cut-off, a window with a tick every 15 s, and the close.

A whole session's ticks would take over 30 GB, so the window is shortened to `minutes`. Its start runs at real
speed with 20,000 trades a second, and gives the lag: from the heartbeat that makes a moment due until Kafka
has its last tick. Then each worker in turn is killed and started again, with no standby. The rest runs as
fast as it can, with a trade of each share per moment. Under the feed clock, the calculator reads its books
only as the window opens, so that figure includes what the wall clock lets it do ahead.

A step's CPU time lasts until both stages have saved their state. No gateway runs.
"""

import asyncio
import time
from collections import defaultdict
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable
from contextlib import asynccontextmanager
from typing import Any

import numpy as np
import orjson
import psutil

from bench.families import START_NS, Families, Record
from bench.figures import report, require
from bench.kafka.rig import Side, rig
from bench.provider import DAY, INDICES, PAIRS, SHARES, Provider
from calc.times import DAY_NS, HOUR_NS, MINUTE_NS, SECOND_NS, to_datetime
from streams.agents.services import state_key
from streams.kafka.clients import started
from streams.kafka.partition_reader import PartitionReader, reading
from streams.runtime import stopping

ROLES = "ingest", "calculator", "eod"
_PERIOD_S, _TRADES_PER_RECORD, _SAMPLE = 15, 1000, 240
_PATIENCE_S = 1800
# What is measured, and its unit.
Figures = dict[tuple[str, str], list[float]]


class Day:
    """Feeds the workers, and reads what they publish. `second` counts from the window's start."""

    def __init__(self, side: Side, families: Families, producer: Any, reader: PartitionReader) -> None:
        self.figures: Figures = defaultdict(list)
        self.second = self.checked = self.wrong = 0
        self._side, self._families, self._producer, self._reader = side, families, producer, reader
        self._size, self._deployment = len(families.series), side.deploy()
        self._numbers = {series: number for number, series in enumerate(families.series)}
        self._peaks = dict.fromkeys(ROLES, 0)

    async def play(self, minutes: int, real_moments: int) -> None:
        end_ns = START_NS + minutes * MINUTE_NS
        await self._send("events", self._families.events(f"{_PERIOD_S}s", f"{to_datetime(end_ns):%H:%M}"))
        self._side.processes |= {role: self._side.start(role) for role in ROLES}
        async with self._step("the base date"):
            await self._pass(START_NS - HOUR_NS)
            await self._published("levels", self._size)
        async with self._step("the final books"):
            # Under the feed clock, a day opens once it has a trade.
            await self._trade(START_NS - 30 * MINUTE_NS)
            await self._pass(START_NS - MINUTE_NS)
            await self._published("books", 2 * self._size)
        async with self._step("the window's first ticks"):
            await self._pass(START_NS)
            await self._check_ticks()
        await self._at_real_speed(real_moments)
        for role in ROLES:
            await self._restart(role)
        await self._at_full_speed(minutes * 60)
        async with self._step("the close"):
            self._prices, self._rates = self._families.provider.moved()
            await self._send("events", self._families.closes(DAY, self._prices, self._rates))
            await self._pass(START_NS + DAY_NS - 2 * HOUR_NS)
            await self._published("levels", 2 * self._size)
        self._check([record async for record in self._read("levels", self._size, 2 * self._size)])
        counts = {"ticks": self.second // _PERIOD_S + 1, "levels": 2, "books": 3, "alerts": 0}
        ends = {topic: await self._reader.end(topic, 0) / self._size for topic in counts}
        require(ends == counts, f"each series has {counts['ticks']} ticks, 2 closes, 3 books and no alert")
        for role, peak in self._peaks.items():
            self.figures[f"{role}, most memory", "MB"].append(peak / 1e6)

    async def _at_real_speed(self, moments: int) -> None:
        before_s, began_s, checks = self._side.cpu_s(), time.monotonic(), []
        for due_s in range(1, moments * _PERIOD_S + 1):
            await asyncio.sleep(began_s + due_s - time.monotonic())
            await self._advance(1)
            if self.second % _PERIOD_S == 0:
                checks.append(asyncio.create_task(self._check_ticks()))
        self.figures["lag of a moment's last tick, at real speed", "s"] += await asyncio.gather(*checks)
        for role, cpu_s in self._side.cpu_since(before_s).items():
            self.figures[f"{role}, at real speed", "cores"].append(cpu_s / (time.monotonic() - began_s))

    async def _restart(self, role: str) -> None:
        """From the kill until the next moment's ticks are out, and end-of-day has saved that moment."""
        (old := self._side.processes[role]).kill()
        old.wait()
        began_s, self._side.processes[role] = time.monotonic(), self._side.start(role)
        await self._advance(_PERIOD_S)
        await self._check_ticks()
        if role == "eod":
            await self._saved("eod")
        self.figures[f"{role}, recovery after a kill", "s"].append(time.monotonic() - began_s)
        self.figures[f"{role}, its CPU for that", "s"].append(self._side.cpu_s()[role])

    async def _at_full_speed(self, last_second: int) -> None:
        before_s, moments = self._side.cpu_s(), (last_second - self.second) // _PERIOD_S
        for _ in range(moments):
            await self._advance(_PERIOD_S)
            self.figures["a moment at full speed, elapsed", "s"].append(await self._check_ticks())
        for role, cpu_s in self._side.cpu_since(before_s).items():
            self.figures[f"{role}, CPU for a moment at full speed", "s"].append(cpu_s / moments)

    @asynccontextmanager
    async def _step(self, name: str) -> AsyncIterator[None]:
        before_s, began_s = self._side.cpu_s(), time.monotonic()
        yield
        self.figures[f"{name}, elapsed until published", "s"].append(time.monotonic() - began_s)
        for stage in ROLES[1:]:
            await self._saved(stage)
        for role, cpu_s in self._side.cpu_since(before_s).items():
            self.figures[f"{name}, CPU of {role}", "s"].append(cpu_s)

    async def _advance(self, seconds: int) -> None:
        self.second += seconds
        await self._trade(time_ns := START_NS + self.second * SECOND_NS)
        await self._pass(time_ns)

    async def _trade(self, time_ns: int) -> None:
        """A trade of every share, and a rate of every pair."""
        provider = self._families.provider
        self._prices, self._rates = prices, rates = provider.moved()
        parts = (slice(at, at + _TRADES_PER_RECORD) for at in range(0, SHARES, _TRADES_PER_RECORD))
        batches = ({"instrument": provider.names[part], "price": prices[part].tolist()} for part in parts)
        await self._send("trades", (batch | {"time": time_ns} for batch in batches))
        await self._send("fx", [{"time": time_ns, "pair": PAIRS, "rate": rates[1:].tolist()}])

    async def _pass(self, time_ns: int) -> None:
        for topic in self._deployment.partitions:
            await self._send(topic, [{"time": time_ns}])

    async def _send(self, topic: str, records: Iterable[Record]) -> None:
        name = self._side.connection.topic(topic)
        await asyncio.gather(*[await self._producer.send(name, orjson.dumps(each)) for each in records])

    def _check_ticks(self) -> Awaitable[float]:
        """Check some ticks of the moment that has just been made due. Gives the wait for its last."""
        began_s, seq, market = time.monotonic(), self.second // _PERIOD_S + 1, (self._prices, self._rates)

        async def check() -> float:
            await self._published("ticks", seq * self._size)
            waited_s = time.monotonic() - began_s
            start = seq * self._size - int(self._families.provider.chance.integers(_SAMPLE, self._size))
            ticks = [tick async for tick in self._read("ticks", start, start + _SAMPLE)]
            self._check(ticks, *market)
            self.wrong += sum(tick["seq"] != seq for tick in ticks)
            return waited_s

        return check()

    def _check(self, records: list[Record], *market: Any) -> None:
        per_basket = self._families.divisors[0].size
        baskets = np.unique([self._numbers[record["index"]] // per_basket for record in records])
        levels = self._families.levels(*(market or (self._prices, self._rates)), baskets)
        self.checked += len(records)
        self.wrong += sum((each["level"], each["flag"]) != (levels[each["index"]], "A") for each in records)

    async def _read(self, topic: str, start: int, end: int) -> AsyncIterator[Record]:
        async for record in self._reader.records(topic, 0, start, end):
            yield orjson.loads(record.value)

    async def _published(self, topic: str, records: int) -> None:
        async def are_there() -> bool:
            return await self._reader.end(topic, 0) >= records

        await self._until(are_there, f"{records:,} records on {topic}")

    async def _saved(self, stage: str) -> None:
        key = state_key(self._side.connection, self._deployment, stage, 0)
        async with self._side.connection.redis_client() as redis:

            async def is_saved() -> bool:
                return int(await redis.hget(key, "offset") or 0) == await self._reader.end("journal", 0)

            await self._until(is_saved, f"the snapshot of {stage}")

    async def _until(self, holds: Callable[[], Awaitable[bool]], what: str) -> None:
        """It looks less often the longer it waits, and notes each worker's memory as it does."""
        began_s = time.monotonic()
        while not await holds():
            for role, process in self._side.processes.items():
                if process.poll() is not None or time.monotonic() - began_s > _PATIENCE_S:
                    raise RuntimeError(f"{role} has ended, or {what} did not come")
                self._peaks[role] = max(self._peaks[role], psutil.Process(process.pid).memory_info().rss)
            await asyncio.sleep(min(0.25, 0.005 + (time.monotonic() - began_s) / 30))


def measured(indices: int, minutes: int, real_moments: int) -> Figures:
    families = Families(Provider(indices))

    async def play(side: Side) -> Day:
        async with started(side.connection.producer()) as producer, reading(side.connection) as reader:
            await (day := Day(side, families, producer, reader)).play(minutes, real_moments)
        return day

    print(f"  {len(families.series):,} series", flush=True)
    with rig() as services:
        day = stopping.run(play(services.side(clock="feed")))
        stored = sum(path.stat().st_size for path in services.folder.glob("kafka/data/*/*.log"))
    day.figures["Kafka's records on disk", "MB"].append(stored / 1e6)
    require(not day.wrong, f"all closes and a sample of each moment's ticks, {day.checked:,}, equal numpy's")
    for (name, unit), samples in day.figures.items():
        report(name, samples, unit)
    return day.figures


def run(indices: int = INDICES, minutes: int = 60, real_moments: int = 4) -> None:
    """The market is the same at both sizes, so a tenth of the series is more than a tenth of the work."""
    tenth, whole = (measured(size, minutes, real_moments) for size in (indices // 10, indices))
    print("  ten times the series")
    for name, unit in whole:
        growth = np.median(whole[name, unit]) / np.median(tenth[name, unit])
        report(name, [float(growth)], "x", at_most=10)
