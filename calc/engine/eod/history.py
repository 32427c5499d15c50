"""What is kept of an index's past so that it can be restated: its levels, and some of its states."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, timedelta
from itertools import takewhile

from calc.closing.day import IndexState
from calc.outputs import Level

_RECENT_STATES = 5


@dataclass(slots=True)
class History:
    """`states` holds the last few closes and each month's last, with serial numbers. All is oldest first."""

    states: list[tuple[int, IndexState]] = field(default_factory=list)
    levels: dict[date, dict[str, Level]] = field(default_factory=dict)

    def add(self, serial: int, state: IndexState, levels: Iterable[Level], keep_days: int) -> None:
        self.note(levels)
        states, oldest = self.states, state.day - timedelta(keep_days)
        states.append((serial, state))
        aged = len(states) - _RECENT_STATES - 1
        if aged > 0 and states[aged][1].day.month == states[aged + 1][1].day.month:
            del states[aged]
        while len(states) > 1 and states[1][1].day < oldest:
            del states[0]
        for day in list(takewhile(oldest.__gt__, self.levels)):
            del self.levels[day]

    def note(self, levels: Iterable[Level]) -> None:
        for level in levels:
            is_earlier = level.date not in self.levels and level.date < next(reversed(self.levels), date.min)
            self.levels.setdefault(level.date, {})[level.index] = level
            if is_earlier:
                self.levels = dict(sorted(self.levels.items()))

    def before(self, day: date) -> list[tuple[int, IndexState]]:
        return [kept for kept in self.states if kept[1].day < day]

    def back_to(self, day: date) -> IndexState | None:
        """Forget the states after the close of `day`, and give the last that is left."""
        self.states = self.before(day + timedelta(days=1))
        return self.states[-1][1] if self.states else None
