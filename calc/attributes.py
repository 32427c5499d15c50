"""An instrument's attributes, given or computed, as they were known at one close."""

import re
from calendar import monthrange
from collections import defaultdict
from collections.abc import Collection
from datetime import date
from decimal import Decimal
from functools import cached_property
from operator import mul

from calc.actions.ex_price import theoretical_price
from calc.arithmetic import ONE, ZERO, round_half_up
from calc.definitions.definition import Definition
from calc.errors import DataError
from calc.inputs.action_types import ActionKind
from calc.inputs.fields import to_date, to_number
from calc.inputs.prices import Closes
from calc.market.currencies import major, unit
from calc.market.market import Market
from calc.market.suspensions import last_traded, suspension, traded_closes
from calc.series_context import SeriesContext

_TRADED = re.compile(r"(average_value_traded|average_volume|turnover)_([1-9]|1[0-2])m")


class MissingData(DataError):
    """Something that a rule needs was not known on the day."""


def add_months(day: date, months: int) -> date:
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))


def no_price(instrument: str, day: date) -> MissingData:
    message = f"{instrument} has no price on or before {day}: add one to closes"
    return MissingData(message, "no_price", instrument=instrument, date=day)


class Attributes:
    """Reads attributes at the close of `day`. Stakes that `members` hold in each other do not float."""

    def __init__(
        self, definition: Definition, market: Market, day: date, members: Collection[str] = ()
    ) -> None:
        self.definition = definition
        self.market = market
        self.day = day
        self.members = members
        self._rates: dict[tuple[str, str], Decimal] = {}

    def text(self, instrument: str, name: str) -> str | None:
        known = self.market.attribute(instrument, name, self.day)
        if name == "exchange":
            actions = self.market.actions.non_cash(instrument, (known and known[0]) or date.min, self.day)
            if exchanges := [row.terms["exchange"] for row in actions if row.type == "listing_change"]:
                return exchanges[-1]
        return known[1] if known else None

    def date_of(self, instrument: str, name: str) -> date | None:
        text = self.text(instrument, name)
        try:
            return None if text is None else to_date(text)
        except ValueError as error:
            raise _bad_attribute(instrument, name, f": {error}") from None

    def number(self, instrument: str, name: str, currency: str | None = None) -> Decimal | None:
        """A given or computed number. Sums of money come in `currency`, by default the index's.

        A given sum is in the instrument's major currency, and beats the computed one.
        """
        if name == "shares":
            return self._shares(instrument)
        if name == "free_float":
            return self._free_float(instrument)
        value = self._parsed(instrument, name, self.text(instrument, name))
        traded = _TRADED.fullmatch(name)
        is_money = traded[1] != "average_volume" if traded else False
        if value is None and traded:
            value = self._traded(instrument, traded[1], int(traded[2]))
        if name in ("price", "market_cap", "free_float_market_cap"):
            is_money, value = True, self._price_or_cap(instrument, name) if value is None else value
        if value is None or not (is_money or currency):
            return value
        return value * self.rate(self.currency(instrument), currency)

    def required(self, instrument: str, name: str, currency: str | None = None) -> Decimal:
        value = self.number(instrument, name, currency)
        if value is None:
            message = f"{instrument} has no {name} on {self.day}: {self.hint_for(name)}"
            raise MissingData(message, "no_attribute", instrument=instrument, column=name, date=self.day)
        return value

    def hint_for(self, name: str) -> str:
        """Where a user can supply an attribute."""
        for way in self.definition.attributes.get(name, ()):
            if way.measure:
                since = add_months(self.day, -way.months)
                return f"its {way.measure} needs closes from {since} on, also of any company that it spun off"
            if way.is_computed:
                return f"it needs a number for each of {', '.join(sorted({*way.z_scores, *way.product}))}"
        if _TRADED.fullmatch(name):
            return "give volume in closes, or add the column to reference"
        if name.endswith("market_cap"):
            return "it needs closes, shares and (for a free-float one) free_float on that day"
        return "add the column to instruments or reference"

    def currency(self, instrument: str) -> str:
        return self.market.currency(instrument, self.day)

    def price(self, instrument: str) -> Decimal | None:
        """The close in the quote currency, or else the last price, taken through the actions since."""
        price = self._decided_prices.get(instrument)
        if price is None and not suspension(self.market, instrument, self.day):
            price = self.market.prices.closes_on(self.day).get(instrument)
        if price is not None:
            return round_half_up(price, self.definition.rounding.price)
        last = last_traded(self.market, instrument, self.day)
        return theoretical_price(self.context, instrument, last) if last else None

    def value(self, instrument: str) -> Decimal:
        """One share in the index currency."""
        currency, price = self.currency(instrument), self.price(instrument)
        if not price:
            raise no_price(instrument, self.day)
        return price * unit(currency) * self.rate(currency)

    def values(self, instruments: Collection[str]) -> list[Decimal]:
        """The `value` of each."""
        closes = traded_closes(self.market, instruments, self.day, self.definition.rounding.price)
        if len(closes) < len(instruments) or self._decided_prices or not all(closes.values()):
            return list(map(self.value, instruments))
        currencies = self.market.currencies(instruments, self.day)
        rates = {currency: unit(currency) * self.rate(currency) for currency in dict.fromkeys(currencies)}
        return list(map(mul, closes.values(), map(rates.__getitem__, currencies)))

    def rate(self, source: str, target: str | None = None) -> Decimal:
        pair = major(source), major(target or self.definition.currency)
        if pair not in self._rates:
            try:
                rate = self.market.rates(self.day, self.definition.fixing).rate(*pair)
            except DataError as gap:
                raise MissingData(str(gap), gap.code, **gap.values) from None
            self._rates[pair] = round_half_up(rate, self.definition.rounding.fx)
        return self._rates[pair]

    def _parsed(self, instrument: str, name: str, text: str | None) -> Decimal | None:
        try:
            return None if text is None else to_number(text)
        except ValueError as error:
            raise _bad_attribute(instrument, name, f" on {self.day}: {error}") from None

    @cached_property
    def context(self) -> SeriesContext:
        """The context in which actions are valued at this close, gross of tax."""
        return SeriesContext(self.definition, self.market, "GTR", self.day, self.day, self.day)

    @cached_property
    def _decided_prices(self) -> dict[str, Decimal]:
        decisions = self.market.decisions(self.definition.id).get(self.day) or ()
        decided = [(row.instrument, row.price) for row in decisions if row.decision == "price"]
        return {name: price for name, price in decided if name and price is not None}

    def _shares(self, instrument: str) -> Decimal | None:
        known = self.market.attribute(instrument, "shares", self.day)
        if known is None:
            return None
        # A count without a date is the base date's.
        since = known[0] or self.definition.base_date
        count, split_ratio = Decimal(known[1]), self.market.actions.split_ratio
        count *= split_ratio(instrument, since, self.day)
        return count if since <= self.day else count / split_ratio(instrument, self.day, since)

    def _free_float(self, instrument: str) -> Decimal | None:
        """The given free float, unless the shareholdings are newer."""
        known = self.market.attribute(instrument, "free_float", self.day)
        holdings = self.market.shareholdings(instrument, self.day)
        if holdings and (known is None or (known[0] or date.min) < max(row.date for row in holdings)):
            value = self._free_float_from_holdings(instrument)
        elif known:
            value = Decimal(known[1])
        else:
            return None
        return round_half_up(value, self.definition.traits.free_float_places)

    def _free_float_from_holdings(self, instrument: str) -> Decimal:
        """What is left after blocks, insiders and a parent in the index (GPR procedures, 2.6)."""
        rules = self.definition.weighting.free_float
        stakes: dict[str, Decimal] = defaultdict(Decimal)
        floating: dict[str, Decimal] = defaultdict(Decimal)
        for row in self.market.shareholdings(instrument, self.day):
            kind = _keyword_key(row.attributes.get("kind", ""))
            if kind not in map(_keyword_key, rules.always):
                entity = row.attributes.get("entity", row.holder)
                stakes[entity] += row.stake
                if kind not in map(_keyword_key, rules.never) and row.holder not in self.members:
                    floating[entity] += row.stake
        held = sum((stake - floating[name] * (stake <= rules.block) for name, stake in stakes.items()), ZERO)
        if held > 1:
            message = f"the shareholdings of {instrument} add up to more than 1 on {self.day}"
            raise DataError(message, "stakes_above_one", instrument=instrument, date=self.day)
        return ONE - held

    def _price_or_cap(self, instrument: str, name: str) -> Decimal | None:
        shares = ONE if name == "price" else self._shares(instrument)
        free_float = self._free_float(instrument) if name == "free_float_market_cap" else ONE
        if shares is None or free_float is None or (price := self.price(instrument)) is None:
            return None
        return price * unit(self.currency(instrument)) * shares * free_float

    def _traded(self, instrument: str, measure: str, months: int) -> Decimal | None:
        """The volume or value traded in the last `months`. A close without a volume does not count."""
        start = add_months(self.day, -months)
        days = [closes for _, closes in self.market.prices.closes.between(start, self.day)]
        known = [closes for closes in days if instrument in closes.volumes]
        if not known:
            return None
        count = 1 if measure == "turnover" else len(known) + self._untraded_days(instrument, start, days)
        if measure == "average_volume":
            return sum((closes.volumes[instrument] for closes in known), ZERO) / count
        values = {closes.date: closes.volumes[instrument] * closes.prices[instrument] for closes in known}
        for action in self.market.actions.of_kind(ActionKind.REDENOMINATION, start, self.day):
            if action.instrument == instrument:
                values |= {day: value * action.ratio for day, value in values.items() if day < action.ex_date}
        return sum(values.values(), ZERO) * unit(self.currency(instrument)) / count

    def _untraded_days(self, instrument: str, start: date, days: list[Closes]) -> int:
        """The days since its listing on which others of its exchange have a close, and it has none."""
        absent = [closes for closes in days if instrument not in closes.prices]
        if absent and not self.market.prices.last(instrument, start):
            listed = next(closes.date for closes in days if instrument in closes.prices)
            absent = [closes for closes in absent if closes.date > listed]
        row = self.market.instruments[instrument]
        return sum(
            not day.prices.keys().isdisjoint(self._venues[row.exchange, major(row.currency)])
            for day in absent
        )

    @cached_property
    def _venues(self) -> dict[tuple[str | None, str], list[str]]:
        """The instruments of each market. The currency tells markets apart where no exchange is named."""
        venues = defaultdict(list)
        for name, row in self.market.instruments.items():
            venues[row.exchange, major(row.currency)].append(name)
        return venues


def _keyword_key(keyword: str) -> str:
    """What `Lock-up` and `lock_up` have in common."""
    return "".join(filter(str.isalnum, keyword.casefold()))


def _bad_attribute(instrument: str, name: str, detail: str) -> DataError:
    return DataError(f"{name} of {instrument}{detail}", "bad_attribute", instrument=instrument, column=name)
