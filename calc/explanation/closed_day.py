"""One close of an index, with each series' holdings before it, at it and after it."""

from collections.abc import Collection
from datetime import date
from functools import cached_property

from calc.closing import day as closing
from calc.closing.state import IndexState
from calc.definitions.family import SeriesName
from calc.engine.eod.transition import CompletedStep
from calc.formulas.valuation import Valuation
from calc.market.calendars import next_day
from calc.outputs import Adjustment, Composition

Valuations = dict[str, Valuation]


class ClosedDay:
    """All is worked out on demand, so ask before the engine goes on: a restatement changes the market."""

    def __init__(self, close: CompletedStep) -> None:
        self.definition, self.market, self.day = close.definition, close.market, close.day
        self.state, self.outputs = close.step.state, close.step.outputs
        self.binding = close.step.binding
        self._opened = close.before

    @property
    def has_changed(self) -> bool:
        """Whether a list, a review or a member's coming or going has changed the holdings on this day."""
        return any(isinstance(output, Composition) for output in self.outputs)

    @property
    def opens_changed(self) -> bool:
        """Whether one of those did so before the open."""
        return bool(self._opened and self._opened.changed)

    @property
    def may_have_adjusted(self) -> bool:
        """Whether the day may have opened with other holdings or prices than the last close left."""
        opened = self._opened
        if opened is None or opened.changed or opened.family:
            return True
        return not self.market.actions.due(opened.day, self.day).keys().isdisjoint(closing.members(opened))

    @cached_property
    def closing(self) -> Valuations:
        """What made each level. A series that starts here has the holdings that were set to match it."""
        if self._opened is None:
            return self.after
        valued = closing.valuation(self.definition, self._opened, self.market)
        is_whole = valued.keys() >= set(closing.series_of(self.definition, self.state))
        return valued if is_whole else self.after | valued

    @cached_property
    def opening(self) -> Valuations:
        """The day's holdings at the last close's prices, as its actions have adjusted them."""
        return self.valued(self._opened) if self._opened else {}

    @cached_property
    def after(self) -> Valuations:
        """The holdings that the close leaves behind."""
        is_changed = any(isinstance(output, Adjustment | Composition) for output in self.outputs)
        is_same = self._opened and not is_changed and not self.state.family and not self._has_cash
        return self.closing if is_same else self.valued(self.state)

    def name_of(self, series: str) -> str:
        """The name of the series' index, which may be a sub-index."""
        family = self.state.family
        sub = family.subindices.get(SeriesName.of(series).index_id) if family else None
        is_defined = sub and sub.table in self.definition.subindices
        return self.definition.name_of(sub.table, sub.values) if sub and is_defined else self.definition.name

    def valued(self, state: IndexState) -> Valuations:
        return closing.base_valuation(self.definition, state, self.market)

    def next_open(self) -> tuple[date, Valuations] | None:
        """The next day, and its holdings after the actions that are known by now."""
        if (day := next_day(self.definition, self.market, self.day)) is None:
            return None
        return day, self.valued(closing.open_day(self.definition, self.state, self.market, day).state)

    @cached_property
    def _has_cash(self) -> bool:
        return any(line.source == "cash" for valued in self.closing.values() for line in valued.lines)


def member_of(line_name: str, members: Collection[str]) -> str:
    """The member whose payment a line of cash is, as its name begins with that; or else the line's name."""
    name = line_name
    while name and name not in members:
        name = name.rpartition(" ")[0]
    return name or line_name
