"""The fields of each REST answer, from which the OpenAPI schemas and the columns of CSV are made.

Answers are built as plain dicts, for speed, and a test holds them to these models. A `Decimal` is sent as
text. Add a field at the end, so that the other columns keep their places.
"""

import datetime as dt
from decimal import Decimal
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from calc.outputs import Flag
from indextick.gateway.access import Role
from indextick.gateway.history.series import LevelKind
from indextick.gateway.hub import Mode
from indextick.gateway.movers import MoverState

_Flag = Annotated[Flag, Field(description="A is official, I indicative, U unchecked.")]


class ErrorShape(BaseModel):
    """Why a request was refused."""

    error: str
    message: str


class PageShape(BaseModel):
    """One page of a list."""

    items: list[Any]
    next: str | None


class StatusShape(BaseModel):
    """The state of the gateway and its feed, and who the caller is."""

    mode: Mode
    ready: bool
    feed: Literal["live", "idle", "stale", "starting", "ended"]
    time: dt.datetime | None
    last_quote: dt.datetime | None
    name: str | None
    role: Role
    commands: bool


class TickShape(BaseModel):
    """One intraday level."""

    time: dt.datetime
    index: str
    seq: int
    level: Decimal
    flag: _Flag
    representative: bool


class _DatedShape(BaseModel):
    """The first fields of a record about one series on one day."""

    date: dt.date
    index: str


class MemberPageShape(PageShape, _DatedShape):
    """A list of members, which says whose they are and of which day."""


class LevelShape(_DatedShape):
    """A closing level or a settlement price."""

    level: Decimal
    flag: _Flag
    kind: LevelKind
    version: int


class UpcomingShape(BaseModel):
    """A review date or a corporate action to come."""

    date: dt.date
    kind: str
    instrument: str
    detail: str


class ListingShape(BaseModel):
    """A series' entry in the directory."""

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
    close_due: dt.datetime | None
    upcoming: list[UpcomingShape]
    rollover: str | None


class _ValueShape(BaseModel):
    """A series' last tick, or that day's close once it is out."""

    index: str
    kind: Literal["tick", "close"] | None
    date: dt.date | None
    time: dt.datetime | None
    level: Decimal | None
    flag: _Flag | None
    representative: bool | None
    change: Decimal | None
    change_percent: Decimal | None


class LatestShape(_ValueShape):
    """A series' latest value, with the day's range and the last close."""

    seq: int
    open: Decimal | None
    high: Decimal | None
    low: Decimal | None
    previous_close: Decimal | None
    close: LevelShape | None
    settlement: LevelShape | None


class _OverviewRowShape(_ValueShape):
    """A series' latest value, with its window and a sparkline."""

    definition: str
    name: str
    currency: str
    every: str
    start: dt.datetime | None
    end: dt.datetime | None
    breaks: list[list[dt.datetime]]
    spark: list[float]


class OverviewShape(BaseModel):
    """Every series in brief."""

    items: list[_OverviewRowShape]


class IntradayShape(BaseModel):
    """A day's ticks as columns, thinned for a chart."""

    index: str
    date: dt.date | None
    timezone: str
    previous_close: Decimal | None
    start: dt.datetime | None
    end: dt.datetime | None
    breaks: list[list[dt.datetime]]
    seq: int | None
    time: list[float]
    level: list[float]
    flag: list[_Flag]


class WeightShape(BaseModel):
    """A member's weight at a close."""

    instrument: str
    name: str
    weight: Decimal


class FileShape(BaseModel):
    """An exported file."""

    date: dt.date
    index: str
    version: int
    file: str
    sha256: str


class MemberShape(BaseModel):
    """A member at its latest price."""

    instrument: str
    name: str
    currency: str
    multiplier: Decimal
    reference_price: Decimal
    price: Decimal
    rate: Decimal
    traded: bool
    frozen: bool
    change_percent: Decimal | None
    weight: Decimal
    points: Decimal
    contribution: Decimal


class ReturnShape(_DatedShape):
    """A return up to the close of `date`, which has `flag`, or in a calendar year."""

    first: dt.date = Field(alias="from", description="The first close that the gateway holds.")
    flag: _Flag
    period: str
    value: Decimal | None = Field(alias="return", description="A fraction of one.")
    annualised: bool


class InstrumentShape(BaseModel):
    """A member of some index."""

    instrument: str
    name: str
    identifiers: dict[str, str]


class HolderShape(_DatedShape):
    """One series of an index that holds an instrument. There is no weight while a rate is missing."""

    name: str
    weight: Decimal | None


class _NextCloseShape(BaseModel):
    """An index's next close, the inputs that it lacks by table, and the dates of closes held for release."""

    index: str
    state: str
    date: dt.date | None
    due: dt.datetime | None
    missing: dict[str, list[str]]
    stop: str | None = Field(description="Why the index has stopped, or would on what is there now.")
    held: list[dt.date]


class NextClosesShape(BaseModel):
    """The next closes as of `time`. Of so many `indices`, so many are `waiting` for something."""

    time: dt.datetime | None
    current: bool = Field(description="False if a worker's saved state is stale.")
    indices: int
    waiting: int
    items: list[_NextCloseShape]


class _RoundingShape(BaseModel):
    """The decimal places of the level, of prices and of rates."""

    level: int
    price: int | None
    fx: int | None


class _BookMembersShape(BaseModel):
    """A book's members, as columns."""

    instrument: list[str]
    multiplier: list[Decimal]
    price: list[Decimal]
    currency: list[str]


class BookShape(BaseModel):
    """All that a day's ticks are calculated from. That of a suspended series has only the required fields."""

    model_config = ConfigDict(json_schema_extra={"required": ["status", "offset", "index", "date"]})

    status: Literal["preview", "final", "suspended"]
    offset: int
    index: str
    date: dt.date
    currency: str
    previous_close: Decimal
    divisor: Decimal
    rounding: _RoundingShape
    fixings: dict[str, Decimal]
    window: dict[str, Any] | None
    frozen: list[str]
    members: _BookMembersShape
    spin_offs: dict[str, str]
    silence: dict[str, Any] | None
    derived: dict[str, Any] | None = None


class AdjustmentShape(_DatedShape):
    """One quantity that an action or a review changed."""

    instrument: str
    type: str
    quantity: str
    before: Decimal | None
    after: Decimal | None
    formula: str
    inputs: dict[str, str]


class CompositionShape(_DatedShape):
    """The closing weights after a change."""

    weights: dict[str, Decimal]


class FactorsShape(_DatedShape):
    """The published factors of a member, or with an empty instrument of the index."""

    instrument: str
    values: dict[str, Decimal]


class AnalyticsShape(_DatedShape):
    """The measures of a bond, or with an empty instrument of the index."""

    instrument: str
    accrued: Decimal | None
    yield_percent: Decimal | None = Field(alias="yield")
    modified_duration: Decimal | None
    macaulay_duration: Decimal | None
    convexity: Decimal | None
    market_value: Decimal | None
    coupon: Decimal | None


class _MessageShape(BaseModel):
    """The first fields of a notice or an alert."""

    time: dt.datetime | None
    index: str
    kind: str
    message: str


class NoticeShape(_MessageShape):
    """Something for the record. Programs read the code and the values, as the message may be reworded."""

    code: str
    values: dict[str, str | list[str]]


class _MoverShape(BaseModel):
    """A member's part in the move that raised an alert."""

    instrument: str
    price_before: str
    price: str
    points: str


class AlertShape(_MessageShape):
    """Something for the person on call. Programs read the code and the values, as of a notice."""

    state: Literal["open", "cleared"]
    movers: list[_MoverShape]
    code: str
    values: dict[str, str | list[str]]


class MoverNowShape(BaseModel):
    """A mover of the alert of `time`, `index` and `kind`, with its last trade."""

    time: dt.datetime
    index: str
    kind: str
    instrument: str
    price_before: Decimal
    price: Decimal
    last_price: Decimal | None
    last_trade: dt.datetime | None
    fresh: bool = Field(description="Whether that trade is at most five minutes old.")
    state: MoverState


class CommandShape(BaseModel):
    """A command as it was sent to the engine."""

    id: str
    command: str
    index: str
    operator: str
    reason: str
