"""Which series tick at a moment, with what flag and number."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from calc.arithmetic import plain
from calc.formats.snapshots import TickerRecord
from calc.intraday.arrays import NO_INTS, Bools, Deferred, Floats, Ints, Selection, from_text, to_text
from calc.intraday.breaks import Breaks
from calc.intraday.columns import MatrixRow
from calc.intraday.level_matrix import LevelMatrix
from calc.outputs import Flag, TickBatch
from calc.times import EARLIEST_NS, NEVER_NS

# A tick's status. Adding one makes it representative. A silent one is flagged I, but checked as if official.
INDICATIVE, OFFICIAL, UNCHECKED, SILENT = 0, 2, 4, 6
NO_TICK = -1
LONG_UNITS = 2.0**50
_NEARLY = 0.999
Statuses = NDArray[np.int8]
FLAGS = np.array(["I", "I", "A", "A", "U", "U", "I", "I"], object)

# What a series carries through its day, and each value at the day's start.
_FRESH_STATE = {
    "seq": 0,
    "units": 0.0,
    "last_digits": 0,
    "status": np.int8(NO_TICK),
    "tick_ns": EARLIEST_NS,
    "latched": False,
    "settled": False,
    "due_ns": NEVER_NS,
    "retry_ns": NEVER_NS,
}


class TickColumns(NamedTuple):
    """What does not change from tick to tick, by row."""

    names: NDArray[np.object_]
    timezones: NDArray[np.object_]
    places: Ints


class Ticker:
    """The tick state of a pipeline's series, as one array per field of `_FRESH_STATE`.

    `units` is the last level in its last decimal, and a series is `latched` while flagged U. `due_ns` is
    its next fixed time: a periodic tick, or the start or end of a continuous window, or the end of its
    break. `retry_ns` is when a continuous series must be looked at though no price came: after a command,
    or after its minimum gap.
    `indicative` marks the series that are flagged I while members are silent, if there are any.
    """

    seq: Ints
    units: Floats
    last_digits: Ints
    status: Statuses
    tick_ns: Ints
    latched: Bools
    settled: Bools
    due_ns: Ints
    retry_ns: Ints

    def __init__(
        self, rows: Sequence[MatrixRow], progress: Sequence[Mapping[str, Any]], continuous: bool
    ) -> None:
        self._continuous = continuous
        # Whether a continuous series is inside its window.
        self.running = False
        for name, fresh in _FRESH_STATE.items():
            setattr(self, name, np.array([known.get(name, fresh) for known in progress], type(fresh)))
        windows = [row.window for row in rows]
        deviations = [Decimal(window.deviation).as_integer_ratio() for window in windows]
        self.names = np.array([row.series for row in rows], object)
        self.suspended = np.zeros(len(rows), np.bool_)
        self.muted = np.array([row.muted for row in rows], np.bool_)
        self._any_muted = bool(self.muted.any())
        # By row, the last level if a float cannot hold it.
        self.long_levels: dict[int, Decimal] = {}
        self.indicative: Bools | None = None
        self.period_ns = np.array([window.period_ns for window in windows], np.int64)
        self._numbers = np.arange(len(rows))
        timezones = np.array([window.timezone for window in windows], object)
        self.columns = TickColumns(self.names, timezones, np.array([row.places for row in rows], np.int64))
        self._start_ns = np.array([window.start_ns for window in windows], np.int64)
        self._end_ns = np.array([window.end_ns for window in windows], np.int64)
        self.breaks = Breaks(windows)
        self._gap_ns = np.array([window.min_gap_ns for window in windows], np.int64)
        self._holds = np.array([window.hold_indicative for window in windows], np.bool_)
        # Whole numbers on both sides of the comparison, so that a move of exactly the limit is no breach.
        self._limit = np.array([above for above, _ in deviations], np.float64)
        self._limit_scale = np.array([below for _, below in deviations], np.float64)
        self._safe_move = (self._limit / self._limit_scale).min(initial=np.inf) * _NEARLY
        # Between these two times, every row's window is open.
        self._all_open_ns = self._start_ns.max(initial=EARLIEST_NS), self._end_ns.min(initial=NEVER_NS)
        self._longest_period_ns = int(self.period_ns.max(initial=0))
        self._any_gap, self._any_hold = bool(self._gap_ns.any()), bool(self._holds.any())
        self.reschedule()

    def progress(self) -> list[dict[str, Any]]:
        return _by_series([getattr(self, name) for name in _FRESH_STATE])

    def dump(self) -> TickerRecord:
        arrays = {name: to_text(getattr(self, name)) for name in _FRESH_STATE}
        return TickerRecord(series=self.names.tolist(), **arrays)

    def reschedule(self) -> None:
        self.next_due_ns = self.next_ns = int(self.due_ns.min(initial=NEVER_NS))
        if self._continuous:
            self.next_ns = min(self.next_ns, int(self.retry_ns.min(initial=NEVER_NS)))
            self.running = bool(((self.due_ns != NEVER_NS) & (self.due_ns > self._start_ns)).any())

    def tick(self, time_ns: int, matrix: LevelMatrix, rows: Selection) -> tuple[TickBatch | None, Ints]:
        """Evaluate `rows`. Returns their ticks, and the rows that have just turned U."""
        units, exact = matrix.levels(rows)
        opened, before, last = matrix.opened[rows], self.units[rows], self.status[rows]
        latched = self.latched[rows] | (self._jumped(rows, units, before) & (last >= OFFICIAL))
        status = (OFFICIAL + 2 * latched.view(np.int8) + matrix.incomplete[rows]) * opened
        if self.indicative is not None:
            status[self.indicative[rows] & opened & ~latched] += SILENT - OFFICIAL

        ticks = self._may_tick(time_ns, rows, opened)
        if self._continuous:
            digits = self._last_digits(rows, units, exact)
            ticks &= (units != before) | (digits != self.last_digits[rows]) | (status != last)
        if time_ns >= self.next_ns:
            self._schedule_next(time_ns)
        if self._continuous and self._any_gap:
            ticks &= ~self._throttle(time_ns, rows, ticks)

        if self._continuous:
            self.last_digits[rows] = np.where(ticks, digits, self.last_digits[rows])
        if not ticks.all():
            rows, units, status, latched = (
                self._numbers[rows][ticks],
                units[ticks],
                status[ticks],
                latched[ticks],
            )
        if not len(units):
            return None, NO_INTS
        breached = latched & ~self.latched[rows]
        self.seq[rows] += 1
        self.units[rows], self.status[rows], self.latched[rows] = units, status, latched
        self.tick_ns[rows] = time_ns
        numbers = self._numbers[rows]
        if exact:
            self.long_levels |= {row: exact[row] for row in numbers[units >= LONG_UNITS].tolist()}
        turned = numbers[breached]
        if self._any_muted:
            shown = ~self.muted[numbers]
            numbers, units, status = numbers[shown], units[shown], status[shown]
        return tick_batch(time_ns, self.columns, numbers, self.seq[numbers], units, status, exact), turned

    def _may_tick(self, time_ns: int, rows: Selection, opened: Bools) -> Bools:
        """Inside the window and not suspended. A series that holds back its I ticks still gives its last."""
        ticks = ~self.suspended[rows]
        if not self._all_open_ns[0] <= time_ns <= self._all_open_ns[1]:
            ticks &= (self._start_ns[rows] <= time_ns) & (time_ns <= self._end_ns[rows])
        if self.breaks.exist:
            ticks &= ~self.breaks.pause(time_ns)[rows]
        if self._any_hold:
            at_end = time_ns + np.maximum(self.period_ns[rows], 1) > self._end_ns[rows]
            ticks &= opened | ~self._holds[rows] | at_end
        return ticks

    def _jumped(self, rows: Selection, units: Floats, before: Floats) -> Bools:
        """Whether each level moved by more than its limit. Mostly none comes near even the tightest."""
        moves = np.abs(units - before)
        near: Bools = moves > before * self._safe_move
        return moves * self._limit_scale[rows] > before * self._limit[rows] if near.any() else near

    def _last_digits(self, rows: Selection, units: Floats, exact: Mapping[int, Decimal]) -> Ints | int:
        """Of levels too long for a float, which are always among the exact ones. Zero for the others."""
        if not exact:
            return 0
        digits, numbers = np.zeros(len(units), np.int64), self._numbers[rows]
        for position in np.flatnonzero(units >= LONG_UNITS):
            digits[position] = int(plain(exact[int(numbers[position])]).replace(".", "")[-18:])
        return digits

    def _schedule_next(self, time_ns: int) -> None:
        due = self.due_ns <= time_ns
        if self._continuous:
            next_ns = np.minimum(self._end_ns, self.breaks.next_end_ns(time_ns))
            np.copyto(self.due_ns, np.where(time_ns < self._end_ns, next_ns, NEVER_NS), where=due)
            self.retry_ns[self.retry_ns <= time_ns] = NEVER_NS
        else:
            np.add(self.due_ns, self.period_ns, out=self.due_ns, where=bool(due.all()) or due)
            if self.breaks.exist:
                np.copyto(self.due_ns, self.breaks.skipped(self.due_ns, self.period_ns), where=due)
            if self.breaks.exist or time_ns + self._longest_period_ns > self._all_open_ns[1]:
                self.due_ns[due & (self.due_ns > self._end_ns)] = NEVER_NS
        self.reschedule()

    def _throttle(self, time_ns: int, rows: Selection, ticks: Bools) -> Bools:
        """Hold back ticks that come too soon after the last, but never past the window's end."""
        allowed_ns = np.minimum(self.tick_ns[rows] + self._gap_ns[rows], self._end_ns[rows])
        early: Bools = ticks & (allowed_ns > time_ns)
        if early.any():
            self.retry_ns[self._numbers[rows][early]] = allowed_ns[early]
            self.reschedule()
        return early


def tick_batch(
    time_ns: int,
    columns: TickColumns,
    rows: Ints,
    seqs: Ints,
    units: Floats,
    status: Statuses,
    exact: Mapping[int, Decimal],
) -> TickBatch:
    """The ticks of `rows`. `exact` has by row the levels that were worked out in decimals."""
    (names, timezones, all_places), size = columns, len(rows)

    def levels() -> list[str]:
        places = all_places[rows]
        texts = list(map("%.*f".__mod__, zip(places.tolist(), (units / 10.0**places).tolist(), strict=True)))
        for position in np.flatnonzero(np.isin(rows, list(exact))) if exact else ():
            texts[position] = plain(exact[int(rows[position])])
        return texts

    flags: Deferred[Flag] = Deferred(size, lambda: FLAGS[status].tolist())
    return TickBatch(
        time_ns,
        Deferred(size, lambda: names[rows].tolist()),
        Deferred(size, seqs.tolist),
        Deferred(size, levels),
        flags,
        Deferred(size, lambda: (status % 2 == 1).tolist()),
        Deferred(size, lambda: timezones[rows].tolist()),
    )


def ticker_record(progress: Mapping[str, Mapping[str, Any]]) -> TickerRecord:
    """The dump of a ticker whose series have this `progress`."""
    arrays = {
        name: to_text(np.array([known[name] for known in progress.values()], type(fresh)))
        for name, fresh in _FRESH_STATE.items()
    }
    return TickerRecord(series=list(progress), **arrays)


def loaded_progress(record: TickerRecord) -> list[dict[str, Any]]:
    """What `Ticker.progress` gave when `record` was dumped."""
    return _by_series([from_text(getattr(record, name), type(fresh)) for name, fresh in _FRESH_STATE.items()])


class LastTick(NamedTuple):
    """A series' newest tick. `units` is its level in its last decimal, unless a float cannot hold that."""

    time_ns: int
    seq: int
    units: int | None
    flag: Flag


def last_ticks(record: TickerRecord) -> dict[str, LastTick]:
    """By series, the last tick from the book that is in force."""
    return {
        series: LastTick(
            at["tick_ns"],
            at["seq"],
            int(at["units"]) if at["units"] < LONG_UNITS else None,
            FLAGS[at["status"]],
        )
        for series, at in zip(record.series, loaded_progress(record), strict=True)
        if at["status"] != NO_TICK
    }


def _by_series(columns: Sequence[NDArray[Any]]) -> list[dict[str, Any]]:
    rows = zip(*(column.tolist() for column in columns), strict=True)
    return [dict(zip(_FRESH_STATE, values, strict=True)) for values in rows]
