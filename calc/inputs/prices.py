"""Closing prices and fixings."""

import datetime as dt
from dataclasses import dataclass, field
from decimal import Decimal
from typing import ClassVar

from calc.inputs.fields import Day, Name, NotNegative, Pair, Positive, TableRow


class Close(TableRow):
    """One closing price, as it is checked. The engine takes a day's closes together, as `Closes`."""

    table: ClassVar[str] = "closes"

    date: Day
    instrument: Name
    price: Positive
    volume: NotNegative | None = None
    ask: Positive | None = None


@dataclass(frozen=True, slots=True)
class Closes:
    """Closes of one date by instrument. More may follow for the same date, and the later price wins."""

    table: ClassVar[str] = "closes"

    date: dt.date
    prices: dict[str, Decimal]
    volumes: dict[str, Decimal] = field(default_factory=dict)
    asks: dict[str, Decimal] = field(default_factory=dict)


class Fixing(TableRow):
    """A closing rate. One without a `fixing` name serves every index."""

    table: ClassVar[str] = "fixings"

    date: Day
    pair: Pair
    rate: Positive
    fixing: Name | None = None
