"""Stretches of quiet days that are closed at once, in a run whose data is all there from the start."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from heapq import heappop, heappush, heapreplace
from itertools import filterfalse, takewhile

from calc.checks.survey import Survey
from calc.checks.timing import calendar_findings
from calc.closing.day import IndexState, close_day, members, open_day
from calc.closing.quiet_days import days_without_events, quiet_levels
from calc.definitions.definition import Definition
from calc.engine.eod.pending_levels import publication_ns
from calc.engine.eod.run import IndexRun
from calc.engine.eod.transition import FAILURES
from calc.intraday.window import close_time_ns
from calc.market.market import Market
from calc.outputs import Level
from calc.times import NEVER_NS

# A stretch costs about as much as two days that are closed by the rules.
_FEWEST_DAYS = 3
# How far to look. Where most days have something, a long look at each would be wasted.
_REACH, _SHORT_REACH = timedelta(days=200), timedelta(days=14)
# The time of a day's close, that of its publication, and its levels.
_Close = tuple[int, int, list[Level]]


class Stretches:
    """Closes quiet days ahead of their time, and hands their levels out as if each were closed in its turn.

    The market must not change meanwhile. No snapshot holds the levels that wait here. The days from the first
    to the last of `outside`, and the one after, are left to the rules.
    """

    def __init__(self, market: Market, outside: tuple[date, date] | None = None) -> None:
        self._market, self._survey, self._outside = market, Survey(market), outside
        self._without_findings: dict[str | None, set[date]] = {}
        # The indices whose last look found too few quiet days.
        self._found_none: set[str] = set()
        self._queue: list[tuple[int, int, str, _Close, Iterator[_Close]]] = []

    @property
    def next_ns(self) -> int:
        return self._queue[0][0] if self._queue else NEVER_NS

    def take(self, before: tuple[int, int, str]) -> Iterator[tuple[Level, int]]:
        """Each level with its due time, of the closes that come before a task of this time, depth and id."""
        queue = self._queue
        while queue and queue[0][:3] < before:
            _, depth, index, (_, due_ns, levels), later = queue[0]
            if close := next(later, None):
                heapreplace(queue, (close[0], depth, index, close, later))
            else:
                heappop(queue)
            for level in levels:
                yield level, due_ns

    def close(self, run: IndexRun, until_ns: int) -> IndexRun:
        """A run that has just closed a day, after the quiet days that follow and close before `until_ns`."""
        if len(run.versions.dated) > 1 or run.stopped or run.deferred or "cancellation" in run.alerts:
            return run
        definition, closed = run.definition, run.closed
        assert closed is not None
        try:
            closes = self._closes(definition, closed, until_ns)
            if len(closes) < _FEWEST_DAYS:
                self._found_none.add(run.id)
                return run
            self._found_none.discard(run.id)
            last_levels = closes[-1][2]
            opened = open_day(definition, closed, self._market, last_levels[0].date)
            step = close_day(definition, opened.state, self._market)
        except FAILURES:
            # Day by day it fails again, on the right day.
            return run
        # The rules give the last day's state, and must agree that nothing has happened.
        if [*opened.outputs, *step.outputs] != last_levels:
            return run
        heappush(self._queue, (closes[0][0], 0, run.id, closes[0], iter(closes[1:])))
        levels = (level for close in closes for level in close[2])
        return replace(
            run, history=run.history.with_close(step.state, levels, definition.corrections.keep_days)
        )

    def _closes(self, definition: Definition, closed: IndexState, until_ns: int) -> list[_Close]:
        market, reach = self._market, _SHORT_REACH if definition.id in self._found_none else _REACH
        if self._outside and closed.day <= self._outside[1]:
            reach = min(reach, self._outside[0] - closed.day - timedelta(days=1))
            if reach.days < _FEWEST_DAYS:
                return []
        days = days_without_events(definition, closed, market, closed.day + reach)
        times_ns = list(takewhile(until_ns.__gt__, (close_time_ns(definition, day) for day in days)))
        if len(times_ns) < _FEWEST_DAYS:
            return []
        by_day = quiet_levels(definition, closed, market, days[: len(times_ns)])
        days, series = self._before_findings(definition, closed, days[: len(by_day)]), definition.series
        return [
            (
                close_ns,
                publication_ns(definition, market, day),
                [Level(day, *each) for each in zip(series, levels, strict=True)],
            )
            for day, close_ns, levels in zip(days, times_ns, by_day, strict=False)
        ]

    def _before_findings(self, definition: Definition, closed: IndexState, days: list[date]) -> list[date]:
        """Those of `days` that come before the checks have anything to say of the index."""
        if not days or any(calendar_findings(definition, self._market, closed.day, days[-1])):
            return []
        clean = self._without_findings.setdefault(definition.fixing, set())
        for day in filterfalse(clean.__contains__, self._market.prices.closes.days(closed.day, days[-1])):
            if not (findings := self._survey.of_days(day - timedelta(days=1), day, definition.fixing)):
                clean.add(day)
            elif any(self._survey.bearing_on(definition, members(closed), findings)):
                return list(takewhile(day.__gt__, days))
        return days
