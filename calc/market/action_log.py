"""The corporate actions in force, after amendments and cancellations."""

from bisect import bisect_left, bisect_right, insort
from collections import defaultdict
from collections.abc import Container, Iterator, Mapping
from datetime import date
from decimal import Decimal
from operator import attrgetter

from calc.arithmetic import ONE, WORKING
from calc.inputs.action_types import ActionKind
from calc.inputs.actions import Action
from calc.market.dated import Dated

_CACHE_SIZE = 16
_INDEXED_KINDS = (
    ActionKind.CORRECTION,
    ActionKind.REDENOMINATION,
    ActionKind.CONVERSION,
    ActionKind.SUSPENSION,
)
_ex_date = attrgetter("ex_date")


class ActionLog:
    """Actions by date, instrument, kind and id. A row that equals an earlier one is a repeat, and ignored."""

    def __init__(self) -> None:
        self._by_date: Dated[list[Action]] = Dated()
        self._by_instrument: dict[str, list[Action]] = defaultdict(list)
        self._non_cash: dict[str, list[Action]] = defaultdict(list)
        self._by_kind: dict[ActionKind, list[Action]] = defaultdict(list)
        self._by_id: dict[str, Action] = {}
        self._due: dict[tuple[date, date], dict[str, list[Action]]] = {}

    def __iter__(self) -> Iterator[Action]:
        return (action for _, actions in self._by_date for action in actions)

    def __contains__(self, action: Action) -> bool:
        known = self._by_instrument.get(action.instrument, [])
        first = bisect_left(known, action.ex_date, key=_ex_date)
        return action in known[first : bisect_right(known, action.ex_date, key=_ex_date)]

    def add(self, action: Action) -> None:
        if action.id is not None and (amended := self._by_id.pop(action.id, None)):
            self.remove(amended)
        if action.type == "cancel" or action in self:
            return
        self._by_date.ensure(action.ex_date, []).append(action)
        for actions in self._lists(action):
            insort(actions, action, key=_order)
        self._due.clear()
        if action.id is not None:
            self._by_id[action.id] = action

    def remove(self, action: Action) -> None:
        self._by_date.ensure(action.ex_date, []).remove(action)
        for actions in self._lists(action):
            actions.remove(action)
        self._due.clear()
        if action.id is not None:
            self._by_id.pop(action.id, None)

    def with_id(self, action_id: str) -> Action | None:
        return self._by_id.get(action_id)

    def between(self, after: date, until: date) -> list[Action]:
        """Actions with an ex-date later than `after`, up to and including `until`."""
        return [action for _, actions in self._by_date.between(after, until) for action in actions]

    def first_of(self, instruments: Container[str], after: date, until: date) -> date | None:
        """The first ex-date of `between` on which any of the instruments has an action."""
        for day, actions in self._by_date.between(after, until):
            if any(action.instrument in instruments for action in actions):
                return day
        return None

    def due(self, after: date, until: date) -> Mapping[str, list[Action]]:
        """The actions of `between` by instrument, in the order they apply. All indices share the answer."""
        if (after, until) not in self._due:
            if len(self._due) >= _CACHE_SIZE:
                self._due.clear()
            names = dict.fromkeys(action.instrument for action in self.between(after, until))
            self._due[after, until] = {name: self.of(name, after, until) for name in names}
        return self._due[after, until]

    def of(self, instrument: str, after: date = date.min, until: date = date.max) -> list[Action]:
        """One instrument's actions in the order in which they apply, whatever the order of the rows."""
        return _between(self._by_instrument.get(instrument, []), after, until)

    def non_cash(self, instrument: str, after: date = date.min, until: date = date.max) -> list[Action]:
        """The actions of `of` without the cash distributions, which are most of a long history."""
        actions = self._non_cash.get(instrument)
        return _between(actions, after, until) if actions else []

    def of_kind(self, kind: ActionKind, after: date, until: date) -> list[Action]:
        """All corrections, redenominations, conversions or suspensions, which are few."""
        actions = self._by_kind.get(kind)
        return _between(actions, after, until) if actions else []

    def split_ratio(self, instrument: str, after: date, until: date) -> Decimal:
        """Shares at `until` per share at the close of `after`, through splits and stock dividends."""
        ratio = ONE
        for action in self.non_cash(instrument, after, until):
            if action.kind is ActionKind.SPLIT:
                ratio = WORKING.multiply(ratio, action.ratio)
            elif action.kind is ActionKind.STOCK_DIVIDEND:
                ratio = WORKING.multiply(ratio, WORKING.add(ONE, action.ratio))
        return ratio

    def _lists(self, action: Action) -> Iterator[list[Action]]:
        yield self._by_instrument[action.instrument]
        if action.kind is not ActionKind.CASH:
            yield self._non_cash[action.instrument]
        if action.kind in _INDEXED_KINDS:
            yield self._by_kind[action.kind]


def _between(actions: list[Action], after: date, until: date) -> list[Action]:
    return actions[bisect_right(actions, after, key=_ex_date) : bisect_right(actions, until, key=_ex_date)]


def _order(action: Action) -> tuple[object, ...]:
    numbers = action.amount or 0, action.new or 0, action.old or 0, action.price or 0
    names = action.instrument, action.other or "", action.currency or "", action.id or ""
    return action.ex_date, action.kind, action.type, numbers, names, sorted(action.terms.items())
