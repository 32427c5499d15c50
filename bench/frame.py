"""From a journal entry to the calculator's ticks, before they are encoded.

In a full frame every share and every rate has moved, and every index ticks. The peers get their prices as
arrays that are in order already, and give bare levels: no lookups, flags, numbers or exact rounding.

The 120,000 series are the same baskets in 3 return types and 4 currencies. End-of-day makes their books, for
a day on which most baskets have a dividend.
"""

from collections.abc import Callable
from functools import partial
from statistics import fmean
from time import process_time

import numpy as np
from scipy.sparse import csr_array

from bench.families import CURRENCIES, START_NS, Families
from bench.figures import cpu_seconds, interleaved, ratios, report, require
from bench.provider import INDICES, MEMBERS, RARE_SHARE, SHARES, Driver, Provider
from calc.engine.calculator import Calculator
from calc.engine.eod.end_of_day import EndOfDay
from calc.engine.journal import Event, Frame, Handover, JournalEntry
from calc.inputs.records import parse_record
from calc.intraday.arrays import NO_INTS, Floats, Ints
from calc.intraday.packed_book import PackedBook
from calc.times import DAY_NS, MINUTE_NS, SECOND_NS
from streams.runtime.tuning import tune_process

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

    def __init__(self, provider: Provider, books: dict[str, PackedBook]) -> None:
        self._provider, self._driver = provider, Driver(Calculator())
        self._driver.open(books)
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


class FamiliesPeer:
    """A row for each series, and a column for each share in each currency. Both are in order of currency."""

    def __init__(self, families: Families) -> None:
        provider = families.provider
        weights = provider.counts[:, None, :] / families.divisors.transpose(2, 0, 1)[..., None]
        columns = np.arange(len(CURRENCIES))[:, None, None, None] * SHARES + provider.holdings[:, None, :]
        indices = np.broadcast_to(columns.astype(np.int32), weights.shape).ravel()
        pointers = np.arange(0, weights.size + 1, MEMBERS, dtype=np.int32)
        shape = families.divisors.size, len(CURRENCIES) * SHARES
        self._matrix, self._series = csr_array((weights.ravel(), indices, pointers), shape), families.series

    def product(self, converted: Floats) -> Floats:
        return self._matrix @ converted.ravel()

    def levels(self, converted: Floats) -> dict[str, str]:
        levels = self.product(converted).reshape(len(CURRENCIES), -1).T.flat
        return {series: f"{level:.2f}" for series, level in zip(self._series, levels, strict=True)}


def final_books(families: Families) -> dict[str, PackedBook]:
    rows = (row for record in families.events("1s", "20:00") for row in parse_record(record))
    events = tuple(Event(START_NS - DAY_NS, -1, row) for row in rows)
    entry = JournalEntry((Frame("events", 1, START_NS - MINUTE_NS, events=events),), wall=True)
    handovers = (
        output for output in EndOfDay(serving=False).process(entry, 0) if isinstance(output, Handover)
    )
    return {series: book for handover in handovers for series, book in handover.books.items()}


def run(indices: int = INDICES) -> None:
    tune_process()
    one_series_each(Provider(indices))
    twelve_series_each(Families(Provider(indices)))


def twelve_series_each(families: Families) -> None:
    provider, books = families.provider, final_books(families)
    ours, peer = Ours(provider, books), FamiliesPeer(families)
    converted = families.converted(*provider.moved())
    cases = {
        f"full frame of {len(books):,} series": ours.frames,
        "bare CSR product with a row for each": partial(
            cpu_seconds, partial(peer.product, converted), FRAMES
        ),
    }
    seconds = interleaved(cases, ROUNDS, warm_up=1)
    paying = sum(books[f"{index}.PR"].prices != books[f"{index}.GTR"].prices for index in provider.ids)
    require(paying > len(provider.ids) / 2, f"the return types of {paying:,} baskets have different prices")
    levels = dict(zip(ours.ticks.indices, ours.ticks.levels, strict=True))
    agreed = levels == peer.levels(families.converted(ours.prices, ours.rates))
    require(agreed, f"all {len(levels):,} levels equal the CSR product's")
    for name, samples in seconds.items():
        report(name, samples, "ms", scale=1000)
    report("that frame / that product", ratios(*seconds.values()), "x", at_most=0.333)


def one_series_each(provider: Provider) -> None:
    peers = Peers(provider)
    periodic, continuous = (Ours(provider, provider.packed_books(every)) for every in ("1s", "continuous"))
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
