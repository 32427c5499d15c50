"""Derived books as arrays: levels = constant + (multipliers x parents' levels + foreign cash) x rate."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple

import numpy as np

from calc.arithmetic import ONE, from_float, round_half_up
from calc.book import Book, DerivedTerms
from calc.derived.level import exposure_of, level_of, resets_at
from calc.intraday.arrays import Bools, Floats, Ints
from calc.intraday.exact import conversion_of
from calc.intraday.packed_book import PackedBook, unpack_book
from calc.intraday.spot import Spot, SpotConversion, rates_of
from calc.intraday.window import Window

_EPSILON = 2.0**-52
# Beyond the additions, a term is rounded at most this often on its way from decimals to the sum.
_OTHER_ROUNDINGS = 16


@dataclass(frozen=True, slots=True)
class DerivedRow:
    """One derived series' book."""

    book: Book
    terms: DerivedTerms
    window: Window
    conversion: SpotConversion | None
    packed: PackedBook
    muted: bool

    @property
    def series(self) -> str:
        return self.book.index


def derived_row(packed: PackedBook) -> DerivedRow:
    book, window = unpack_book(packed)
    assert window is not None and book.derived is not None
    conversion = conversion_of(book, book.currencies[0], window.midnight_ns)
    return DerivedRow(book, book.derived, window, conversion, packed, packed.is_muted)


class Generation(NamedTuple):
    """Rows of which none is another's parent, their entries, and where among those each row's begin."""

    rows: slice
    entries: slice
    starts: Ints


class DerivedMatrix:
    """Rows in `generations`, parents first. An entry is one parent of one row, with its newest level.

    `long_levels` has the entries' levels that a float cannot hold, and `resets` each row's count so far.
    """

    def __init__(self, rows: Iterable[DerivedRow]) -> None:
        depths: dict[str, int] = {}
        for row in (rows := sorted(rows, key=lambda row: len(row.terms.ancestors))):
            depths[row.series] = 1 + max(depths.get(source, 0) for source in row.terms.sources)
        self.rows = rows = sorted(rows, key=lambda row: (depths[row.series], row.series))
        sizes = np.array([len(row.terms.sources) for row in rows], np.int64)
        self.pointers = np.concatenate(([0], sizes.cumsum()))
        self.generations = []
        for _, group in groupby(range(len(rows)), key=lambda number: depths[rows[number].series]):
            first, *_, last = list(group) * 2
            entries = slice(self.pointers[first], self.pointers[last + 1])
            starts = self.pointers[first : last + 1] - entries.start
            self.generations.append(Generation(slice(first, last + 1), entries, starts))
        self.parent_levels = _floats(price for row in rows for price in row.book.prices)
        self.long_levels = dict(enumerate(price for row in rows for price in row.book.prices))
        self.resets = np.zeros(len(rows), np.int64)
        self.places = np.array([row.book.level_places for row in rows], np.int64)
        self._scales, self._error = 10.0**self.places, (sizes + _OTHER_ROUNDINGS) * _EPSILON
        self._foreign_cash = _floats(row.terms.foreign_cash for row in rows)
        self._floors = _floats(row.terms.floor for row in rows)
        self._directions = np.sign(_floats(row.terms.factor for row in rows))
        self._multipliers = np.zeros(len(self.parent_levels))
        self._constants, self._barriers = np.zeros((2, len(rows)))
        for number in range(len(rows)):
            self.set_resets(number, 0)
        # A series takes its rate from the pipeline of its parents.
        keys = [(row.conversion, not row.window.period_ns) for row in rows]
        numbers = {key: number for number, key in enumerate(dict.fromkeys(keys))}
        self._conversions, self._conversion = (
            list(numbers),
            np.array([numbers[key] for key in keys], np.int64),
        )
        self._converts = any(row.conversion for row in rows)
        self._rates = np.ones(len(rows))
        self._spots: list[Spot] = []

    def set_resets(self, row: int, count: int) -> None:
        constant, multipliers, barrier = exposure_of(self.rows[row].book, count)
        self.resets[row], self._constants[row] = count, float(constant)
        self._multipliers[self.pointers[row] : self.pointers[row + 1]] = _floats(multipliers)
        self._barriers[row] = np.nan if barrier is None else float(barrier)

    def update_rates(self, spots: list[Spot]) -> None:
        """Take the spot rates of the periodic and of the continuous pipeline."""
        if self._converts and spots != self._spots:
            self._spots = [dict(spot) for spot in spots]
            rates = [rates_of([each], spots[is_continuous])[0] for each, is_continuous in self._conversions]
            self._rates = np.array(rates)[self._conversion]

    def levels(self, generation: Generation) -> tuple[Floats, Bools]:
        """Rounded levels in units of their last decimal, and which of them must be worked out exactly."""
        rows, entries, starts = generation
        parents, rates, cash = self.parent_levels[entries], self._rates[rows], self._foreign_cash[rows]
        terms, constants = parents * self._multipliers[entries], self._constants[rows]
        levels = np.maximum(constants + (np.add.reduceat(terms, starts) + cash) * rates, self._floors[rows])
        levels *= self._scales[rows]
        units = np.rint(levels)
        # Terms may be negative, so the error is a fraction of their sizes and not of their sum.
        sizes = np.abs(constants) + (np.add.reduceat(np.abs(terms), starts) + np.abs(cash)) * rates
        near_tie = np.abs(levels - units) + (sizes * self._scales[rows] + units) * self._error[rows] >= 0.5
        barriers = self._barriers[rows]
        at_barrier = (parents[starts] - barriers) * self._directions[rows] <= barriers * self._error[rows]
        return units, near_tie | at_barrier

    def parent_level(self, entry: int) -> Decimal:
        long = self.long_levels.get(entry)
        level = self.parent_levels[entry]
        return long if long is not None and float(long) == level else from_float(level)

    def exact_inputs(self, row: int) -> tuple[Sequence[Decimal], Decimal, int]:
        """The parents' levels, the rate, and the resets so far or that these levels bring."""
        own = self.rows[row]
        levels = [self.parent_level(entry) for entry in range(self.pointers[row], self.pointers[row + 1])]
        rate = own.conversion.rate(self._spots[not own.window.period_ns]) if own.conversion else ONE
        return levels, rate, max(int(self.resets[row]), resets_at(own.book, levels))

    def exact_level(self, row: int) -> tuple[Decimal, int]:
        book, (levels, rate, resets) = self.rows[row].book, self.exact_inputs(row)
        return round_half_up(level_of(book, levels, rate, resets), book.level_places), resets


def _floats(numbers: Iterable[Decimal]) -> Floats:
    return np.fromiter(map(float, numbers), np.float64)
