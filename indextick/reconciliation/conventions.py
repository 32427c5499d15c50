"""Differences that run through all of their levels: other dates, another currency, or a fee."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from math import exp, log1p
from statistics import median

from calc.errors import DataError
from indextick.history.series import SeriesHistory
from indextick.reconciliation.causes import Cause
from indextick.reconciliation.intervals import Interval, TheirLevels, intervals_of

# With fewer days that part, a convention could fit by chance.
_FEWEST_DAYS = 5
_YEAR_DAYS = 365


@dataclass(frozen=True)
class Comparison:
    """The `intervals` of their levels as they are `saved`, and as they are without any `convention`."""

    history: SeriesHistory
    saved: Sequence[Interval]
    intervals: Sequence[Interval]
    convention: Cause | None = None


def compared(history: SeriesHistory, levels: Mapping[date, Decimal]) -> Comparison:
    theirs = TheirLevels.of(levels)
    saved = intervals_of(history, theirs)
    if _parted(saved) < _FEWEST_DAYS:
        return Comparison(history, saved, saved)
    others = (*_other_dates(history, theirs), *_other_currencies(history, theirs), *_fees(theirs, saved))
    tried = (Comparison(history, saved, intervals_of(history, other), cause) for cause, other in others)
    return min(
        filter(_is_much_nearer, tried),
        key=lambda each: (_parted(each.intervals) - len(each.intervals), _usual_gap(each.intervals)),
        default=Comparison(history, saved, saved),
    )


def _is_much_nearer(comparison: Comparison) -> bool:
    """Whether the convention takes away most of the days that part, or nearly all of the usual gap."""
    before, after = comparison.saved, comparison.intervals
    if len(after) <= len(before) / 2:
        return False
    is_usual = _parted(before) > len(before) / 2
    return _parted(after) < _parted(before) / 4 or (is_usual and _usual_gap(after) < _usual_gap(before) / 10)


def _parted(intervals: Sequence[Interval]) -> int:
    return sum(interval.parts for interval in intervals)


def _usual_gap(intervals: Sequence[Interval]) -> float:
    return median(abs(interval.gap) for interval in intervals)


def _other_dates(history: SeriesHistory, theirs: TheirLevels) -> Iterator[tuple[Cause, TheirLevels]]:
    """By our calculation days, as in a column that has slipped, or by the calendar, as in another zone."""
    days = list(history.levels)
    for step, how in ((1, "early"), (-1, "late")):
        by_row = dict(zip(days[::step], days[::step][1:], strict=False))
        by_calendar = {day: day + timedelta(step) for day in theirs.levels if date.min < day < date.max}
        for moved, what in ((by_row, "calculation"), (by_calendar, "calendar")):
            levels = {moved[day]: level for day, level in theirs.levels.items() if day in moved}
            errors = {moved[day]: error for day, error in theirs.errors.items() if day in moved}
            yield (
                Cause("date", "", 0, f"Their levels are dated one {what} day {how}."),
                TheirLevels(levels, errors),
            )


def _other_currencies(history: SeriesHistory, theirs: TheirLevels) -> Iterator[tuple[Cause, TheirLevels]]:
    if not (definition := history.definition):
        return
    ours = definition.currency_of(history.name)
    rates = {
        day: history.market.rates(day, definition.fixing) for day in theirs.levels if day in history.levels
    }
    pairs = history.market.fixings(max(rates), definition.fixing)
    for currency in sorted({code for pair in pairs for code in (pair[:3], pair[3:])} - {ours}):
        factors = {}
        for day, of_day in rates.items():
            with suppress(DataError):
                factors[day] = float(of_day.rate(currency, ours))
        message = f"Their levels are in {currency}, and ours in {ours}."
        yield Cause("currency", currency, 0, message), theirs.times(factors)


def _fees(theirs: TheirLevels, saved: Sequence[Interval]) -> Iterator[tuple[Cause, TheirLevels]]:
    """A steady gap, for each calendar day or for each level."""
    first = saved[0].start
    years = (saved[-1].day - first).days / _YEAR_DAYS
    for ages in (
        {day: (day - first).days for day in theirs.levels},
        {day: place for place, day in enumerate(sorted(theirs.levels))},
    ):
        steps = [(log1p(each.gap), ages[each.day] - ages[each.start], each.noise) for each in saved]
        usual = median(gap / length for gap, length, _ in steps)
        # Over many days the rounding cancels, but other differences must be left out.
        steady = [(gap, length) for gap, length, noise in steps if abs(gap - usual * length) <= 2 * noise]
        if len(steady) > len(steps) / 2:
            rate = sum(gap for gap, _ in steady) / sum(length for _, length in steady)
            yearly = rate * (ages[saved[-1].day] - ages[first]) / years
            how = "lose" if rate < 0 else "gain"
            message = (
                f"They {how} a steady {abs(yearly):.2%} a year on us, as from a fee that one side lacks."
            )
            yield (
                Cause("fee", "", 0, message),
                theirs.times({day: exp(-rate * age) for day, age in ages.items()}),
            )
