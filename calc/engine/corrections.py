"""Recomputing an index from a past day, and what each provider's policy allows of that."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date, timedelta

from calc.arithmetic import exact
from calc.closing.day import IndexState, Step, close_day, open_day, start
from calc.definitions.definition import Definition
from calc.engine.market_store import MarketStore
from calc.engine.run import IndexRun
from calc.errors import DataError
from calc.inputs.actions import Action
from calc.inputs.members import Members
from calc.inputs.records import MarketRow
from calc.intraday.window import timezone_of
from calc.market.calendars import business_calendar
from calc.market.market import Market
from calc.outputs import Level, Notice, Output
from calc.times import DAWN_NS, to_datetime

_BASIS_POINTS = 10_000


@dataclass(slots=True)
class Recomputed:
    """`closes` holds each day's new state and levels; `changed`, the old and new of those that differ."""

    closes: list[tuple[IndexState, list[Level]]] = field(default_factory=list)
    opened: IndexState | None = None
    details: list[Output] = field(default_factory=list)
    changed: list[tuple[Level | None, Level]] = field(default_factory=list)


def correct(store: MarketStore, rows: Iterable[MarketRow]) -> None:
    """A corrected list replaces the whole list, and an action without an id that of its day and type."""
    market = store.market
    rows = list(rows)
    for row in rows:
        if isinstance(row, Members):
            market.forget_members(row.index, row.date)
        elif isinstance(row, Action) and row.id is None:
            for known in list(market.actions.of(row.instrument)):
                if known.ex_date == row.ex_date and row.type in (known.type, "cancel"):
                    market.actions.remove(known)
    for row in rows:
        store.add(row)


def recompute(run: IndexRun, market: Market, since: date) -> Recomputed:
    """What `run` would be, had the market always been as it is now. It changes nothing."""
    assert run.closed is not None
    definition, result = run.definition, Recomputed()
    keep_days = definition.corrections.keep_days
    if max(since, definition.base_date) < run.closed.day - timedelta(keep_days):
        raise DataError(f"{since} is more than {keep_days} days back (corrections.keep_days): use replay")

    def take(step: Step) -> IndexState:
        if (step.state.opened or step.state.day) >= since:
            result.details += [output for output in step.outputs if not isinstance(output, Level | Notice)]
        if not step.state.opened:
            levels = [_compared(run, level, result) for level in step.outputs if isinstance(level, Level)]
            result.closes.append((step.state, levels))
        return step.state

    kept = run.history.before(since)
    state = kept[-1][1] if kept else take(start(run.versions.on(definition.base_date), market))
    while (day := run.day_after(state.day, market, DAWN_NS)) and day <= run.closed.day:
        if run.versions.on(day).calendar == "data" and not market.prices.closes.get(day):
            break
        state = take(open_day(run.versions.on(day), state, market, day))
        state = take(close_day(run.versions.on(day), state, market))
    if run.opened and (day := run.opened.opened):
        result.opened = take(open_day(run.versions.on(day), state, market, day))
    return result


def deferred_to(definition: Definition, market: Market, now_ns: int) -> date | None:
    """The day whose close a correction must wait for, if it is too late for today (RX guide, 3.4)."""
    limit, now = definition.corrections.same_day_before, to_datetime(now_ns, timezone_of(definition))
    if limit is None or now.time() < limit:
        return None
    return business_calendar(definition, market).next(now.date())


@exact
def objection(definition: Definition, market: Market, result: Recomputed, now_ns: int) -> str | None:
    """Why the policy does not allow these changes, if it does not (GPR procedures, 3.13)."""
    policy, calendar = definition.corrections, business_calendar(definition, market)
    if not result.changed:
        return None
    days = sorted({new.date for _, new in result.changed})
    if policy.threshold_bp is not None and all(
        old and abs(new.level - old.level) * _BASIS_POINTS <= old.level * policy.threshold_bp
        for old, new in result.changed
    ):
        return f"no level would move by more than {policy.threshold_bp} basis points"
    today = to_datetime(now_ns, timezone_of(definition)).date()
    if (most := policy.within_business_days) is not None and days[0] < calendar.shift(today, -most):
        return f"the error of {days[0]} is more than {most} business days old"
    month_ends = [day for day in days if calendar.next(day).month != day.month]
    if month_ends and not policy.month_ends:
        return f"it would change the month-end level of {month_ends[0]}"
    return None


def _compared(run: IndexRun, level: Level, result: Recomputed) -> Level:
    old = run.history.levels.get(level.date, {}).get(level.index)
    if old and old.level == level.level:
        return old
    if old or level.date > min(run.history.levels):
        level = replace(old, level=level.level, version=old.version + 1) if old else level
        result.changed.append((old, level))
    return level
