"""From books to the rows and columns of a matrix.

A column is an instrument as a group of series sees it: on one day, in one currency, with one rounding and one
price to hold until it trades. Series that see it alike share the column.
"""

from collections import defaultdict
from dataclasses import dataclass
from itertools import count, repeat

import numpy as np

from calc.arithmetic import WORKING
from calc.intraday.arrays import Floats, Ints
from calc.intraday.exact import conversion_of
from calc.intraday.packed_book import members_to_open, unpack_book
from calc.intraday.spot import Conversion
from calc.intraday.window import Window
from calc.market.currencies import unit
from calc.times import day_number

NO_ROUNDING = -1

# Instrument, reference price, conversion (0 is none), price places, frozen.
ColumnKey = tuple[str, float, int, int, bool]


@dataclass(frozen=True, slots=True)
class Row:
    """One series. `weights` turn a quoted price times its rate into units of the level's last decimal."""

    series: str
    day: int
    places: int
    window: Window
    packed: bytes
    columns: Ints
    weights: Floats
    to_open: int


class DayColumns:
    """The columns of one day, numbered as they are first asked for."""

    def __init__(self) -> None:
        self.numbers: dict[ColumnKey, int] = defaultdict(count().__next__)
        self.conversions: dict[Conversion | None, int] = defaultdict(count(1).__next__, {None: 0})


def row_of(packed: bytes, days: defaultdict[int, DayColumns]) -> Row:
    book, window = unpack_book(packed)
    assert window is not None
    day = day_number(book.day)
    known = days[day]
    currencies = sorted(set(book.currencies))
    conversions = {
        name: known.conversions[conversion_of(book, name, window.midnight_ns)] for name in currencies
    }
    scales = {
        name: float(WORKING.divide(unit(name).scaleb(book.level_places), book.divisor)) for name in currencies
    }
    keys = zip(
        book.instruments,
        map(float, book.prices),
        map(conversions.__getitem__, book.currencies),
        repeat(NO_ROUNDING if book.price_places is None else book.price_places),
        map(book.frozen.__contains__, book.instruments),
    )
    size = len(book.instruments)
    columns = np.fromiter(map(known.numbers.__getitem__, keys), np.int32, size)
    weights = np.fromiter(map(float, book.multipliers), np.float64, size)
    weights *= np.fromiter(map(scales.__getitem__, book.currencies), np.float64, size)
    return Row(
        book.index, day, book.level_places, window, packed, columns, weights, members_to_open(book, window)
    )  # type: ignore[arg-type]
