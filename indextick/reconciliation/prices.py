"""The gaps that a price or an exchange rate leaves for as long as the two sides have it otherwise."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from calc.intraday.arrays import Floats
from indextick.history.positions import Positions
from indextick.reconciliation.causes import Cause, percent
from indextick.reconciliation.intervals import Interval

_HALF_CENT = 0.005


def stale_causes(interval: Interval) -> Iterator[Cause]:
    """What their level would be off by if they still had the last close of a member, or the last rate."""
    opening, closing = interval.days[-1].opening, interval.days[-1].closing
    prices, rates = opening.by_name(opening.prices), opening.by_name(opening.rates)
    by_currency: dict[str, float] = defaultdict(float)
    weights = closing.points / closing.level
    for name, currency, weight, price, rate in zip(
        closing.names, closing.currencies, weights, closing.prices, closing.rates, strict=True
    ):
        if name in prices and price and rate:
            message = f"They have the previous close of {name}, {prices[name]:.8g}, and we {price:.8g}."
            yield Cause("price", name, weight * (prices[name] / price - 1), message, rank=2)
            by_currency[currency] += weight * (rates[name] / rate - 1)
    if before := interval.history.holdings.get(interval.start):
        yield Cause(
            "price", "", before.closing.level / closing.level - 1, "They repeat their previous level."
        )
    for currency, effect in by_currency.items():
        yield Cause("rate", currency, effect, f"They have the previous day's rate of {currency}.", rank=1)


def passing_cause(interval: Interval, level_gap: float) -> Cause:
    """For a difference in the levels that goes away again, and of which no more is known."""
    if not interval.days:
        return Cause("price", "", level_gap, "It goes away again, as a price's or a rate's does.", False)
    closing = interval.days[-1].closing
    points = level_gap * closing.level
    has_rates = len(set(closing.currencies)) > 1 or not np.allclose(closing.rates, 1)
    what = f"Their level is {abs(points):.3g} {'higher' if points > 0 else 'lower'}, and then as before"
    if has_rates:
        return Cause(
            "price", "", level_gap, f"{what}: a price or a rate. Their members would tell which.", False
        )
    per_unit = closing.points / np.where(closing.prices, closing.prices, np.inf)
    if abs(points) <= _HALF_CENT * np.median(per_unit) + interval.noise * closing.level:
        return Cause("rounding", "", level_gap, f"{what}: as if one side had rounded a close to the cent.")
    return Cause("price", "", level_gap, f"{what}: {_price_difference(closing, per_unit, points)}.")


def _price_difference(closing: Positions, per_unit: Floats, points: float) -> str:
    if np.allclose(per_unit, per_unit[0]):
        return f"the closes differ by {abs(points) / per_unit[0]:.2f} in all. Their members would tell whose"
    largest = int(np.argmax(closing.points))
    size = percent(abs(points) / closing.points[largest])
    return f"a close differs, by {size} if it is that of the largest member. Their members would tell whose"
