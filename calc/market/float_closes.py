"""Closes as arrays of floats, for a first look that picks out the few that need a second in decimals."""

from collections.abc import Collection, Iterable, Sequence
from datetime import date

import numpy as np
from numpy.typing import NDArray

from calc.inputs.prices import Closes
from calc.market.dated import Dated

Floats = NDArray[np.float64]
Positions = NDArray[np.intp]
_DAYS_KEPT = 400
_NO_CLOSES = np.full(1, np.nan)


class FloatCloses:
    """Each day's closes by the instruments' positions, with NaN where there is none.

    An array ends in NaN, which stands for all the instruments that got their positions after it was made.
    """

    def __init__(self, closes: Dated[Closes]) -> None:
        self._closes = closes
        self._names: list[str] = []
        self._positions: dict[str, int] = {}
        self._last_asked: tuple[Collection[str], Positions] = (), np.empty(0, np.intp)
        self._by_day: dict[date, Floats] = {}
        self._movers: dict[tuple[date, date, float], frozenset[str]] = {}

    def forget(self) -> None:
        """Call it whenever a close changes."""
        self._by_day.clear()
        self._movers.clear()

    def table(self, days: Iterable[date], names: Sequence[str]) -> Floats:
        """A row for each day, and a column for each of `names`."""
        positions = self._positions_of(names)
        return np.array([self._on(day).take(positions, mode="clip") for day in days])

    def aligned(self, *days: date) -> list[Floats]:
        """All closes of each day, in arrays of one length. `names` tells whose they are."""
        rows, size = list(map(self._on, days)), len(self._names) + 1
        return [row if len(row) == size else row.take(np.arange(size), mode="clip") for row in rows]

    def names(self, mask: NDArray[np.bool_]) -> list[str]:
        return [self._names[position] for position in mask.nonzero()[0].tolist()]

    def movers(self, before: date, day: date, limit: float) -> frozenset[str]:
        """Those with a close on `before`, and on `day` none within the fraction `limit` of that."""
        if (key := (before, day, limit)) not in self._movers:
            old, new = self.aligned(before, day)
            self._movers[key] = frozenset(self.names((old > 0) & ~(abs(new - old) <= old * limit)))
        return self._movers[key]

    def _on(self, day: date) -> Floats:
        if (row := self._by_day.get(day)) is not None:
            return row
        if (closes := self._closes.get(day)) is None:
            return _NO_CLOSES
        if len(self._by_day) >= _DAYS_KEPT:
            self.forget()
        names, codes, prices = closes.as_floats()
        positions = self._positions_of(names)[codes]
        row = self._by_day[day] = np.full(len(self._names) + 1, np.nan)
        row[positions] = prices
        return row

    def _positions_of(self, names: Sequence[str]) -> Positions:
        # All days of a file have the same `names`.
        if names is not self._last_asked[0]:
            known = self._positions
            for name in () if all(map(known.__contains__, names)) else names:
                if known.setdefault(name, len(known)) == len(self._names):
                    self._names.append(name)
            self._last_asked = names, np.fromiter(map(known.__getitem__, names), np.intp, len(names))
        return self._last_asked[1]
