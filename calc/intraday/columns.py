"""From books to the rows and columns of a matrix.

A column is an instrument as a group of series sees it: on one day, with one rounding and one price to hold
until it trades. Series that see it alike share the column.
"""

from array import array
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import lru_cache
from itertools import count, repeat
from math import nan
from typing import NamedTuple
from weakref import WeakValueDictionary

import numpy as np
import orjson

from calc.arithmetic import WORKING
from calc.book import Book
from calc.formats.journal import BookHeadRecord, SilenceRecord
from calc.intraday.arrays import Floats, Positions
from calc.intraday.exact import conversion_of, spin_off_groups
from calc.intraday.packed_book import PackedBook, unpack_extras, unpack_terms
from calc.intraday.spot import SpotConversion
from calc.intraday.window import Window
from calc.market.currencies import unit
from calc.times import day_number

NO_ROUNDING = -1

# Instrument, reference price, quote currency, price places, frozen, its spin-off's instruments.
ColumnKey = tuple[str, float, str, int, bool, tuple[str, ...]]
# By quote currency, how a price gets into a series' currency; `None` if it is in that already.
Conversions = Mapping[str, SpotConversion | None]


class SilenceRule(NamedTuple):
    """When a series alerts: members that make up `share` of it have had no trade for `after_ns`."""

    after_ns: int
    share: str
    indicative: bool


@dataclass(eq=False)
class Holdings:
    """The members and multipliers that several series can have in common, whatever their prices.

    `units` turn each quoted price into its major currency. `currencies` names each quote currency once.
    """

    multipliers: Floats
    units: Floats | float
    currencies: tuple[str, ...]
    # The last section of extras that gave the members' exchanges.
    watched: bytes = b""
    # The members' columns, by all else that a column's key is made from.
    columns: dict[tuple[object, ...], Positions] = field(default_factory=dict)


class MatrixRow(NamedTuple):
    """One series' book. `scale` turns the value of its holdings into units of its last decimal."""

    series: str
    day: int
    places: int
    window: Window
    packed: PackedBook
    holdings: Holdings
    columns: Positions
    conversions: Conversions
    scale: float
    silence: SilenceRule | None
    muted: bool


class DayColumns:
    """The columns of one day, numbered as they are first asked for, and their exchanges' sessions.

    Books that are alike in a part get the very same object for it, by which the matrix knows what they share.
    """

    def __init__(self) -> None:
        self.numbers: dict[ColumnKey, int] = defaultdict(count().__next__)
        self.exchanges: dict[str, str] = {}
        self.sessions_ns: dict[str, list[int]] = {}
        # By price places, currency and name, an instrument's first column that trades by itself.
        self._usual: dict[int, dict[str, dict[str, int]]] = defaultdict(lambda: defaultdict(dict))
        # Each column's reference price. The last is none, and stands for a column that is not known.
        self._references = array("d", [nan])
        self._holdings: WeakValueDictionary[tuple[bytes, ...], Holdings] = WeakValueDictionary()
        self._conversions: dict[tuple[object, ...], Conversions] = {}

    def holdings_of(self, packed: PackedBook) -> Holdings:
        key = packed.instruments, packed.multipliers, packed.currencies
        if (found := self._holdings.get(key)) is None:
            quoted = _texts(packed.currencies)
            units = {name: float(unit(name)) for name in sorted(set(quoted))}
            found = self._holdings[key] = Holdings(
                _floats(packed.multipliers),
                1.0 if set(units.values()) == {1} else np.array([units[name] for name in quoted]),
                tuple(units),
            )
        return found

    def columns_of(self, packed: PackedBook, holdings: Holdings, terms: Book) -> Positions:
        spin_offs = unpack_extras(packed.extras).spin_offs
        key = packed.prices, terms.price_places, terms.frozen, *spin_offs.items()
        if (found := holdings.columns.get(key)) is None:
            found = holdings.columns[key] = self._numbered(packed, terms, spin_offs)
        return found

    def _numbered(self, packed: PackedBook, terms: Book, spin_offs: Mapping[str, str]) -> Positions:
        """Nearly every member has its usual column, so only the others are looked up by their whole keys."""
        names, quoted, prices = _texts(packed.instruments), _texts(packed.currencies), _floats(packed.prices)
        groups = spin_off_groups(replace(terms, instruments=names, spin_offs=spin_offs)) if spin_offs else {}
        usual = self._usual[places := NO_ROUNDING if terms.price_places is None else terms.price_places]
        numbers = map(dict.get, map(usual.__getitem__, quoted), names, repeat(-1))
        columns = np.fromiter(numbers, np.int32, len(names))
        unusual = np.frombuffer(self._references).take(columns) != prices
        if held := terms.frozen.union(groups):
            unusual |= [name in held for name in names]
        for at in unusual.nonzero()[0].tolist():
            name, price = names[at], prices.item(at)
            key = name, price, quoted[at], places, name in terms.frozen, groups.get(name, ())
            if key not in self.numbers:
                self._references.insert(-1, price)
            columns[at] = number = self.numbers[key]
            if name not in held:
                usual[quoted[at]].setdefault(name, number)
        return columns

    def conversions_of(self, packed: PackedBook, holdings: Holdings, currency: str) -> Conversions:
        key = packed.terms, holdings.currencies, currency
        if (found := self._conversions.get(key)) is None:
            terms, window = unpack_terms(packed.terms)
            assert window is not None
            book, since_ns = replace(terms, currency=currency), window.midnight_ns
            found = {name: conversion_of(book, name, since_ns) for name in holdings.currencies}
            self._conversions[key] = found
        return found

    def watch(self, packed: PackedBook, holdings: Holdings, silence: SilenceRecord) -> SilenceRule:
        """Note the members' exchanges."""
        if holdings.watched != packed.extras:
            holdings.watched, names = packed.extras, _texts(packed.instruments)
            for name, exchange in silence.exchanges.items():
                self.sessions_ns[name] = exchange.sessions_ns
                self.exchanges.update(zip(map(names.__getitem__, exchange.members), repeat(name)))
        return SilenceRule(silence.after_ns, silence.share, silence.indicative)


def row_of(packed: PackedBook, columns_for: Callable[[Window, int], DayColumns]) -> MatrixRow:
    """A book as a row. `columns_for` gives the columns that series with its window and day share."""
    head, extras = BookHeadRecord.read(orjson.loads(packed.head)), unpack_extras(packed.extras)
    terms, window = unpack_terms(packed.terms)
    assert window is not None
    shared = columns_for(window, day := day_number(head.date))
    holdings = shared.holdings_of(packed)
    return MatrixRow(
        head.index,
        day,
        terms.level_places,
        window,
        packed,
        holdings,
        shared.columns_of(packed, holdings, terms),
        shared.conversions_of(packed, holdings, head.currency),
        float(WORKING.divide(10**terms.level_places, Decimal(head.divisor))),
        shared.watch(packed, holdings, extras.silence) if extras.silence else None,
        extras.muted,
    )


def _floats(column: bytes) -> Floats:
    """Without their quotes, the decimals are JSON numbers."""
    return np.array(orjson.loads(column.replace(b'"', b"")), np.float64)


@lru_cache(maxsize=4)
def _texts(column: bytes) -> tuple[str, ...]:
    """The series of an index are read in turn, so the last few are all that is worth keeping."""
    return tuple(orjson.loads(column))
