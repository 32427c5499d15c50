"""The corporate actions in force, after amendments and cancellations."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date

from calc.inputs.actions import Action
from calc.market.dated import Dated


class ActionLog:
    """A row that equals an earlier one in every column is a repeat, not a second action."""

    def __init__(self) -> None:
        self._by_date: Dated[list[Action]] = Dated()
        self._by_instrument: dict[str, list[Action]] = defaultdict(list)
        self._by_id: dict[str, Action] = {}

    def __iter__(self) -> Iterator[Action]:
        return (action for _, actions in self._by_date for action in actions)

    def __contains__(self, action: Action) -> bool:
        return action in self._by_instrument.get(action.instrument, ())

    def add(self, action: Action) -> None:
        if action.id is not None and (amended := self._by_id.pop(action.id, None)):
            self.remove(amended)
        if action.type == "cancel" or action in self:
            return
        self._by_date.ensure(action.ex_date, []).append(action)
        self._by_instrument[action.instrument].append(action)
        if action.id is not None:
            self._by_id[action.id] = action

    def remove(self, action: Action) -> None:
        self._by_date.ensure(action.ex_date, []).remove(action)
        self._by_instrument[action.instrument].remove(action)

    def with_id(self, action_id: str) -> Action | None:
        return self._by_id.get(action_id)

    def between(self, after: date, until: date) -> list[Action]:
        """Actions with an ex-date later than `after`, up to and including `until`."""
        return [action for _, actions in self._by_date.between(after, until) for action in actions]

    def of(self, instrument: str) -> list[Action]:
        return sorted(self._by_instrument.get(instrument, ()), key=lambda action: action.ex_date)
