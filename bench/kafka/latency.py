"""From a trade to its tick: 50 continuous indices x 100 members on 500 shares, with default flags.

The sender keeps to a timetable and never waits for an answer. Each trade's delay runs from its place in that
timetable until a consumer has read the first tick that includes it, so a stall counts once for every trade
that it holds up. The relay is two bare aiokafka processes that pass the trades on, through as many topics.
Only the side whose turn it is gets trades. A first round is dropped. On a machine so busy that trades
come later than `--grace`, ticks rightly lack them, and the check of the levels fails.
"""

import asyncio
import gc
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import orjson

from bench.figures import interleaved, ratios, report, require
from bench.kafka.market import Market, Trades
from bench.kafka.rig import Side, batches_of, rig
from calc.intraday.arrays import Floats
from calc.times import MILLISECOND_NS, SECOND_NS, parse_time
from streams.kafka.clients import started
from streams.runtime import stopping

INDICES, MEMBERS, SHARES = 50, 100, 500
SECONDS, ROUNDS = 5, 7
# Trades a second.
QUIET, BUSY = 1000, 10_000
OURS, RELAY = "indextick", "aiokafka relay"
PERCENTILES = 50, 99, 99.9
# Time to encode the trades and to connect, before the first is due.
_LEAD_NS = SECOND_NS
_PATIENCE_S = 60
# What `--frame-gap 0.007` has given.
_BUSY_RATIO = 1.2
# When a fetch was read, and its values.
Heard = list[tuple[int, list[bytes]]]


@dataclass(frozen=True)
class Round:
    delays_ms: Floats
    cpu_share: float
    agreed: bool


def time_of(value: bytes) -> int:
    return parse_time(orjson.loads(value)["time"])


class OpenLoop:
    """Of a market's trades, a side either makes `ticks` or gives back the very records."""

    def __init__(self, side: Side, market: Market, ticks: bool) -> None:
        self._side, self._market, self._ticks = side, market, ticks
        self._cents, self._rounds = market.closes.copy(), 0

    def play(self, per_second: int) -> Round:
        self._rounds += 1
        trades = self._market.trades(self._rounds, per_second * SECONDS)
        times = time.time_ns() + _LEAD_NS + np.arange(len(trades.times)) * SECOND_NS // per_second
        # A last trade that moved no level would never be answered.
        trades.cents[-1] = self._market.closes[trades.shares[-1]] * (1.02 + self._rounds % 2 / 100)
        trades = replace(trades, times=times)
        records = self._market.records(trades)
        gc.disable()
        heard, cpu_s = stopping.run(self._exchange(trades, records))
        gc.enable()
        covered_ns = [time_of(values[-1]) for _, values in heard]
        answered_ns = np.array([at for at, _ in heard])[np.searchsorted(covered_ns, times)]
        values = [value for _, some in heard for value in some]
        agreed = self._are_exact(trades, values) if self._ticks else values == [value for _, value in records]
        return Round((answered_ns - times) / MILLISECOND_NS, cpu_s / SECONDS, agreed)

    async def _exchange(self, trades: Trades, records: list) -> tuple[Heard, float]:
        side, heard = self._side, []
        async with started(side.connection.producer()) as producer, side.listening("ticks") as consumer:
            await asyncio.sleep((trades.times[0] - time.time_ns()) / SECOND_NS)
            before_s = side.cpu_s()
            async with asyncio.timeout(SECONDS + _PATIENCE_S), asyncio.TaskGroup() as group:
                send = partial(producer.send_batch, topic=side.connection.topic("trades"), partition=0)
                group.create_task(keep_to_timetable(producer, send, trades, records))
                while not heard or time_of(heard[-1][1][-1]) < trades.times[-1]:
                    if values := await side.heard(consumer):
                        heard.append((time.time_ns(), values))
            return heard, sum(side.cpu_since(before_s).values())

    def _are_exact(self, trades: Trades, values: list[bytes]) -> bool:
        """Whether each tick has the level of all trades up to its time, and the last ones are all there."""
        market, taken, time, newest, agreed = self._market, 0, None, {}, True
        for tick in map(orjson.loads, values):
            if tick["time"] != time:
                time, until = tick["time"], trades.times.searchsorted(parse_time(tick["time"]), "right")
                self._cents[trades.shares[taken:until]], taken = trades.cents[taken:until], until
                levels = dict(zip(market.series, market.levels(self._cents), strict=True))
            newest[tick["index"]] = tick["level"]
            agreed &= tick["level"] == levels[tick["index"]]
        return agreed and newest == levels


async def keep_to_timetable(producer: Any, send: Callable[..., Any], trades: Trades, records: list) -> None:
    """Each millisecond, all that is due. What the producer cannot take yet is late, and counts as such."""
    sent = 0
    while sent < len(records):
        due = int(trades.times.searchsorted(time.time_ns(), "right"))
        for batch in batches_of(producer, records[sent:due]) if due > sent else ():
            await send(batch)
        sent = due
        await asyncio.sleep(0.001)


def p99_of(found: dict[str, list[Round]]) -> list[list[float]]:
    """Check and report the rounds of both sides, and give each side's p99 in each."""
    require(
        all(one.agreed for one in found[OURS]), "every tick has the exact level of the trades up to its time"
    )
    require(all(one.agreed for one in found[RELAY]), "the relay passes every trade on, in order")
    for name, rounds in found.items():
        for percent in PERCENTILES:
            report(f"{name}, p{percent}", [np.percentile(one.delays_ms, percent) for one in rounds], "ms")
        report(f"{name}, cores in use", [one.cpu_share for one in rounds], "")
    return [[np.percentile(one.delays_ms, 99) for one in rounds] for rounds in found.values()]


def run(rounds: int = ROUNDS) -> None:
    market = Market(INDICES, MEMBERS, SHARES, "continuous", time.time_ns())
    with rig() as services:
        ours, relay = services.side(clock="wall"), services.side()
        ours.start_workers(market)
        relay.start_peer("aiokafka_relay.py", "trades", "journal")
        relay.start_peer("aiokafka_relay.py", "journal", "ticks")
        ours.read("ticks", lambda ticks: len(ticks) >= INDICES)
        loops = {OURS: OpenLoop(ours, market, ticks=True), RELAY: OpenLoop(relay, market, ticks=False)}
        for per_second in (BUSY, QUIET):
            cases = {name: partial(loop.play, per_second) for name, loop in loops.items()}
            print(f"  at {per_second:,} trades a second")
            ours_ms, relay_ms = p99_of(interleaved(cases, rounds, warm_up=1))
            if per_second == BUSY:
                report(f"{OURS} / {RELAY}, p99", ratios(ours_ms, relay_ms), "x", at_most=_BUSY_RATIO)
            else:
                report(f"{OURS} less {RELAY}, p99", np.subtract(ours_ms, relay_ms).tolist(), "ms", at_most=5)
