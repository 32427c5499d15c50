"""What the engine publishes. `index` is a series, such as `example.GTR`, unless a class says otherwise."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, time
from decimal import Decimal
from typing import Literal, NamedTuple

from calc.values import Values

Flag = Literal["A", "I", "U"]
# What a day gives beside its level. These have no versions, so a restatement withdraws and repeats them.
DayRecords = Literal["compositions", "adjustments", "factors", "analytics"]


@dataclass(frozen=True, slots=True)
class Tick:
    """One intraday level. It is `representative` while some members have not traded yet."""

    time_ns: int
    index: str
    seq: int
    level: str
    flag: Flag
    representative: bool
    timezone: str = "UTC"


@dataclass(frozen=True, slots=True)
class TickBatch:
    """The ticks of one moment, by column. `levels` have exactly the rulebook's decimals."""

    time_ns: int
    indices: Sequence[str]
    seqs: Sequence[int]
    levels: Sequence[str]
    flags: Sequence[Flag]
    representative: Sequence[bool]
    timezones: Sequence[str]

    def __len__(self) -> int:
        return len(self.indices)

    def __iter__(self) -> Iterator[Tick]:
        columns = self.indices, self.seqs, self.levels, self.flags, self.representative, self.timezones
        return (Tick(self.time_ns, *row) for row in zip(*columns, strict=True))


@dataclass(frozen=True, slots=True)
class Level:
    """A closing level or a settlement price, rounded. A restatement repeats it with a higher `version`."""

    date: date
    index: str
    level: Decimal
    flag: Flag = "A"
    kind: Literal["close", "settlement"] = "close"
    version: int = 1


@dataclass(frozen=True, slots=True)
class Composition:
    """Closing weights after a change, by instrument."""

    date: date
    index: str
    weights: Mapping[str, Decimal]


@dataclass(frozen=True, slots=True)
class Adjustment:
    """One change to one `quantity` (shares, price, divisor, c, K, ...), with how it was worked out.

    `instrument` is empty where the change is to the whole series.
    """

    date: date
    index: str
    instrument: str
    type: str
    quantity: str
    before: Decimal | None
    after: Decimal | None
    formula: str = ""
    inputs: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Factors:
    """The parameters that a rulebook publishes, such as K and A for the series or c and F for a member."""

    date: date
    index: str
    instrument: str
    values: Mapping[str, Decimal]


@dataclass(frozen=True, slots=True)
class Analytics:
    """A bond's measures at the close, or with an empty `instrument`, the index's. Rates are in percent."""

    date: date
    index: str
    instrument: str
    accrued: Decimal | None
    yield_percent: Decimal | None
    modified_duration: Decimal | None
    macaulay_duration: Decimal | None
    convexity: Decimal | None
    market_value: Decimal | None
    coupon: Decimal | None


@dataclass(frozen=True, slots=True)
class Withdrawal:
    """A series' earlier records of the kind `withdrawn`, from `date` to `last_date`, no longer hold.

    That of a closing level is for one day, and takes the level's next `version`.
    """

    date: date
    last_date: dt.date
    index: str
    withdrawn: Literal["levels", DayRecords]
    version: int | None = None


@dataclass(frozen=True, slots=True)
class Notice:
    """Something for the record, such as a fallback, an announcement, a correction or a command.

    `index` is a series, a definition's id or empty. `code` says which notice it is, and `values` holds its
    particulars: programs read these, and people the `message`. The rules know no clock, so they leave
    `time_ns` at zero.
    """

    index: str
    kind: str
    message: str
    code: str
    values: Values = field(default_factory=dict)
    time_ns: int = 0


@dataclass(frozen=True, slots=True)
class Mover:
    """A member's part in the move that raised an alert."""

    instrument: str
    price_before: str
    price: str
    points: str


@dataclass(frozen=True, slots=True)
class Alert:
    """Something for the person on call. It stays open until one with the same `index` and `kind` clears it.

    Kinds: `unchecked` and `unchecked_close` (flag U), `not_opened`, `silent_members`, `cancellation`,
    `stopped` (impossible data), `suspended` (by an operator),
    `late_input`, `parent_recalculated`, `missing_book`, `input_replaced`. `index` is a series, a definition's
    id, `shard-N` or `topic-NAME`. `code` and `values` are as in a `Notice`.
    """

    time_ns: int
    index: str
    kind: str
    message: str
    code: str
    values: Values = field(default_factory=dict)
    state: Literal["open", "cleared"] = "open"
    movers: tuple[Mover, ...] = ()


class Upcoming(NamedTuple):
    """A review (`kind` is `selection` or `rebalance`) or a member's action (`kind` is its type) to come."""

    date: date
    kind: str
    instrument: str = ""
    detail: str = ""


@dataclass(frozen=True, slots=True)
class Listing:
    """A series' entry in the directory, repeated after each close. `every` is empty where it has no ticks.

    `close_due_ns` is when its next closing level is to be published, or zero if that is not known. From the
    local time `rollover` on, ticks belong to the next date.
    """

    index: str
    definition: str
    name: str
    formula: str
    currency: str
    decimals: int
    timezone: str
    every: str
    identifiers: Mapping[str, str]
    base_date: date
    end_date: date | None
    definition_version: str
    close_due_ns: int = 0
    upcoming: tuple[Upcoming, ...] = ()
    rollover: time | None = None


@dataclass(frozen=True, slots=True)
class PublishedBook:
    """A series' book for `date`, as `calc.intraday.packed_book` packs it; empty if the series is suspended.

    A `preview` follows each close. The `final` book knows the journal up to `offset`.
    """

    date: date
    index: str
    status: Literal["preview", "final", "suspended"]
    offset: int
    packed: bytes = b""


Output = TickBatch | Level | Composition | Adjustment | Factors | Analytics | Notice | Alert
# What a running engine publishes beside the outputs that files hold.
Published = Output | Withdrawal | Listing | PublishedBook
