"""Closing levels that are calculated but not yet published: due on the next day, or of a suspended series."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any

from calc.arithmetic import plain
from calc.definitions.definition import Definition
from calc.intraday.window import close_time_ns
from calc.market.calendars import business_calendar
from calc.market.market import Market
from calc.outputs import Level
from calc.times import NEVER_NS, local_ns


def publication_ns(definition: Definition, market: Market, day: date) -> int:
    """When the level of `day` is due (GPR procedures, 4.2, for the next day)."""
    rules, closed_ns = definition.close, close_time_ns(definition, day)
    if rules.publish == "at_once":
        return closed_ns
    following = business_calendar(definition, market).next(day)
    return max(closed_ns, local_ns(following, rules.publish_at, rules.timezone))


def level_state(level: Level) -> list[Any]:
    return [level.date.isoformat(), level.index, plain(level.level), level.flag, level.version]


def level_from(state: list[Any]) -> Level:
    day, index, level, flag, version = state
    return Level(date.fromisoformat(day), index, Decimal(level), flag, version=version)


class Outbox:
    def __init__(self) -> None:
        self.next_ns = NEVER_NS
        self._levels: dict[tuple[date, str], tuple[int, Level]] = {}

    def add(self, level: Level, due_ns: int) -> Level:
        """A level takes the place and the version of an unpublished one that it corrects."""
        if waiting := self._levels.get((level.date, level.index)):
            due_ns, level = waiting[0], replace(level, version=waiting[1].version)
        self._levels[level.date, level.index] = due_ns, level
        self.next_ns = min(self.next_ns, due_ns)
        return level

    def withdraw(self, level: Level) -> bool:
        """Returns whether any version of it has gone out."""
        waiting = self._levels.pop((level.date, level.index), None)
        return waiting is None or waiting[1].version > 1

    def take(self, now_ns: int, suspended: Callable[[str], bool]) -> list[Level]:
        due = [key for key, (due_ns, _) in self._levels.items() if due_ns <= now_ns and not suspended(key[1])]
        levels = [self._levels.pop(key)[1] for key in due]
        self.next_ns = min((at for at, _ in self._levels.values() if at > now_ns), default=NEVER_NS)
        return levels

    def dump(self) -> list[Any]:
        return [self.next_ns, [[due_ns, level_state(level)] for due_ns, level in self._levels.values()]]

    def load(self, state: list[Any]) -> None:
        for due_ns, level in state[1]:
            self.add(level_from(level), due_ns)
        self.next_ns = state[0]
