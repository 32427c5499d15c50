"""A provider's whole book from a seed: 10,000 indices x 200 members, on 20,000 shares in 8 currencies."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal

import numpy as np

from calc.book import Book
from calc.definitions.definition import Definition, parse_definition
from calc.engine.calculator import Calculated, Calculator
from calc.engine.eod.handover_writer import in_batches
from calc.engine.journal import Frame, Handover, JournalEntry
from calc.intraday.arrays import Floats, Ints
from calc.intraday.book_packer import pack_book
from calc.intraday.packed_book import PackedBook
from calc.intraday.quotes import NO_QUOTES, QUOTE, QuoteKind, Quotes, instrument_key, pair_key, thinned
from calc.intraday.window import window_of
from calc.market.market import Market
from calc.times import NEVER_NS, SECOND_NS, day_number

INDICES, MEMBERS, SHARES = 10_000, 200, 20_000
# The other shares have about 100 holders each.
RARE_SHARE, _RARE_HOLDERS = SHARES - 1, 50
DAY = date(2025, 3, 5)
# Dollars per unit.
RATES = {
    "USD": 1.0,
    "EUR": 1.08,
    "GBP": 1.27,
    "AUD": 0.66,
    "NZD": 0.61,
    "CAD": 0.74,
    "CHF": 1.13,
    "SGD": 0.75,
}
PAIRS = [f"{currency}USD" for currency in RATES if currency != "USD"]


class Provider:
    """`holdings` has each index's shares by number, and `counts` how many of each share an index holds."""

    def __init__(self, indices: int = INDICES, seed: int = 1) -> None:
        self.chance = chance = np.random.default_rng(seed)
        self.ids = [f"index-{number:05}" for number in range(indices)]
        self.names = [f"SHARE{number:05}" for number in range(SHARES)]
        self.currencies = chance.integers(len(RATES), size=SHARES)
        self.closes = chance.uniform(10, 200, SHARES).round(2)
        self.fixings = np.array(list(RATES.values()))
        self.holdings = np.sort([chance.choice(RARE_SHARE, MEMBERS, replace=False) for _ in self.ids])
        self.holdings[chance.choice(indices, _RARE_HOLDERS, replace=False), -1] = RARE_SHARE
        self.counts = chance.integers(10**7, 10**9, self.holdings.shape)
        self.divisors = self.worths(self.closes, self.fixings) // 1000
        self._keys = np.array([*map(instrument_key, self.names), *map(pair_key, PAIRS)])
        self._kinds = np.repeat([QuoteKind.TRADE, QuoteKind.FX], [SHARES, len(PAIRS)])

    def dollars(self, prices: Floats, rates: Floats) -> Floats:
        return prices * rates[self.currencies]

    def worths(self, prices: Floats, rates: Floats) -> Floats:
        """Each index's members in dollars."""
        return (self.counts * self.dollars(prices, rates)[self.holdings]).sum(axis=1)

    def moved(self) -> tuple[Floats, Floats]:
        """New prices and rates, close to the closes."""
        rates = (self.fixings * self.chance.normal(1, 0.0002, len(RATES))).round(5)
        rates[0] = 1
        return (self.closes * self.chance.normal(1, 0.002, SHARES)).round(2), rates

    def quotes(
        self,
        until_ns: int,
        prices: Floats,
        rates: Floats,
        chosen: Ints | slice = slice(None),
        day: date = DAY,
    ) -> Quotes:
        """A quote of each share and pair, or of the `chosen`, in the second up to `until_ns`, as framed."""
        keys = self._keys[chosen]
        quotes = np.zeros(len(keys), QUOTE)
        quotes["time"] = until_ns - self.chance.integers(SECOND_NS, size=len(keys))
        quotes["key"], quotes["price"] = keys, np.concatenate((prices, rates[1:]))[chosen]
        quotes["day"], quotes["kind"] = day_number(day), self._kinds[chosen]
        return thinned(quotes)

    def books(self, day: date = DAY) -> Iterator[Book]:
        names, currencies = np.array(self.names, object), np.array(list(RATES), object)[self.currencies]
        closes = np.array(decimals(self.closes), object)
        fixings = dict(zip(PAIRS, decimals(self.fixings[1:]), strict=True))
        for index, held, counts, divisor in zip(
            self.ids, self.holdings, self.counts, self.divisors, strict=True
        ):
            multipliers = tuple(map(Decimal, counts.tolist()))
            members = tuple(names[held]), multipliers, tuple(closes[held]), tuple(currencies[held])
            yield Book(f"{index}.PR", day, "USD", Decimal(1000), Decimal(int(divisor)), *members, fixings)

    def packed_books(self, every: str, day: date = DAY, seconds: int = 36_000) -> dict[str, PackedBook]:
        """With a window that lasts for `seconds`."""
        window = window_of(definition(every), day, Market())
        assert window is not None
        window = replace(window, end_ns=window.start_ns + seconds * SECOND_NS)
        return {book.index: pack_book(book, window) for book in self.books(day)}


class Driver:
    """Stands in for the journal and for end-of-day in front of one calculator."""

    def __init__(self, calculator: Calculator) -> None:
        self.calculator = calculator
        self.time_ns = self._offset = 0

    def open(self, books: dict[str, PackedBook], day: date = DAY) -> list[Calculated]:
        """Hand the `books` over, and go to the start of their window."""
        window = window_of(definition("1s"), day, Market())
        assert window is not None
        batches, calculator = in_batches(books), self.calculator
        calculator.handover = Handover(calculator.handover.number, window.start_ns, 0, False, {})
        for number, batch in enumerate(batches, calculator.handover.number + 1):
            calculator.add_handover(Handover(number, NEVER_NS, 0, False, batch, batch is not batches[-1]))
        return self.take(self.entry(window.start_ns))

    def entry(self, until_ns: int, quotes: Quotes = NO_QUOTES, eager_ns: int = 0) -> JournalEntry:
        self.time_ns, self._offset = until_ns, self._offset + 1
        rates = quotes["kind"] == QuoteKind.FX
        sources = {"trades": quotes[~rates], "fx": quotes[rates]}
        frames = tuple(Frame(name, self._offset, until_ns, rows) for name, rows in sources.items())
        return JournalEntry(frames, len(frames), bool(eager_ns), eager_ns)

    def take(self, entry: JournalEntry) -> list[Calculated]:
        self.calculator.receive(entry)
        return list(self.calculator.run())


def definition(every: str) -> Definition:
    return parse_definition(
        {
            "id": "index",
            "name": "Benchmark",
            "formula": "divisor",
            "currency": "USD",
            "returns": ["PR"],
            "base_date": DAY - timedelta(days=1),
            "base_level": 1000,
            "calendar": "weekdays",
            "intraday": {"from": "08:00", "to": "20:00", "timezone": "UTC", "every": every},
        }
    )


def decimals(numbers: Floats) -> Sequence[Decimal]:
    return [Decimal(repr(number)) for number in numbers.tolist()]
