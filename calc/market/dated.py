"""Values by date, for questions of the kind "what was known on this day"."""

from bisect import bisect_right, insort
from collections.abc import Iterator
from datetime import date
from typing import Generic, TypeVar

T = TypeVar("T")


class Dated(Generic[T]):
    __slots__ = ("_days", "_values")

    def __init__(self) -> None:
        self._days: list[date] = []
        self._values: dict[date, T] = {}

    def __len__(self) -> int:
        return len(self._days)

    def __iter__(self) -> Iterator[tuple[date, T]]:
        return ((day, self._values[day]) for day in self._days)

    def get(self, day: date) -> T | None:
        return self._values.get(day)

    def put(self, day: date, value: T) -> None:
        if day not in self._values:
            insort(self._days, day)
        self._values[day] = value

    def ensure(self, day: date, empty: T) -> T:
        """The value of `day`, which becomes `empty` if there is none."""
        if day not in self._values:
            self.put(day, empty)
        return self._values[day]

    def remove(self, day: date) -> None:
        if self._values.pop(day, None) is not None:
            self._days.remove(day)

    def backwards(self, day: date) -> Iterator[tuple[date, T]]:
        """The values of `day` and earlier, newest first."""
        for position in range(bisect_right(self._days, day) - 1, -1, -1):
            yield self._days[position], self._values[self._days[position]]

    def as_of(self, day: date) -> tuple[date, T] | None:
        return next(self.backwards(day), None)

    def between(self, after: date, until: date) -> Iterator[tuple[date, T]]:
        """The values later than `after`, up to and including `until`, oldest first."""
        return ((day, self._values[day]) for day in self.days(after, until))

    def days(self, after: date, until: date) -> list[date]:
        """The dates of `between`."""
        return self._days[bisect_right(self._days, after) : bisect_right(self._days, until)]
