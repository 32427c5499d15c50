"""What their own lists of members show: other prices, other rates and other holdings."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from statistics import median
from typing import NamedTuple

import polars as pl

from calc.explanation.closed_day import member_of
from indextick.history.positions import Positions
from indextick.history.series import SeriesHistory
from indextick.reconciliation.causes import Cause
from indextick.reconciliation.intervals import Interval, value_of
from indextick.reconciliation.tilts import Tilt, described, drifted

# A weight may differ by this part of itself, and by a last place of two decimals of a percent.
_SAME_HOLDING, _SAME_WEIGHT = 0.002, 0.00006
_SAME_PRICE = 1e-7


class Member(NamedTuple):
    weight: float | None
    shares: float | None
    price: float | None
    rate: float | None


class TheirMembers:
    def __init__(self, history: SeriesHistory, rows: pl.DataFrame | None) -> None:
        self._history = history
        self.lists: dict[date, dict[str, Member]] = defaultdict(dict)
        columns = "date", "instrument", *Member._fields
        for day, name, *numbers in () if rows is None else rows.sort("date").select(columns).iter_rows():
            self.lists[day][name] = Member(*numbers)
        self.lists = {day: _with_payments_folded(listed, history, day) for day, listed in self.lists.items()}

    def quote_causes(self, interval: Interval) -> Iterator[Cause]:
        """The prices and rates whose difference from ours has changed over the interval."""
        closing, weights = interval.days[-1].closing, interval.days[-1].closing.weights()
        (prices, rates), (prices_before, rates_before) = map(self._ratios, (interval.day, interval.start))
        ours, currencies = (
            closing.by_name(closing.prices),
            dict(zip(closing.names, closing.currencies, strict=True)),
        )
        for name in sorted((prices.keys() | prices_before.keys()) & weights.keys()):
            now, before = prices.get(name, 1), prices_before.get(name, 1)
            message = f"They have {name} at {ours[name] * now:.8g}, and we at {ours[name]:.8g}."
            message = message if name in prices else f"Their close of {name} differed on {interval.start}."
            yield Cause(
                "price",
                name,
                weights[name] * (now - 1) - interval.weights.get(name, 0) * (before - 1),
                message,
            )
        for currency in sorted(rates.keys() | rates_before.keys()):
            now, before = rates.get(currency, 1), rates_before.get(currency, 1)
            held, held_before = (
                sum(weight for name, weight in side.items() if currencies.get(name) == currency)
                for side in (weights, interval.weights)
            )
            message = (
                f"Their rate of {currency} is {abs(now - 1):.3%} {'above' if now > 1 else 'below'} ours."
            )
            message = (
                message if currency in rates else f"Their rate of {currency} differed on {interval.start}."
            )
            yield Cause("rate", currency, held * (now - 1) - held_before * (before - 1), message)

    def tilts(self, intervals: Sequence[Interval], place: int) -> Iterator[Tilt]:
        """By their list of the interval's end, and by their last one before it."""
        interval, dates = intervals[place], list(self.lists)
        if extra := self.differences(interval.day, interval.days[-1].closing):
            yield described(drifted(extra, [interval], -1), interval.weights)
        last = dates[at - 1] if (at := bisect_right(dates, interval.start)) else None
        if (
            last
            and (held := self._history.holdings.get(last))
            and (extra := self.differences(last, held.after))
        ):
            passed = [each for each in intervals[:place] if each.start >= last and each.days]
            yield described(drifted(extra, passed), interval.weights)

    def differences(self, day: date, ours: Positions) -> dict[str, float]:
        """What their list of that day holds beyond `ours`, as fractions of our index, at our prices."""
        weights, values = ours.weights(), self._values(day, ours)
        if not (
            common := [values[name] / weights[name] for name in values if weights.get(name) and values[name]]
        ):
            return {}
        scale = median(common)
        extra = {name: values.get(name, 0) / scale - weights.get(name, 0) for name in {*values, *weights}}
        return {
            name: part
            for name, part in sorted(extra.items())
            if abs(part) > _SAME_HOLDING * weights.get(name, 0) + _SAME_WEIGHT
            and not name.startswith("cash ")
        }

    def _values(self, day: date, ours: Positions) -> dict[str, float]:
        """Their holdings' worth in any unit. A list of names alone is taken to have our weights."""
        listed, weights, (prices, rates) = self.lists.get(day, {}), ours.weights(), self._ratios(day)
        quoted = zip(ours.names, ours.currencies, strict=True)
        prices = {name: prices.get(name, 1) * rates.get(currency, 1) for name, currency in quoted}
        if all(member.weight is not None for member in listed.values()):
            return {name: (member.weight or 0) / prices.get(name, 1) for name, member in listed.items()}
        if all(member.shares is not None for member in listed.values()):
            values = ours.by_name(ours.prices * ours.rates)
            worth = {name: values.get(name) or value_of(self._history, name, day) or 0 for name in listed}
            return {name: (member.shares or 0) * worth[name] for name, member in listed.items()}
        return {name: weights.get(name, 1 / len(listed)) for name in listed}

    def _ratios(self, day: date) -> tuple[Mapping[str, float], Mapping[str, float]]:
        """Their prices by instrument, and their rates by currency, over ours. Only those that differ."""
        listed, held = self.lists.get(day), self._history.holdings.get(day)
        if not listed or not held:
            return {}, {}
        ours, prices, rates = held.closing, {}, {}
        for name, currency, price, rate in zip(
            ours.names, ours.currencies, ours.prices, ours.rates, strict=True
        ):
            if (member := listed.get(name)) and member.price and price:
                prices[name] = _nearest_one(member.price / price * unit for unit in (1, 100, 0.01))
            if member and member.rate and rate:
                spellings = (
                    quoted * unit for quoted in (member.rate, 1 / member.rate) for unit in (1, 100, 0.01)
                )
                rates[currency] = _nearest_one(quoted / rate for quoted in spellings)
        differing = (
            {key: ratio for key, ratio in each.items() if abs(ratio - 1) > _SAME_PRICE}
            for each in (prices, rates)
        )
        return next(differing), next(differing)


def _with_payments_folded(listed: dict[str, Member], history: SeriesHistory, day: date) -> dict[str, Member]:
    """An export has rows of their own for a member's payments, which our weight of it includes."""
    if not (held := history.holdings.get(day)):
        return listed
    for name in listed.keys() - history.market.instruments.keys():
        if (payer := member_of(name, held.closing.names)) != name:
            member, paid = listed.get(payer, Member(0, 0, None, None)), listed.pop(name).weight
            is_weighed = member.weight is not None and paid is not None
            listed[payer] = member._replace(weight=(member.weight or 0) + (paid or 0) if is_weighed else None)
    return listed


def _nearest_one(ratios: Iterator[float]) -> float:
    """A file may have pence for pounds, or a rate the other way round."""
    return min(ratios, key=lambda ratio: max(ratio, 1 / ratio))
