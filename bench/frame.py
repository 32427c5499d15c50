"""From a journal entry to the calculator's ticks, before they are encoded.

In a full frame every share and every rate has moved, and every index ticks. The peers get their prices as
arrays that are in order already, and give bare levels: no lookups, flags, numbers or exact rounding.
"""

from collections.abc import Callable
from functools import partial
from statistics import fmean
from time import process_time

import numpy as np
from scipy.sparse import csr_array

from bench.figures import cpu_seconds, interleaved, ratios, report, require
from bench.provider import MEMBERS, RARE_SHARE, SHARES, Driver, Provider
from calc.engine.calculator import Calculator
from calc.intraday.arrays import NO_INTS, Floats, Ints
from calc.times import SECOND_NS

ROUNDS, FRAMES = 15, 10


class Peers:
    def __init__(self, provider: Provider) -> None:
        self._holdings, self._weights = provider.holdings, provider.counts / provider.divisors[:, None]
        pointers = np.arange(0, self._holdings.size + 1, MEMBERS, dtype=np.int32)
        entries = self._weights.ravel(), self._holdings.ravel().astype(np.int32), pointers
        self._matrix = csr_array(entries, (len(self._holdings), SHARES))
        self._indices = list(zip(self._weights, self._holdings, strict=True))

    def product(self, dollars: Floats) -> Floats:
        return self._matrix @ dollars

    def dots(self, dollars: Floats) -> Floats:
        return np.array([np.dot(weights, dollars[held]) for weights, held in self._indices])


class Ours:
    """A calculator with all the books, after a first frame. `ticks` are its latest."""

    def __init__(self, provider: Provider, every: str) -> None:
        self._provider, self._driver = provider, Driver(Calculator())
        self._driver.open(provider.packed_books(every))
        self.frames(1, eager=True)

    def frames(self, count: int = FRAMES, eager: bool = False) -> float:
        return fmean(self._frame(eager) for _ in range(count))

    def empty_frames(self, count: int = FRAMES) -> float:
        return fmean(self._seconds(NO_INTS, eager=False) for _ in range(count))

    def trades(self, share: int, count: int = 10 * FRAMES) -> float:
        return fmean(self._trade(share, 1.2 if number % 2 else 0.8) for number in range(count))

    def agrees_with(self, peer: Callable[[Floats], Floats], rows: object = slice(None)) -> bool:
        levels = peer(self._provider.dollars(self.prices, self.rates))[rows]
        return list(self.ticks.levels) == [f"{level:.2f}" for level in levels]

    def _frame(self, eager: bool) -> float:
        self.prices, self.rates = self._provider.moved()
        return self._seconds(slice(None), eager)

    def _trade(self, share: int, change: float) -> float:
        """It comes in an entry of its own under the wall clock, which moves the watermark too."""
        self.prices[share] = round(self._provider.closes[share] * change, 2)
        return self._seconds(np.array([share]), eager=True)

    def _seconds(self, chosen: Ints | slice, eager: bool) -> float:
        until_ns = self._driver.time_ns + SECOND_NS
        quotes = self._provider.quotes(until_ns, self.prices, self.rates, chosen)
        entry = self._driver.entry(until_ns, quotes, eager_ns=until_ns if eager else 0)
        began_s = process_time()
        (self.ticks,) = self._driver.take(entry)
        return process_time() - began_s


def run() -> None:
    provider = Provider()
    peers, periodic, continuous = Peers(provider), Ours(provider, "1s"), Ours(provider, "continuous")
    dollars = provider.dollars(*provider.moved())
    holders = (provider.holdings == RARE_SHARE).any(axis=1)
    cases = {
        "full frame": periodic.frames,
        "bare CSR product": partial(cpu_seconds, partial(peers.product, dollars), FRAMES),
        "a numpy dot per index": partial(cpu_seconds, partial(peers.dots, dollars), 2),
        "a frame that brings no prices": periodic.empty_frames,
        f"one trade that touches {holders.sum()} continuous indices": partial(continuous.trades, RARE_SHARE),
    }
    seconds = interleaved(cases, ROUNDS, warm_up=1)
    require(periodic.agrees_with(peers.product), "all 10,000 levels equal the CSR product's")
    require(periodic.agrees_with(peers.dots), "all 10,000 levels equal the dots'")
    require(continuous.agrees_with(peers.product, holders), "the trade's ticks are its holders' new levels")
    for name, samples in seconds.items():
        report(name, samples, "ms", scale=1000)
    frame, product, dots, empty, trade = seconds.values()
    report("frame / CSR product", ratios(frame, product), "x", at_most=1.5)
    report("frame without prices / CSR product", ratios(empty, product), "x")
    report("dots / frame", ratios(dots, frame), "x", at_least=8)
    report("trade / frame", ratios(trade, frame), "x", at_most=0.1)
