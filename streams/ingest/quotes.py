"""Records of `trades` and `fx`, checked a fetch at a time. A bad row costs none of the others."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import repeat
from operator import itemgetter
from typing import Any

import numpy as np
import orjson

from calc.errors import RecordError
from calc.inputs.fields import to_pair
from calc.inputs.records import Row
from calc.intraday.quotes import NO_QUOTES, Kind, Quotes, pair_key, thinned
from calc.times import DAWN_NS, parse_time
from streams.files.tables.keywords import KINDS
from streams.ingest.columns import Faults, each, positive, prices_of, times_of
from streams.ingest.register import Register
from streams.ingest.rejects import LARGEST_INPUT_BYTES, Reject, read_object, too_far_ahead, unknown_instrument

Values = Sequence[bytes | None]

_TRADE = ("time", "instrument", "price", "kind")
_RATE = ("time", "pair", "rate", "bid", "ask")


@dataclass(slots=True)
class Checked:
    """What some records of one partition hold. `rows` has each event with its record's position."""

    quotes: Quotes = field(default_factory=lambda: NO_QUOTES)
    rows: list[tuple[int, Row]] = field(default_factory=list)
    heartbeats: list[tuple[int, int]] = field(default_factory=list)
    rejects: list[Reject] = field(default_factory=list)
    accepted: int = 0

    def heartbeat(self, position: int, record: dict[str, Any], latest_ns: int) -> None:
        try:
            time_ns = parse_time(record["time"])
        except ValueError as error:
            raise RecordError("bad_time", f"time: {error}", "time") from None
        if time_ns > latest_ns:
            raise too_far_ahead(time_ns)
        self.heartbeats.append((position, time_ns))

    @property
    def heartbeat_ns(self) -> int:
        return max((time_ns for _, time_ns in self.heartbeats), default=DAWN_NS)


def is_heartbeat(record: dict[str, Any]) -> bool:
    return len(record) == 1 and "time" in record


def check_trades(values: Values, register: Register, latest_ns: int) -> Checked:
    table = _Table(values, _TRADE, latest_ns)
    _, names, prices, kinds = table.columns
    if not names:
        return table.checked
    try:
        numbers = np.fromiter(map(register.numbers.__getitem__, names), np.int64, len(names))
    except (KeyError, TypeError):
        numbers = each(names, _finder(register), np.int64, "instrument", "bad_field", table.faults)
    kind: Any = Kind.TRADE
    if any(kinds):
        kind = each([kind or "trade" for kind in kinds], _kind, np.int32, "kind", "bad_field", table.faults)
    keys, zones = (
        (register.keys[numbers], register.zones[numbers]) if register.numbers else (numbers, numbers)
    )
    return table.finish(register, keys, prices_of(prices, "price", table.faults), kind, zones)


def check_rates(values: Values, register: Register, latest_ns: int) -> Checked:
    table = _Table(values, _RATE, latest_ns)
    _, pairs, rates, bids, asks = table.columns
    if not pairs:
        return table.checked
    keys = each(pairs, lambda pair: pair_key(to_pair(pair)), np.int64, "pair", "bad_field", table.faults)
    if None in rates or "" in rates:
        sides = [_sides(*cells) for cells in zip(rates, bids, asks, strict=True)]
        prices = each(sides, _mid, np.float64, "rate", "bad_price", table.faults)
    else:
        prices = prices_of(rates, "rate", table.faults)
    return table.finish(register, keys, prices, Kind.FX, np.zeros_like(keys))


class _Table:
    """The rows of all records, by column. The first three columns are those that a plain record has."""

    def __init__(self, values: Values, names: Sequence[str], latest_ns: int) -> None:
        self.checked, self.faults = Checked(), Faults()
        self.columns: Sequence[Sequence[Any]] = ()
        self._names, self._latest_ns = names, latest_ns
        # For each record that has rows: its first row's place, its position, and whether it is a batch.
        self._starts: list[tuple[int, int, bool]] | None = None
        with suppress(orjson.JSONDecodeError, KeyError, TypeError):
            self._take_plain(values)
        if not self.columns:
            self._take_each(values)

    def finish(self, register: Register, keys: Any, prices: Any, kinds: Any, zones: Any) -> Checked:
        times = times_of(self.columns[0], self.faults)
        if times.max() > self._latest_ns:
            for place in np.flatnonzero(times > self._latest_ns).tolist():
                self.faults.setdefault(place, too_far_ahead(int(times[place])))
        if self.faults:
            self.checked.rejects += [self._reject(*fault) for fault in sorted(self.faults.items())]
            good = np.ones(len(times), np.bool_)
            good[list(self.faults)] = False
            columns = times, keys, prices, np.broadcast_to(kinds, len(good)), zones
            times, keys, prices, kinds, zones = (column[good] for column in columns)
        self.checked.accepted = len(times)
        self.checked.quotes = thinned(register.clocks.quotes(times, keys, prices, kinds, zones))
        return self.checked

    def _take_plain(self, values: Any) -> None:
        """One row in each record, and nothing else: no Python code runs per record."""
        if max(map(len, values), default=0) > LARGEST_INPUT_BYTES:
            return
        records = list(map(orjson.loads, values))
        columns = [list(map(itemgetter(name), records)) for name in self._names[:3]]
        if list not in set(map(type, columns[1])) and list not in set(map(type, columns[2])):
            more = sum(map(len, records)) > 3 * len(records)
            rest = self._names[3:]
            columns += [
                list(map(dict.get, records, repeat(name))) if more else [None] * len(records) for name in rest
            ]
            self.columns = columns

    def _take_each(self, values: Values) -> None:
        columns: list[list[Any]] = [[] for _ in self._names]
        self.columns, self._starts = columns, []
        for position, value in enumerate(values):
            try:
                record = read_object(value)
                if is_heartbeat(record):
                    self.checked.heartbeat(position, record, self._latest_ns)
                    continue
                cells = list(map(record.get, self._names))
                lengths = {len(cell) for cell in cells if type(cell) is list}
                if len(lengths) > 1:
                    raise RecordError("bad_batch", f"the columns have different lengths: {sorted(lengths)}")
            except RecordError as error:
                self.checked.rejects.append(Reject(position, error, value or b""))
                continue
            self._starts.append((len(columns[0]), position, bool(lengths)))
            count = lengths.pop() if lengths else 1
            for column, cell in zip(columns, cells, strict=True):
                column += cell if type(cell) is list else [cell] * count

    def _reject(self, place: int, error: RecordError) -> Reject:
        cells = zip(self._names, (column[place] for column in self.columns), strict=True)
        row = {name: cell for name, cell in cells if cell is not None}
        if self._starts is None:
            return Reject(place, error, row)
        start, position, is_batch = self._starts[bisect_right(self._starts, place, key=itemgetter(0)) - 1]
        return Reject(position, error, row, place - start if is_batch else None)


def _finder(register: Register) -> Callable[[object], int]:
    def find(name: object) -> int:
        if not isinstance(name, str):
            raise ValueError(f"{name!r:.60} is not text")
        if name not in register.numbers:
            raise unknown_instrument(name)
        return register.numbers[name]

    return find


def _kind(cell: object) -> int:
    word = cell.strip().lower().replace(" ", "_") if isinstance(cell, str) else ""
    if word not in KINDS:
        raise ValueError(f"{cell!r:.60} is not one of {', '.join(KINDS)}")
    return KINDS[word]


def _sides(rate: object, bid: object, ask: object) -> tuple[object, object] | None:
    if rate not in (None, ""):
        return rate, rate
    return None if bid is None or ask is None else (bid, ask)


def _mid(sides: tuple[object, object]) -> float:
    return float((positive(sides[0]) + positive(sides[1])) / 2)
