"""The snapshots of the calculator and of end-of-day. A day that is an integer counts days since 1970."""

import datetime as dt
from typing import Any, Literal

from pydantic import Field

from calc.formats.journal import EventRow
from calc.formats.record import PlainDecimal, Record
from calc.values import Values

SNAPSHOT_FORMAT = 2
OPENED = "opened"
# A numpy array in base 64, little-endian.
Array = str
# By pair, the time and the rate of its newest quote.
SpotRecord = dict[str, tuple[int, float]]
# Date, series, level, flag and version.
LevelRow = tuple[dt.date, str, PlainDecimal, Literal["A", "I", "U"], int]


class ReleaseSpan(Record):
    """The release that ran a stage from a journal offset on, and the codes of its notices and alerts."""

    first_offset: int
    release: str
    codes: list[str]


class HeadRecord(Record):
    """A stage's `state`, with how many records it has `published` by topic and where it reads handovers."""

    format: int
    state: dict[str, Any]
    published: dict[str, int]
    releases: list[ReleaseSpan]
    handover_offset: int


class CheckpointRecord(Record):
    """The first line of a snapshot that is one file. It gives the sizes of the head and parts that follow."""

    format: int
    offset: int
    head: int
    parts: dict[str, int]


class InputTopicsRecord(Record):
    ids: dict[str, list[str]]
    alerts: dict[str, int | None]


class SequencerRecord(Record):
    time_ns: int
    wall: bool
    offsets: dict[str, int]
    watermarks: dict[str, int]
    events: list[tuple[int, EventRow]]
    commands: list[str]
    topics: InputTopicsRecord


class DebouncerRecord(Record):
    sync_points: int = Field(alias="count")
    quiet_ns: int = Field(alias="lull_ns")
    deadline_ns: int
    reschedules: bool = Field(alias="reshaping")


class LastPricesRecord(Record):
    """Instruments' keys, each day's prices and the times of these, and its trades if any has an id."""

    keys: Array
    days: list[tuple[int, Array, Array]]
    trades: list[tuple[int, Array]]


class TickerRecord(Record):
    series: list[str]
    seq: Array
    units: Array
    last_digits: Array
    status: Array
    tick_ns: Array
    latched: Array
    settled: Array
    due_ns: Array
    retry_ns: Array


class SilenceWatchRecord(Record):
    next_ns: int
    silent: list[str]


class PipelineRecord(Record):
    """A tick pipeline. `auctions` are by kind, and `previous_prices` by period and then by day."""

    time_ns: int
    reorder_buffer: Array = Field(alias="backlog")
    last_prices: LastPricesRecord = Field(alias="board")
    spot: SpotRecord
    auctions: list[tuple[int, LastPricesRecord]]
    previous_prices: list[tuple[int, list[tuple[int, Array]], SpotRecord]] = Field(alias="marks")
    ticker: TickerRecord
    silence: SilenceWatchRecord


class DerivedTicksRecord(Record):
    """A derived series' day so far. Its `last` tick, and that of each parent, is a level and a status."""

    seq: int
    tick_ns: int
    last: tuple[str, int] | None
    resets: int
    parents: list[tuple[str, int] | None]


class CalculatorRecord(Record):
    """The calculator. `handover` is the start of the last one's first line, and `books` names the parts."""

    time_ns: int
    sequencer: SequencerRecord
    debouncer: DebouncerRecord = Field(alias="moments")
    handover: tuple[int, int, int, bool]
    suspended: dict[str, bool]
    families: dict[str, str]
    seqs: dict[str, int]
    alerted: list[str]
    pipelines: list[PipelineRecord] = Field(alias="lanes")
    derived: dict[str, DerivedTicksRecord]
    books: dict[str, int]


class MarketRecord(Record):
    """The revision of each part of the market. `days` are the first that is held and the first ever seen."""

    days: tuple[dt.date, dt.date]
    changes: int
    parts: dict[str, int]
    close_times: dict[dt.date, list[int]]


class ClosingTradesRecord(Record):
    """A day's last trades by instrument, as the close of each time saw them."""

    seen: dict[int, dict[str, PlainDecimal]]


class LastTradesRecord(Record):
    first_trade_ns: list[tuple[int, int]]
    reorder_buffer: Array = Field(alias="backlog")
    last_prices: LastPricesRecord = Field(alias="board")
    unread: list[int]


class EventHandlerRecord(Record):
    """`days` are the last opened, closed and fed. A `late` input has table, day, subjects and fixing."""

    days: tuple[dt.date, dt.date, dt.date | None]
    late: list[tuple[str, dt.date, list[str], str | None]]


class HandoverWriterRecord(Record):
    number: int
    deadline_ns: int = Field(alias="promise_ns")
    pending: bool
    owed: bool


class PendingLevelsRecord(Record):
    """Each of the `levels` has its due time, and each `withdrawn` one its date, series and version."""

    next_ns: int
    levels: list[tuple[int, LevelRow]]
    withdrawn: list[tuple[dt.date, str, int]]


class KnownDefinitionRecord(Record):
    """An index of any shard: the rows that defined it, each as its effective date and its keys in JSON.

    `parents` are those of a derived index. One that is `planned` may have begun to run.
    """

    rows: list[tuple[dt.date | None, str]]
    parents: tuple[str, ...]
    planned: bool


class RegistryRecord(Record):
    definitions: dict[str, KnownDefinitionRecord]


class ParentResultsRecord(Record):
    """The closes and the weights of indices that others depend on, and the intraday resets of each day."""

    closes: dict[str, list[tuple[dt.date, PlainDecimal, Literal["A", "I", "U"]]]]
    lists: dict[str, list[tuple[dt.date, dict[str, PlainDecimal]]]]
    resets: dict[str, list[tuple[dt.date, int]]]


class ResetWatchRecord(Record):
    """End-of-day's own ticks of the indices that can reset, with their books."""

    time_ns: int
    pipelines: list[PipelineRecord]
    derived: dict[str, DerivedTicksRecord]
    books: dict[str, str]


class DependenciesRecord(Record):
    """`registry` and `results` are revisions of parts, or zero. `links` has each child's parents by name.

    `replicas` says of each index of another shard that runs here whether it is sure to equal the original.
    """

    registry: int
    results: int
    links: dict[str, dict[str, str]]
    faults: dict[str, str]
    replicas: dict[str, bool]
    stale: bool
    last_order: tuple[int, int]


class HandedStateRecord(Record):
    """An index as its own shard has it, for a replica. `parts` are as in a snapshot, at revision 0."""

    index: str
    last_order: tuple[int, int]
    parts: dict[str, str]
    pending: list[tuple[int, LevelRow]]
    suspended: dict[str, bool]
    resets: list[tuple[dt.date, int]]


class EndOfDayRecord(Record):
    """End-of-day. `runs` has the revision of each index's part, and `books` those not yet handed over."""

    time_ns: int
    sequencer: SequencerRecord
    market: MarketRecord
    runs: dict[str, int]
    last_trades: LastTradesRecord = Field(alias="tape")
    pending_levels: PendingLevelsRecord = Field(alias="outbox")
    events: EventHandlerRecord = Field(alias="intake")
    suspended: dict[str, bool]
    families: dict[str, str]
    debouncer: DebouncerRecord = Field(alias="moments")
    handovers: HandoverWriterRecord = Field(alias="courier")
    dependencies: DependenciesRecord
    reset_watch: ResetWatchRecord | None
    waiting_rates: Array
    books: dict[str, str]


class TaskRecord(Record):
    step: str
    day: dt.date
    due_ns: int


class StopRecord(Record):
    code: str
    values: Values
    message: str


class RunRecord(Record):
    """One index. `states` are the serial numbers of the parts that hold its kept closes.

    `changes` has the revisions of its other parts: of its `OPENED` state, and of each month's `LevelsRecord`.
    """

    versions: list[tuple[dt.date, dict[str, Any]]]
    task: TaskRecord | None
    ticking: bool
    provisional: bool = Field(alias="on_trial")
    never_opened: dt.date | None
    unopened: tuple[tuple[dt.date, str], ...]
    stopped: StopRecord | None
    late_since: dt.date | None
    alerts: list[str]
    announced: list[tuple[str, Values]]
    deferred: list[tuple[dt.date, dict[str, Any]]]
    last_serial: int
    states: list[int]
    changes: dict[str, int]


class LevelsRecord(Record):
    levels: list[LevelRow]
