"""The spans between the dates that both sides have, each with the gap between the two returns."""

from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from itertools import pairwise
from typing import Self

from calc.errors import DataError
from calc.market.currencies import unit
from indextick.history.series import Holdings, SeriesHistory

_FLOAT_ERROR = 1e-12


@dataclass(frozen=True)
class TheirLevels:
    """By date, each of their levels, and the fraction of it by which rounding may have moved it."""

    levels: Mapping[date, float]
    errors: Mapping[date, float]

    @classmethod
    def of(cls, saved: Mapping[date, Decimal]) -> Self:
        levels, half_unit = (
            {day: float(level) for day, level in saved.items()},
            _last_place([*saved.values()]) / 2,
        )
        return cls(levels, {day: half_unit / level for day, level in levels.items()})

    def times(self, factors: Mapping[date, float]) -> "TheirLevels":
        return TheirLevels({day: self.levels[day] * factor for day, factor in factors.items()}, self.errors)


@dataclass(frozen=True)
class Interval:
    """From the close of `start` to that of `day`, over which our level grew by the factor `growth`.

    `gap` is their factor over ours, less 1. Rounding alone can make it as large as `noise`. `days` has our
    holdings on each day, or nothing if they are not known.
    """

    history: SeriesHistory
    start: date
    day: date
    growth: float
    gap: float
    noise: float
    days: tuple[Holdings, ...]

    @property
    def parts(self) -> bool:
        return abs(self.gap) > self.noise

    @cached_property
    def weights(self) -> dict[str, float]:
        """Our weights at the start."""
        return self.days[0].opening.weights()

    @cached_property
    def _members_growth(self) -> dict[str, float]:
        grown = dict.fromkeys(self.weights, 1.0)
        for day in self.days:
            opening, closing = (side.by_name(side.points) for side in (day.opening, day.closing))
            grown = {
                n: g * closing[n] / opening[n] for n, g in grown.items() if opening.get(n) and n in closing
            }
        return grown

    def growth_of(self, instrument: str) -> float | None:
        """What a holding grew by. One that is not ours goes by its prices and splits alone."""
        if instrument in self._members_growth:
            return self._members_growth[instrument]
        before, after = (value_of(self.history, instrument, day) for day in (self.start, self.day))
        ratio = self.history.market.actions.split_ratio(instrument, self.start, self.day)
        return after * float(ratio) / before if before and after else None


def value_of(history: SeriesHistory, instrument: str, day: date) -> float | None:
    """One share's price in the series' currency, if our data has that."""
    market, definition = history.market, history.definition
    if (
        not definition
        or instrument not in market.instruments
        or not (known := market.prices.last(instrument, day))
    ):
        return None
    quoted, target = market.currency(instrument, day), definition.currency_of(history.name)
    try:
        is_own = quoted == target
        return float(
            known.price * unit(quoted)
            if is_own
            else market.rates(day, definition.fixing).convert(known.price, quoted, target)
        )
    except DataError:
        return None


def intervals_of(history: SeriesHistory, theirs: TheirLevels) -> list[Interval]:
    ours, dates = history.levels, list(history.levels)
    is_scaled = _is_scaled(history, theirs)

    def level(day: date) -> tuple[float, float]:
        """Ours, unrounded where that is known, and how far the two sides' roundings reach, as a fraction."""
        held, published = history.holdings.get(day), float(ours[day].level)
        if held and not is_scaled:
            return held.closing.level, theirs.errors[day]
        return published, theirs.errors[day] + _last_place([ours[day].level]) / 2 / (published or 1)

    found = []
    for start, day in pairwise(each for each in dates if each in theirs.levels):
        (before, error_before), (after, error_after) = level(start), level(day)
        if not (before and after):
            continue
        between = dates[bisect_right(dates, start) : bisect_right(dates, day)]
        days = tuple(history.holdings[each] for each in between if each in history.holdings)
        growth, days = after / before, days if len(days) == len(between) else ()
        # Some formulas build a day on the rounded level or on rounded shares, and each side rounds its own.
        carried = (
            min(abs(days[0].opening.level - before), _last_place([ours[day].level])) / before if days else 0
        )
        gap = theirs.levels[day] / theirs.levels[start] / growth - 1
        found.append(
            Interval(
                history, start, day, growth, gap, error_before + error_after + carried + _FLOAT_ERROR, days
            )
        )
    return found


def _is_scaled(history: SeriesHistory, theirs: TheirLevels) -> bool:
    """Whether theirs were rounded as ours are, and then brought to another base with more digits."""
    ours, as_published, as_calculated = history.levels, 0, 0
    for start, day in pairwise(each for each in history.holdings if each in theirs.levels):
        if before := float(ours[start].level):
            growth, noise = (
                theirs.levels[day] / theirs.levels[start],
                theirs.errors[day] + theirs.errors[start],
            )
            calculated = history.holdings[day].closing.level / history.holdings[start].closing.level
            as_published += abs(float(ours[day].level) / before - growth) <= noise + _FLOAT_ERROR
            as_calculated += abs(calculated - growth) <= noise + _FLOAT_ERROR
    return as_published > 1.05 * as_calculated


def _last_place(levels: list[Decimal]) -> float:
    """The unit that levels are rounded to. A few with more digits, or with a float's, do not count."""
    exponents = sorted(min(0, int(round(level, 10).normalize().as_tuple().exponent)) for level in levels)
    exponent = int(levels[0].as_tuple().exponent) if len(levels) == 1 else exponents[len(exponents) // 10]
    return 10.0**exponent
