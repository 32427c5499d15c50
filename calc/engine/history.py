"""What is kept of an index's past so that it can be restated: its levels, and some of its states."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, timedelta

from calc.closing.day import IndexState
from calc.outputs import Level

_RECENT_STATES = 5


@dataclass(slots=True)
class History:
    """`states` holds the last few closes and each month's last, oldest first, with serial numbers."""

    states: list[tuple[int, IndexState]] = field(default_factory=list)
    levels: dict[date, dict[str, Level]] = field(default_factory=dict)

    def add(self, serial: int, state: IndexState, levels: Iterable[Level], keep_days: int) -> None:
        self.levels.setdefault(state.day, {}).update((level.index, level) for level in levels)
        states, oldest = self.states, state.day - timedelta(keep_days)
        states.append((serial, state))
        aged = len(states) - _RECENT_STATES - 1
        if aged > 0 and states[aged][1].day.month == states[aged + 1][1].day.month:
            del states[aged]
        while len(states) > 1 and states[1][1].day < oldest:
            del states[0]
        while (first := next(iter(self.levels))) < oldest:
            del self.levels[first]

    def before(self, day: date) -> list[tuple[int, IndexState]]:
        return [kept for kept in self.states if kept[1].day < day]
