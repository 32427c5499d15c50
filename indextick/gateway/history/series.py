"""All that the gateway holds of one series."""

from collections import defaultdict
from datetime import date, time
from decimal import Decimal
from functools import lru_cache
from typing import Literal, Protocol, get_args

import orjson

from calc.arithmetic import plain
from calc.intraday.window import Window
from calc.outputs import Flag, Level, Listing, PublishedBook, Tick, Withdrawal
from calc.times import day_number, format_time, from_day_number
from indextick.gateway.history.dated_records import DatedRecords, compact_copy
from indextick.gateway.history.level_rows import KEY, STAMP, LevelRow, LevelRows
from indextick.gateway.history.trading_day import TradingDay, bounds_ns
from streams.wire.outputs import Record, record_of

LevelKind = Literal["close", "settlement"]
FLAGS: tuple[Flag, ...] = get_args(Flag)
_MARKS = {flag: 2 * number for number, flag in enumerate(FLAGS)}
_BOOKS_KEPT = 2
_WITHDRAWALS_KEPT = 100
time_text = lru_cache(maxsize=4096)(format_time)


class SeriesUpdate:
    """A tick, a level or a close's withdrawal on its way to a series' subscribers, who share one encoding."""

    __slots__ = ("json", "output", "series")

    def __init__(self, series: "Series", output: Tick | Level | Withdrawal) -> None:
        self.series, self.output = series, output
        if isinstance(output, Tick):
            message = {"type": "tick", **tick_record(output)}
        elif isinstance(output, Withdrawal):
            message = {"type": "withdrawal", **record_of(output)}
        else:
            message = {"type": "correction" if output.version > 1 else output.kind, **record_of(output)}
        self.json = compact_copy(orjson.dumps(message))


def tick_record(tick: Tick) -> Record:
    """What `record_of` gives, without formatting the same time for each of thousands of series."""
    head = {"time": time_text(tick.time_ns, tick.timezone), "index": tick.index, "seq": tick.seq}
    return head | {"level": tick.level, "flag": tick.flag, "representative": tick.representative}


class Subscriber(Protocol):
    """A client that follows a series."""

    def deliver(self, update: SeriesUpdate) -> None:
        """Queue an update. Never waits."""


class Series:
    """One series' listing, ticks, levels, books and other records, and the clients that follow it."""

    def __init__(self, index: str) -> None:
        self.index = index
        self.timezone = "UTC"
        self.rollover: time | None = None
        self.listing: Listing | None = None
        self.seq = 0
        self.day: TradingDay | None = None
        self.ticks = LevelRows()
        self.levels: dict[LevelKind, LevelRows] = {"close": LevelRows(), "settlement": LevelRows()}
        self.withdrawals: dict[date, Withdrawal] = {}
        self.records: defaultdict[str, DatedRecords] = defaultdict(DatedRecords)
        self.books: dict[date, tuple[PublishedBook, Window | None]] = {}
        self.subscribers: set[Subscriber] = set()
        # The hub's revision at the last change, so that a dashboard can ask what is new.
        self.revision = self.spark_revision = 0
        self._unbroken_from = 0
        self._newest: dict[LevelKind, Level] = {}

    def add_listing(self, listing: Listing) -> None:
        """Keep a listing, and date again any ticks that overtook the first one on their own topic."""
        misdated = self.listing is None and (self.timezone != listing.timezone or listing.rollover)
        moved = self.rollover != listing.rollover
        self.listing, self.timezone, self.rollover = listing, listing.timezone, listing.rollover
        if moved and self.day:
            self.day.end_ns = self.bounds_ns(self.day.date)[1]
        if misdated and self.ticks:
            day = self.day = TradingDay(self.ticks[-1][STAMP], self.timezone, self.rollover)
            for tick in map(self.tick_of, self.ticks.between(*self.tick_span(day.start_ns, day.end_ns))):
                day.add(tick.level, tick.flag)

    def bounds_ns(self, day: date) -> tuple[int, int]:
        """The first moment whose ticks belong to `day`, and the first of the next day."""
        return bounds_ns(day, self.timezone, self.rollover)

    def add_tick(self, time_ns: int, seq: int, level: str, flag: Flag, representative: bool) -> bool:
        """Keep a new tick, and say whether the sparkline changed."""
        if seq != self.seq + 1:
            self._unbroken_from = seq
        self.seq = seq
        self.ticks.append(seq, time_ns, _MARKS[flag] + representative, level)
        if self.day is None or time_ns >= self.day.end_ns:
            self.day = TradingDay(time_ns, self.timezone, self.rollover)
        return self.day.add(level, flag)

    def add_level(self, level: Level) -> bool:
        """Keep a level, unless that version or a later one is known."""
        if level.kind == "close" and level.date in self.withdrawals:
            if level.version <= self._withdrawn_version(level.date):
                return False
            del self.withdrawals[level.date]
        rows = self.levels[level.kind]
        self._newest.pop(level.kind, None)
        return rows.put(day_number(level.date), level.version, _MARKS[level.flag], plain(level.level))

    def withdraw_close(self, withdrawal: Withdrawal) -> bool:
        """Remove a close, unless that version or a later one is known."""
        day, version = withdrawal.date, withdrawal.version or 0
        closes = self.levels["close"]
        if version <= self._withdrawn_version(day) or not closes.remove(day_number(day), version):
            return False
        self._newest.pop("close", None)
        self.withdrawals[day] = withdrawal
        if len(self.withdrawals) > _WITHDRAWALS_KEPT:
            del self.withdrawals[next(iter(self.withdrawals))]
        return True

    def add_book(self, book: PublishedBook, window: Window | None) -> None:
        self.books[book.date] = book, window
        if len(self.books) > _BOOKS_KEPT:
            del self.books[min(self.books)]

    def trim(self, share_bytes: int) -> None:
        self.ticks.trim(self.tick_bytes(share_bytes))
        self.levels["close"].trim(share_bytes // 4)
        self.levels["settlement"].trim(share_bytes // 20)
        held = [records for records in self.records.values() if records]
        for records in held:
            records.trim(share_bytes // 5 // len(held))

    @staticmethod
    def tick_bytes(share_bytes: int) -> int:
        return share_bytes // 2

    @property
    def oldest_seq(self) -> int:
        """The seq from which every tick is held."""
        return max(self.ticks[0][KEY], self._unbroken_from) if self.ticks else 1

    def last_tick(self) -> Tick | None:
        return self.tick_of(self.ticks[-1]) if self.ticks else None

    def ticks_after(self, seq: int, limit: int) -> list[Tick]:
        start = self.ticks.position(seq + 1)
        return [self.tick_of(row) for row in self.ticks.between(start, start + limit)]

    def tick_span(self, start_ns: int, end_ns: int) -> tuple[int, int]:
        """The positions of the first ticks at or after two times."""
        return self.ticks.position(start_ns, STAMP), self.ticks.position(end_ns, STAMP)

    def tick_of(self, row: LevelRow) -> Tick:
        seq, time_ns, mark, level = row
        return Tick(time_ns, self.index, seq, level, FLAGS[mark // 2], mark % 2 == 1, self.timezone)

    def last_level(self, kind: LevelKind, before: date | None = None) -> Level | None:
        rows = self.levels[kind]
        if kind not in self._newest and rows:
            self._newest[kind] = self._level_of(rows[-1], kind)
        newest = self._newest.get(kind)
        if newest is None or before is None or newest.date < before:
            return newest
        stop = rows.position(day_number(before))
        return self._level_of(rows[stop - 1], kind) if stop else None

    def levels_from(self, kind: LevelKind, first: date, limit: int) -> list[Level]:
        start = self.levels[kind].position(day_number(first))
        return [self._level_of(row, kind) for row in self.levels[kind].between(start, start + limit)]

    def last_levels(self, kind: LevelKind, count: int) -> list[Level]:
        rows = self.levels[kind]
        return [self._level_of(row, kind) for row in rows.between(len(rows) - count, len(rows))]

    def corrections(self, kind: LevelKind) -> list[Level]:
        rows = self.levels[kind]
        versions = rows.array(0, len(rows))["stamp"]
        return [self._level_of(rows[position], kind) for position in (versions > 1).nonzero()[0].tolist()]

    def _withdrawn_version(self, day: date) -> int:
        return (day in self.withdrawals and self.withdrawals[day].version) or 0

    def _level_of(self, row: LevelRow, kind: LevelKind) -> Level:
        day, version, mark, level = row
        return Level(from_day_number(day), self.index, Decimal(level), FLAGS[mark // 2], kind, version)
