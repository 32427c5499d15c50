"""Seconds of a market sent faster than any side can read them, and what it costs to tick through them."""

import asyncio
from dataclasses import dataclass

import orjson

from bench.kafka.market import Market
from bench.kafka.rig import PATIENCE_S, Side, batches_of
from calc.times import SECOND_NS, parse_time
from streams.kafka.clients import started
from streams.runtime.stopping import run


@dataclass(frozen=True)
class Spent:
    """`cpu_s` is by process."""

    cpu_s: dict[str, float]
    trades: int
    ticks: int


class Backlog:
    """Every tick is held to its exact level. A side gives those of the first `series`, or of all."""

    def __init__(self, side: Side, market: Market, series: int | None = None) -> None:
        self.side, self._market, self._series = side, market, market.series[:series]
        self.checked = self.wrong = self._second = 0
        self._cents = market.closes.copy()

    def play(self, seconds: int, per_second: int, batch: int = 1) -> Spent:
        """The next `seconds`, from their first record until their last tick is read."""
        market, records, expected = self._market, [], {}
        for _ in range(seconds):
            self._second += 1
            trades = market.trades(self._second, per_second)
            records += [*market.records(trades, batch), market.heartbeat(self._second)]
            self._cents[trades.shares] = trades.cents
            levels = dict(zip(self._series, market.levels(self._cents), strict=False))
            expected[market.start_ns + self._second * SECOND_NS] = levels
        count = seconds * len(self._series)
        # Our workers also tick at the very start of the window.
        opening = len(self._series) if self._second == seconds and "eod" in self.side.processes else 0
        values, cpu_s = run(self._send_and_read(records, opening + count))
        for tick in map(orjson.loads, values):
            if (time_ns := parse_time(tick["time"])) > market.start_ns:
                self.wrong += expected[time_ns].pop(tick["index"], None) != tick["level"]
        self.checked += count
        self.wrong += sum(map(len, expected.values()))
        return Spent(cpu_s, seconds * per_second, count)

    async def _send_and_read(self, records: list, count: int) -> tuple[list[bytes], dict[str, float]]:
        side, values = self.side, []
        async with started(side.connection.producer()) as producer, side.listening("ticks") as consumer:
            batches = batches_of(producer, records)
            before_s = side.cpu_s()
            async with asyncio.timeout(PATIENCE_S):
                for batch in batches:
                    await (await producer.send_batch(batch, side.connection.topic("trades"), partition=0))
                while len(values) < count:
                    values += await side.heard(consumer)
            side.await_end_of_day(self._market.start_ns + self._second * SECOND_NS)
            return values, side.cpu_since(before_s)
