"""Closing prices, fixings, outside indices' closes and interest rates."""

import datetime as dt
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from operator import attrgetter
from typing import Annotated, Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field

from calc.inputs.fields import Day, Name, NotNegative, Number, Pair, Positive, TableRow

_COLUMNS = ("prices", "volumes", "asks")
_CONTENT = attrgetter("date", *_COLUMNS)


class Close(TableRow):
    """One closing price, as it is checked. The engine takes a day's closes together, as `Closes`."""

    table: ClassVar[str] = "closes"

    date: Day
    instrument: Name
    price: Positive
    volume: NotNegative | None = None
    ask: Positive | None = None


class FloatPrices(NamedTuple):
    """Prices as floats, each with the place of its instrument in `names`."""

    names: Sequence[str]
    codes: NDArray[np.integer[Any]]
    prices: NDArray[np.float64]


@dataclass(frozen=True, slots=True, eq=False)
class Closes:
    """Closes of one date by instrument. More may follow for the same date, and the later price wins."""

    table: ClassVar[str] = "closes"

    date: dt.date
    prices: dict[str, Decimal]
    volumes: dict[str, Decimal] = field(default_factory=dict)
    asks: dict[str, Decimal] = field(default_factory=dict)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Closes) and _CONTENT(self) == _CONTENT(other)

    def copy(self) -> "Closes":
        return Closes(self.date, dict(self.prices), dict(self.volumes), dict(self.asks))

    def as_floats(self) -> FloatPrices:
        return FloatPrices(
            tuple(self.prices), np.arange(len(self.prices)), np.fromiter(self.prices.values(), float)
        )


class UnparsedCloses(Closes):
    """Closes whose decimals are made when they are first asked for, as those of most past days never are.

    Each call of `parse` gives new tables. Whoever wants to change them takes a `parsed` copy.
    """

    _parse: Callable[[], Closes]
    _floats: FloatPrices | None

    def __init__(self, day: dt.date, parse: Callable[[], Closes], floats: FloatPrices | None = None) -> None:
        for name, value in (("date", day), ("_parse", parse), ("_floats", floats)):
            object.__setattr__(self, name, value)

    def __getattr__(self, name: str) -> Any:
        if name in _COLUMNS:
            closes = self._parse()
            for column in _COLUMNS:
                object.__setattr__(self, column, getattr(closes, column))
        return object.__getattribute__(self, name)

    def copy(self) -> Closes:
        return UnparsedCloses(self.date, self._parse, self._floats)

    def parsed(self) -> Closes:
        return self._parse()

    def as_floats(self) -> FloatPrices:
        return self._floats or Closes.as_floats(self)


def to_tenor(value: object) -> str | None:
    """A forward's term, such as `1M`. A spot rate has none, whatever it is called."""
    text = str(value or "").upper().replace(" ", "")
    if text == "SW":
        return "1W"
    if found := re.fullmatch(r"0?([1-9][0-9]*)-?(?:([WMY])[A-Z]*)", text):
        return found[1] + found[2]
    # Any other forward keeps its own spelling: it serves no hedge, and displaces no spot rate.
    return text if re.search("WEEK|MONTH|YEAR|FORWARD|FWD|^[WMY][0-9]|[1-9][0-9]D", text) else None


class Fixing(TableRow):
    """A closing rate. One without a `fixing` name serves every index. With a `tenor`, an outright forward."""

    table: ClassVar[str] = "fixings"

    date: Day
    pair: Pair
    rate: Positive
    fixing: Name | None = None
    tenor: Annotated[str | None, BeforeValidator(to_tenor)] = None


class Underlying(TableRow):
    """A close of an index that is calculated elsewhere."""

    table: ClassVar[str] = "underlyings"

    date: Day
    index: Name
    level: Positive


class Interest(TableRow):
    """An interest rate in percent a year, from `date` on."""

    table: ClassVar[str] = "interest"

    date: Day
    name: Name
    rate: Annotated[Number, Field(gt=-100, le=100_000)]
