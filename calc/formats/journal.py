"""What passes between the workers: journal entries from ingest, and handovers of books from end-of-day."""

import datetime as dt
from typing import Any, NamedTuple

from pydantic import SkipValidation

from calc.formats.record import PlainDecimal, Record

JOURNAL_FORMAT = 2
# A quote as it is packed, in numpy's terms.
QUOTE_FIELDS = [
    ("time", "<i8"),
    ("key", "<i8"),
    ("price", "<f8"),
    ("day", "<u2"),
    ("kind", "<u2"),
    ("id", "<u4"),
]
# A row in the public form of the `events` topic, which the classes of `calc.inputs` define.
EventRow = SkipValidation[dict[str, Any]]


class DeploymentRecord(Record):
    """The first record of the `deployment` topic."""

    id: str
    shards: int


class ReshardRecord(Record):
    """A later record of that topic, keyed `reshard`: how far the move from the prefix `origin` has come."""

    origin: str
    with_state: bool
    finished: bool


class FrameRecord(NamedTuple):
    """A frame of the journal. Each of its `events` is a time, an offset on `events` and a row."""

    source: str
    next_offset: int
    watermark_ns: int
    quote_count: int
    events: list[tuple[int, int, EventRow]]
    first_offset: int | None


class JournalRecord(Record):
    """The first line of a journal entry. The frames' quotes follow it as packed rows."""

    format: int
    sources: int
    wall: bool
    eager_ns: int
    topic_ids: dict[str, str]
    frames: list[FrameRecord]


class HandoverRecord(NamedTuple):
    """The first line of a handover. Each distinct section of its books follows on a line of its own.

    For each of the `series`, `sections` has the numbers of its lines, from 0: a `BookHeadRecord`, a
    `BookTermsRecord`, the four columns of a `BookMembersRecord`, and a `BookExtrasRecord`.
    """

    number: int
    next_ns: int
    sync_points: int
    pending: bool
    series: list[str]
    partial: bool
    sections: list[list[int]]


class WindowRecord(Record):
    timezone: str
    midnight_ns: int
    start_ns: int
    end_ns: int
    period_ns: int
    min_gap_ns: int
    opening_share: str
    deviation: str
    hold_indicative: bool
    settlement_auction: str | None
    breaks_ns: tuple[tuple[int, int], ...]


class RoundingRecord(Record):
    level: int
    price: int | None
    fx: int | None


class BookMembersRecord(Record):
    """A book's members by column. They are too many to check one by one."""

    instrument: SkipValidation[list[str]]
    multiplier: SkipValidation[list[str]]
    price: SkipValidation[list[str]]
    currency: SkipValidation[list[str]]


class ExchangeRecord(Record):
    """The starts and ends of an exchange's sessions in turn, and the positions of its members in the book."""

    sessions_ns: list[int]
    members: SkipValidation[list[int]]


class SilenceRecord(Record):
    after_ns: int
    share: str
    indicative: bool
    exchanges: dict[str, ExchangeRecord]


class DerivedTermsRecord(Record):
    constant: PlainDecimal
    foreign_cash: PlainDecimal
    floor: PlainDecimal
    factor: PlainDecimal
    reset: PlainDecimal | None
    sources: tuple[str, ...]
    ancestors: tuple[str, ...]


class BookHeadRecord(Record):
    index: str
    date: dt.date
    currency: str
    previous_close: str
    divisor: str


class BookTermsRecord(Record):
    rounding: RoundingRecord
    fixings: dict[str, str]
    window: WindowRecord | None
    frozen: list[str]


class BookExtrasRecord(Record):
    """`derived` is written only for a derived index, and `muted` only where the ticks stay unpublished."""

    spin_offs: dict[str, str]
    silence: SilenceRecord | None
    derived: DerivedTermsRecord | None
    muted: bool


class BookRecord(BookHeadRecord, BookTermsRecord, BookExtrasRecord):
    """A whole book, as on the `books` topic."""

    members: BookMembersRecord
