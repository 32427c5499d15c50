"""The returns and risks of a line of levels. The report's last section states each method."""

import calendar
from bisect import bisect_right
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np

from calc.intraday.arrays import Floats

_MONTHS = {
    "1 month": 1,
    "3 months": 3,
    "6 months": 6,
    "1 year": 12,
    "3 years": 36,
    "5 years": 60,
    "10 years": 120,
}
ANNUALISED = frozenset(name for name, months in _MONTHS.items() if months > 12)
_YEAR_DAYS = 365.25
# Returns a year, by the most days that lie between two levels as a rule.
_FREQUENCIES = {4: 252, 10: 52, 45: 12, 135: 4}


@dataclass(frozen=True)
class Line:
    """Levels by date, in order."""

    name: str
    dates: list[date]
    levels: Floats

    @classmethod
    def of(cls, name: str, levels: Mapping[date, float]) -> Self:
        dates = sorted(levels)
        return cls(name, dates, np.array([levels[day] for day in dates], float))

    def on(self, dates: list[date]) -> "Line":
        """On those of its dates that are among `dates`."""
        wanted = set(dates)
        return Line.of(self.name, {day: level for day, level in self.by_date().items() if day in wanted})

    def by_date(self) -> dict[date, float]:
        return dict(zip(self.dates, self.levels.tolist(), strict=True))

    @property
    def returns(self) -> Floats:
        """None after a level of zero, from which no return can be had."""
        before = self.levels[:-1]
        return self.levels[1:][before > 0] / before[before > 0] - 1

    @property
    def returns_a_year(self) -> int:
        gaps = np.diff([day.toordinal() for day in self.dates])
        if len(gaps) and np.mean([day.weekday() > 4 for day in self.dates]) > 0.25 and np.median(gaps) == 1:
            return 365
        return next(
            (count for most, count in _FREQUENCIES.items() if not len(gaps) or np.median(gaps) <= most), 1
        )

    def return_since(self, day: date) -> float | None:
        """From the last level on or before that day, if there is one."""
        at = bisect_right(self.dates, day)
        return float(self.levels[-1] / self.levels[at - 1] - 1) if at and self.levels[at - 1] else None

    def period_returns(self) -> Iterator[tuple[str, float | None]]:
        """Those in `ANNUALISED` are compounded to a year."""
        last = self.dates[-1]
        yield "year to date", self.return_since(date(last.year - 1, 12, 31))
        for name, months in _MONTHS.items():
            total = self.return_since(_months_before(last, months))
            yield (
                name,
                (1 + total) ** (12 / months) - 1 if total is not None and name in ANNUALISED else total,
            )

    def year_returns(self) -> dict[int, float]:
        """The first year's is from the first level, and the last year's up to the last."""
        ends = {day.year: float(level) for day, level in zip(self.dates, self.levels, strict=True)}
        years = [
            year
            for year in ends
            if year > self.dates[0].year or (self.dates[1:2] and self.dates[1].year == year)
        ]
        starts = {year: ends.get(year - 1, float(self.levels[0])) for year in years}
        return {year: ends[year] / start - 1 for year, start in starts.items() if start}

    @property
    def total_return(self) -> float:
        return float(self.levels[-1] / self.levels[0] - 1)

    @property
    def annual_return(self) -> float | None:
        """None for less than a year, which annualising would blow up."""
        years = (self.dates[-1] - self.dates[0]).days / _YEAR_DAYS
        return float((1 + self.total_return) ** (1 / years) - 1) if years > 0.99 else None

    @property
    def volatility(self) -> float | None:
        return _annualised_deviation(self.returns, self.returns_a_year)

    @property
    def drawdowns(self) -> Floats:
        return self.levels / np.maximum.accumulate(self.levels) - 1

    def deepest_drawdown(self) -> tuple[float, date, date, date | None]:
        """Its depth, and the dates of the peak, of the trough and of the recovery, if it has come."""
        trough = int(np.argmin(self.drawdowns))
        peak = int(np.argmax(self.levels[: trough + 1]))
        recovered = np.flatnonzero(self.levels[trough:] >= self.levels[peak])
        recovery = self.dates[trough + int(recovered[0])] if len(recovered) else None
        return float(self.drawdowns[trough]), self.dates[peak], self.dates[trough], recovery

    def tracking_error(self, benchmark: "Line") -> float | None:
        """On the dates that both have."""
        ours, theirs = self.on(benchmark.dates), benchmark.on(self.dates)
        count = min(len(ours.returns), len(theirs.returns))
        return (
            _annualised_deviation(ours.returns[:count] - theirs.returns[:count], ours.returns_a_year)
            if count
            else None
        )


def _annualised_deviation(returns: Floats, a_year: int) -> float | None:
    return float(np.std(returns, ddof=1) * np.sqrt(a_year)) if len(returns) > 1 else None


def _months_before(day: date, months: int) -> date:
    year, month = divmod(day.year * 12 + day.month - 1 - months, 12)
    last = calendar.monthrange(year, month + 1)[1]
    is_month_end = day.day == calendar.monthrange(day.year, day.month)[1]
    return date(year, month + 1, last if is_month_end else min(day.day, last))
