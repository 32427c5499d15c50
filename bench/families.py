"""The provider's baskets, each in 3 return types and 4 currencies, and their levels worked out by numpy.

Every share pays a dividend each quarter, so on any day most baskets have a member whose price differs between
their return types. Rates are rounded pair by pair, so a series is not another one times a rate.
"""

from collections.abc import Iterator
from datetime import date, timedelta
from decimal import ROUND_HALF_UP, Decimal
from itertools import product
from typing import Any

import numpy as np

from bench.provider import DAY, PAIRS, RATES, SHARES, Provider, decimals
from calc.intraday.arrays import Floats, Ints
from calc.times import parse_time

# Of each return type, the part of a dividend that it reinvests.
RETURNS = {"PR": 0, "NTR": 0.85, "GTR": 1}
CURRENCIES = "USD", "EUR", "GBP", "CHF"
BASE_DATE, START_NS = DAY - timedelta(days=1), parse_time(f"{DAY}T08:00:00Z")
_BASE_LEVEL, _FX_PLACES, _DIVIDEND, _QUARTER_DAYS = 1000, 6, 0.25, 91
# By quote currency.
_EXCHANGES = "XNYS", "XETR", "XLON", "XASX", "XNZE", "XTSE", "XSWX", "XSES"
Record = dict[str, Any]


class Families:
    """`series` are by basket, then return type, then currency, and so are `divisors` and all levels."""

    def __init__(self, provider: Provider) -> None:
        self.provider = provider
        endings = [f".{kind}.{name}".removesuffix(".USD") for kind, name in product(RETURNS, CURRENCIES)]
        self.series = [index + ending for index, ending in product(provider.ids, endings)]
        self._waits = provider.chance.integers(_QUARTER_DAYS, size=SHARES)
        opening = (provider.closes - _DIVIDEND * part * (self._waits == 0) for part in RETURNS.values())
        worths = [self._worths(prices, provider.fixings, slice(None)) for prices in opening]
        self.divisors = np.stack(worths, axis=1) / _BASE_LEVEL

    def events(self, every: str, to: str) -> Iterator[Record]:
        """All up to the base date's close. The window is from `START_NS` to the time of day `to`."""
        provider, hours = self.provider, {"2020-01-01": ["08:00", "20:00"]}
        for name in _EXCHANGES:
            days = {"first": "2020-01-01", "last": "2030-01-01", "hours": hours}
            yield {"table": "calendars", "name": name, "timezone": "UTC", **days}
        yield {
            "table": "instruments",
            "instrument": provider.names,
            "currency": np.array(list(RATES))[provider.currencies].tolist(),
            "exchange": np.array(_EXCHANGES)[provider.currencies].tolist(),
            "timezone": "UTC",
            "country": "US",
        }
        ex_dates = [str(DAY + timedelta(wait)) for wait in self._waits.tolist()]
        dividends = {"instrument": provider.names, "ex_date": ex_dates, "amount": str(_DIVIDEND)}
        yield {"table": "actions", "type": "dividend", **dividends}
        yield from self.closes(BASE_DATE, provider.closes, provider.fixings)
        terms = {
            "formula": "divisor",
            "currency": CURRENCIES[0],
            "currencies": CURRENCIES[1:],
            "returns": list(RETURNS),
            "withholding": {"US": "0.15"},
            "rounding": {"fx": _FX_PLACES},
            "base_date": str(BASE_DATE),
            "base_level": _BASE_LEVEL,
            "calendar": "weekdays",
            "intraday": {"from": "08:00", "to": to, "timezone": "UTC", "every": every},
        }
        for index, held, counts in zip(provider.ids, provider.holdings, provider.counts, strict=True):
            members = {"instrument": [provider.names[at] for at in held.tolist()], "shares": counts.tolist()}
            yield {"table": "members", "date": str(BASE_DATE), "index": index, **members}
            yield {"table": "definitions", "definition": {"id": index, "name": index, **terms}}

    def closes(self, day: date, prices: Floats, rates: Floats) -> Iterator[Record]:
        yield {
            "table": "closes",
            "date": str(day),
            "instrument": self.provider.names,
            "price": prices.tolist(),
        }
        yield {"table": "fixings", "date": str(day), "pair": PAIRS, "rate": rates[1:].tolist()}

    def converted(self, prices: Floats, rates: Floats) -> Floats:
        """By currency, each share's price in it. `rates` are dollars per unit."""
        dollars, step = dict(zip(RATES, decimals(rates), strict=True)), Decimal(1).scaleb(-_FX_PLACES)
        crosses = [
            [float((rate / dollars[name]).quantize(step, ROUND_HALF_UP)) for rate in dollars.values()]
            for name in CURRENCIES
        ]
        return prices * np.array(crosses)[:, self.provider.currencies]

    def levels(self, prices: Floats, rates: Floats, baskets: Ints | slice = slice(None)) -> dict[str, str]:
        """By series, on the day after the base date, once every member has a price."""
        levels = self._worths(prices, rates, baskets)[:, None, :] / self.divisors[baskets]
        numbers = np.arange(self.divisors.size).reshape(self.divisors.shape)[baskets]
        return {self.series[n]: f"{level:.2f}" for n, level in zip(numbers.flat, levels.flat, strict=True)}

    def _worths(self, prices: Floats, rates: Floats, baskets: Ints | slice) -> Floats:
        held, counts = self.provider.holdings[baskets], self.provider.counts[baskets]
        return np.stack([(counts * each[held]).sum(axis=1) for each in self.converted(prices, rates)], axis=1)
