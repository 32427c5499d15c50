"""Inputs that come after a value that they bear on was calculated."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from calc.closing.day import members
from calc.engine.run import IndexRun
from calc.inputs.actions import Action
from calc.inputs.members import Decision, Members
from calc.inputs.prices import Closes, Fixing
from calc.inputs.records import Row
from calc.market.currencies import major
from calc.market.market import Market


@dataclass(frozen=True, slots=True)
class Change:
    """News of `day` in `table` about `subjects`: instruments, a pair's currencies, or an index."""

    table: str
    day: date
    subjects: frozenset[str]
    fixing: str | None = None

    def reaches(self, run: IndexRun, market: Market) -> list[str]:
        """The subjects that bear on what `run` has calculated so far."""
        state = run.opened or run.closed
        if state is None or self.day > (state.opened or state.day if self.table == "actions" else state.day):
            return []
        if self.table in ("members", "decisions"):
            lists = {run.id, *run.definition.parent_lists}
            return sorted(self.subjects & lists)
        # Those that have left since the day in question count too.
        held = set(members(state)).union(*(members(kept) for _, kept in run.history.states[::-1]))
        if self.table != "fixings":
            return sorted(self.subjects & held)
        own = run.definition.currency
        foreign = {major(market.instruments[name].currency) for name in held if name in market.instruments}
        foreign.discard(own)
        needed = (
            foreign and self.subjects & (foreign | {own}) and self.fixing in (None, run.definition.fixing)
        )
        return ["/".join(sorted(self.subjects))] if needed else []


def changes(row: Row, market: Market) -> Iterator[Change]:
    """What `row` would change in `market`. A repeat, or a close equal to its fallback, changes nothing."""
    match row:
        case Closes():
            known = {name: market.prices.last(name, row.date) for name in row.prices}
            if names := [name for name, last in known.items() if not last or last.price != row.prices[name]]:
                yield Change(row.table, row.date, frozenset(names))
        case Fixing():
            if market.fixings(row.date, row.fixing).get(row.pair, (None, None))[1] != row.rate:
                yield Change(row.table, row.date, frozenset((row.pair[:3], row.pair[3:])), row.fixing)
        case Action() if row not in market.actions:
            amended = market.actions.with_id(row.id) if row.id else None
            for action in (amended, None if row.type == "cancel" else row):
                if action:
                    yield Change(row.table, action.ex_date, frozenset((action.instrument,)))
        case Members():
            listed = market.members(row.index).get(row.date)
            if listed is None or not _includes(listed, row):
                yield Change(row.table, row.date, frozenset((row.index,)))
        case Decision() if row not in (market.decisions(row.index).get(row.date) or ()):
            yield Change(row.table, row.date, frozenset((row.index,)))


def day_of(row: Row) -> date | None:
    """The day that a row may be late for. An amendment may be late for any."""
    if isinstance(row, Action):
        return date.min if row.id else row.ex_date
    return row.date if isinstance(row, Closes | Fixing | Members | Decision) else None


def complaint(run: IndexRun, late: list[Change], market: Market) -> str | None:
    reached = [(change, names) for change in late if (names := change.reaches(run, market))]
    if not reached:
        return None
    first = min(change.day for change, _ in reached)
    tables = " and ".join(sorted({change.table for change, _ in reached}))
    names = sorted({name for _, names in reached for name in names})
    shown = ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")
    return (
        f"{tables} of {first} came too late to be used ({shown}). "
        f"To take them in, run: indextick restate {run.id} --date {first}"
    )


def _includes(listed: Members, row: Members) -> bool:
    return (
        set(row.instruments) <= set(listed.instruments)
        and row.shares.items() <= listed.shares.items()
        and row.weights.items() <= listed.weights.items()
    )
