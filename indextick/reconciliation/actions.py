"""The gaps that a dividend, a tax rate or a split would leave if one side had it otherwise."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from fractions import Fraction
from math import log

from indextick.history.series import Dividend, Holdings
from indextick.reconciliation.causes import Cause, percent
from indextick.reconciliation.intervals import Interval

_TAX_PERCENTS = "0 5 10 12.5 15 15.315 18 19 20 20.315 21 22 25 26 26.375 27 27.5 28 30 33 35"
_TAX_RATES = [float(rate) / 100 for rate in _TAX_PERCENTS.split()]
_RATIO_TERMS = "5/4 4/3 3/2 2 5/2 3 4 5 6 7 8 10 15 20 25 50 100"
_RATIOS = [Fraction(text) for text in _RATIO_TERMS.split()]
# A fall to this part of the price, or the opposite rise, may be a split.
_SPLIT_MOVE = 0.85
_NEARBY, _A_YEAR = timedelta(days=15), timedelta(days=400)


def dividend_causes(interval: Interval) -> Iterator[Cause]:
    """Each of our dividends, those of each country, and all: left out, counted, or taxed otherwise."""
    for day in interval.days:
        groups: dict[str, list[Dividend]] = defaultdict(list)
        for dividend in day.dividends:
            country = interval.history.market.attribute(dividend.instrument, "country", dividend.ex_date)
            for name in dict.fromkeys((dividend.instrument, country[1] if country else "", "")):
                groups[name].append(dividend)
        for name, group in groups.items():
            is_one = len({dividend.instrument for dividend in group}) == 1
            if name == group[0].instrument or not is_one:
                yield from _treated_otherwise(day, group, name, is_one)


def _treated_otherwise(day: Holdings, group: Sequence[Dividend], name: str, is_one: bool) -> Iterator[Cause]:
    total = sum(dividend.amount for dividend in group)
    what = f"the dividend of {name}, {total:.6g}" if is_one else f"the dividends of {name or 'this day'}"
    ours = group[0].reinvested
    for theirs in (0.0, *(1 - rate for rate in _TAX_RATES)):
        for effect in _effects(day, group, theirs):
            if not theirs:
                yield Cause("dividend", name, effect, f"They lack {what}.")
            elif not ours:
                after_tax = f", less {percent(1 - theirs)} tax" if theirs < 1 else ""
                yield Cause(
                    "dividend", name, effect, f"They reinvest {what}{after_tax}, and we do not.", rank=1
                )
            else:
                rates = f"at {percent(1 - theirs)}, and we at {percent(1 - ours)}"
                yield Cause("tax", name, effect, f"They tax {what}, {rates}.", rank=1)


def other_days_dividends(interval: Interval) -> Iterator[Cause]:
    """A dividend that they have and we lack: ours of a day nearby, or one of a member's usual size."""
    for held, holdings in interval.history.holdings.items():
        if not interval.start < held <= interval.day and abs(held - interval.day) <= _A_YEAR:
            for dividend in holdings.dividends:
                if dividend.reinvested and dividend.instrument in interval.days[-1].closing.names:
                    yield from _counted_now(interval, dividend, held)


def _counted_now(interval: Interval, dividend: Dividend, held: date) -> Iterator[Cause]:
    name, is_nearby = dividend.instrument, abs(held - interval.day) <= _NEARBY
    message = f"They have a dividend of {name} that we lack. It is of the size of ours of {held}."
    if is_nearby:
        message = f"They have the dividend of {name} on {interval.day}, and we on {held}."
    for effect in _effects(interval.days[-1], [dividend._replace(reinvested=0)], dividend.reinvested):
        yield Cause("dividend", name, effect, message, likely=is_nearby, rank=0 if is_nearby else 2)


def _effects(day: Holdings, group: Sequence[Dividend], theirs: float) -> Iterator[float]:
    """If they reinvest the part `theirs`: across the basket, in the payer, or as cash until the close."""
    opening, closing = day.opening, day.closing
    extra = in_payer = 0.0
    for dividend in group:
        if dividend.instrument not in opening.names or dividend.instrument not in closing.names:
            return
        before, after = opening.names.index(dividend.instrument), closing.names.index(dividend.instrument)
        # The opening price is already less the part that we reinvest.
        part = dividend.amount * (theirs - dividend.reinvested) / (opening.prices[before] or 1)
        extra += part * opening.points[before] / opening.level
        in_payer += part / (1 - part) * closing.points[after] / closing.level if part < 1 else 0
    if 0 < abs(extra) < 1:
        yield from (extra / (1 - extra), in_payer, extra * opening.level / closing.level)


def split_causes(interval: Interval) -> Iterator[Cause]:
    market = interval.history.market
    for name, weight in interval.weights.items():
        if not (growth := interval.growth_of(name)):
            continue
        ours = float(market.actions.split_ratio(name, interval.start, interval.day))
        if ours != 1:
            factor, message = 1 / ours, f"They lack the split of {name}, {_terms(ours)}."
        elif not _SPLIT_MOVE < growth < 1 / _SPLIT_MOVE:
            ratios = (float(ratio if growth < 1 else 1 / ratio) for ratio in _RATIOS)
            factor = min(ratios, key=lambda ratio: abs(log(ratio * growth)))
            message = f"They have a split of {name}, {_terms(factor)}, that we lack."
        else:
            continue
        # With other shares, or in an index that holds one of each, with another opening price.
        yield Cause("split", name, weight * growth * (factor - 1) / interval.growth, message)
        yield Cause("split", name, 1 / (1 + weight * (1 / factor - 1)) - 1, message)


def _terms(ratio: float) -> str:
    fraction = Fraction(ratio).limit_denominator(1000)
    return f"{fraction.numerator} for {fraction.denominator}"
