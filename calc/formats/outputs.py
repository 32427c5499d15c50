"""The records of the output topics, other than ticks and books. docs/topics.md describes each field."""

import datetime as dt
from functools import lru_cache
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, PlainSerializer

from calc.formats.record import PlainDecimal, Record
from calc.times import format_time, parse_time
from calc.values import Values

# The records of one moment have the same times.
_formatted = lru_cache(maxsize=64)(format_time)
# Nanoseconds here, and ISO 8601 on the topic. Zero stands for a time that is not known, and is written null.
Time = Annotated[
    int,
    BeforeValidator(lambda time: parse_time(time) if isinstance(time, str) else time or 0),
    PlainSerializer(lambda time_ns: _formatted(time_ns) if time_ns else None),
]


class LevelRecord(Record):
    date: dt.date
    index: str
    level: PlainDecimal
    flag: Literal["A", "I", "U"]
    kind: Literal["close", "settlement"]
    version: int


class CompositionRecord(Record):
    date: dt.date
    index: str
    weights: dict[str, PlainDecimal]


class AdjustmentRecord(Record):
    date: dt.date
    index: str
    instrument: str
    type: str
    quantity: str
    before: PlainDecimal | None
    after: PlainDecimal | None
    formula: str
    inputs: dict[str, str]


class FactorsRecord(Record):
    date: dt.date
    index: str
    instrument: str
    values: dict[str, PlainDecimal]


class AnalyticsRecord(Record):
    date: dt.date
    index: str
    instrument: str
    accrued: PlainDecimal | None
    yield_percent: PlainDecimal | None = Field(alias="yield")
    modified_duration: PlainDecimal | None
    macaulay_duration: PlainDecimal | None
    convexity: PlainDecimal | None
    market_value: PlainDecimal | None
    coupon: PlainDecimal | None


class WithdrawalRecord(Record):
    date: dt.date
    last_date: dt.date
    index: str
    withdrawn: Literal["levels", "compositions", "adjustments", "factors", "analytics"]
    version: int | None


class NoticeRecord(Record):
    index: str
    kind: str
    message: str
    time_ns: Time = Field(alias="time")
    code: str
    values: Values


class MoverRecord(Record):
    instrument: str
    price_before: str
    price: str
    points: str


class AlertRecord(Record):
    time_ns: Time = Field(alias="time")
    index: str
    kind: str
    message: str
    state: Literal["open", "cleared"]
    movers: tuple[MoverRecord, ...]
    code: str
    values: Values


class UpcomingRecord(Record):
    date: dt.date
    kind: str
    instrument: str
    detail: str


class ListingRecord(Record):
    index: str
    definition: str
    name: str
    formula: str
    currency: str
    decimals: int
    timezone: str
    every: str
    identifiers: dict[str, str]
    base_date: dt.date
    end_date: dt.date | None
    definition_version: str
    close_due_ns: Time = Field(alias="close_due")
    upcoming: tuple[UpcomingRecord, ...]
    rollover: dt.time | None
