"""The price at which each member counts, with the fallbacks for one that is missing."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal
from itertools import filterfalse
from operator import itemgetter

from calc.actions.ex_price import theoretical_price
from calc.arithmetic import ZERO, all_rounded, round_half_up
from calc.errors import DataError
from calc.formulas.basket import Basket, PriceOrigin, Quote, without
from calc.market.calendars import exchange_is_open
from calc.market.currencies import find_rate, major, unit
from calc.market.price_history import KnownPrice
from calc.market.rates import pinned
from calc.market.suspensions import suspension, traded_closes
from calc.series_context import SeriesContext
from calc.values import shown

_DAY = timedelta(days=1)
# The prices that a suspended member keeps, whatever close a vendor repeats.
SET_PRICES = ("theoretical", "decision")


def mark_to_market(context: SeriesContext, basket: Basket) -> None:
    """Move the basket to the day's closes and fixings."""
    closes, decided = context.market.prices.closes_on(context.price_day), context.decided_prices()
    prices, missing = _member_closes(context, basket.columns.instruments)
    unquoted = (*missing, *filter(closes.get, basket.frozen))
    others = {name: _fallback(context, basket, name) for name in unquoted}
    resumed = []
    for name in basket.suspended:
        origin = basket.origins.get(name)
        if _has_new_price(context, name, origin):
            # A price of the first day is the one at which trading stopped.
            resumed += [] if suspension(context.market, name, context.day) else [name]
        elif origin and origin.source in SET_PRICES and (name in closes or name not in basket.insolvent):
            others[name] = basket.prices[name], origin
    for name in filter(prices.__contains__, decided):
        others[name] = decided[name], PriceOrigin(context.day, "decision")
    if others:
        prices = prices | {name: price for name, (price, _) in others.items()}
    origins = {name: origin for name, (_, origin) in others.items()}
    basket.prices, basket.origins, basket.suspended = prices, origins, without(basket.suspended, resumed)
    conversion = context.conversion(basket.rates)
    basket.rates, basket.fixings = conversion.values, conversion.fixings


def add_members(context: SeriesContext, basket: Basket, quotes: dict[str, Quote]) -> None:
    """Add members without shares. The others keep the rates at which they were last valued."""
    basket.add_members(quotes)
    currencies = set(basket.currencies.values())
    if currencies != basket.rates.keys():
        conversion = context.conversion(currencies)
        known = {major(name): rate / unit(name) for name, rate in basket.rates.items()}
        basket.rates = {
            name: basket.rates.get(name)
            or (known[major(name)] * unit(name) if major(name) in known else rate)
            for name, rate in conversion.values.items()
        }
        target, used = context.definition.currency, {}
        for source in set(map(major, currencies)) - {target}:
            fixings = basket.fixings if source in known else conversion.fixings
            used[source] = find_rate(fixings, source, target) or ZERO
        basket.fixings = pinned(conversion.fixings | basket.fixings, used, target)


def admit(context: SeriesContext, basket: Basket, entrants: Collection[str]) -> None:
    """Add members without shares, at the prices of the close of `context.price_day`."""
    day, decided = context.price_day, context.decided_prices()
    closes, places = context.market.prices.closes_on(day), context.definition.rounding.price
    traded = traded_closes(context.market, filterfalse(decided.__contains__, entrants), day, places)
    quotes = dict(
        zip(traded, map(Quote, traded.values(), context.market.currencies(traded, day)), strict=True)
    )
    for name in filterfalse(traded.__contains__, entrants):
        currency, halt = context.market.currency(name, day), suspension(context.market, name, day)
        if halt and halt.last:
            basket.suspended = basket.suspended | {name: halt.since}
        if name in decided:
            quotes[name] = Quote(decided[name], currency, PriceOrigin(day, "decision"))
        elif (
            halt and halt.last and (carried := _carried(context, name, halt.last))[1].source == "theoretical"
        ):
            quotes[name] = Quote(carried[0], currency, carried[1])
        elif name in closes:
            quotes[name] = Quote(round_half_up(closes[name], places), currency)
        else:
            quotes[name] = _last_quote(context, name, currency)
    add_members(context, basket, quotes)


def trading_again(context: SeriesContext, basket: Basket) -> list[str]:
    """The frozen members that have had another price since: relisted, or their ticker reused."""
    found = []
    for name in basket.frozen:
        known = context.market.prices.last(name, context.price_day, _replaced_from(basket.origins[name]))
        if known and round_half_up(known.price, context.definition.rounding.price) != basket.prices[name]:
            found.append(name)
    return found


def _has_new_price(context: SeriesContext, name: str, origin: PriceOrigin | None) -> bool:
    """Whether a suspended member has had a price since the last close that does not repeat the one before."""
    prices = context.market.prices
    latest = prices.last(name, context.day, context.previous + _DAY)
    before = latest and prices.last(name, context.previous)
    if latest is None or (before and before.price == latest.price):
        return False
    halt = suspension(context.market, name, context.day)
    if halt is None or halt.last is None:
        return True
    # Trading may have stopped on a day off, before the ex-date of an action that has applied since.
    is_cum = origin is not None and origin.source == "theoretical" and halt.last.date < origin.date
    return halt.last.date > context.previous and not is_cum


def _replaced_from(origin: PriceOrigin) -> date:
    """The first day whose market price takes the place of a price with this origin."""
    return origin.date + _DAY if origin.source in ("decision", "written_off") else origin.date


def _member_closes(context: SeriesContext, names: tuple[str, ...]) -> tuple[dict[str, Decimal], list[str]]:
    """The rounded closes of `names`, and those that have none. The series of an index share the answer."""
    shared = context.shared.closes
    if shared is None or shared[0] != names:
        places = context.definition.rounding.price
        found, missing = _looked_up(context.market.prices.closes_on(context.price_day), names)
        shared = names, dict(zip(names, all_rounded(found, places), strict=True)), missing
        context.shared.closes = shared
    return shared[1:]


def _looked_up(closes: dict[str, Decimal], names: Sequence[str]) -> tuple[Sequence[Decimal], list[str]]:
    # Mostly all are there, and then one call fetches them. Of one name it would make no tuple.
    if len(names) > 1:
        with suppress(KeyError):
            return itemgetter(*names)(closes), []
    return [closes.get(name, ZERO) for name in names], [name for name in names if name not in closes]


def _fallback(context: SeriesContext, basket: Basket, name: str) -> tuple[Decimal, PriceOrigin]:
    """The day's last trade, else the last price. A theoretical price beats any from before its ex-date."""
    price, origin = basket.prices[name], basket.origins.get(name) or PriceOrigin(context.previous, "close")
    if name in basket.frozen:
        return price, origin
    if known := context.market.prices.last(name, context.day, _replaced_from(origin)):
        price = round_half_up(known.price, context.definition.rounding.price)
        origin = PriceOrigin(known.date, known.source)
    if name in basket.insolvent and not (known and known.date == context.day):
        if basket.prices[name]:
            message = f"{name} is insolvent and has no price on {context.day}: it counts as zero"
            context.notice("fallback", message, "insolvent_at_zero", instrument=name, date=context.day)
        return ZERO, PriceOrigin(context.day, "written_off")
    if name not in basket.suspended and name not in context.decided_prices():
        _notice_fallback(context, name, price, origin)
    return price, origin


def _last_quote(context: SeriesContext, name: str, currency: str) -> Quote:
    """An entrant's last price, carried through the actions since."""
    market, day = context.market, context.price_day
    known = market.prices.last(name, day)
    if known is None:
        message = f"{name} is a member from the close of {day}, but has no price by then: add a close"
        raise DataError(message, "no_price", instrument=name, date=day)
    price, origin = _carried(context, name, known)
    _notice_fallback(context, name, price, origin)
    return Quote(price, currency, origin)


def _carried(context: SeriesContext, name: str, known: KnownPrice) -> tuple[Decimal, PriceOrigin]:
    price = theoretical_price(context, name, known)
    if price == round_half_up(known.price, context.definition.rounding.price):
        return price, PriceOrigin(known.date, known.source)
    actions = context.market.actions.of(name, known.date, context.price_day)
    return price, PriceOrigin(actions[-1].ex_date, "theoretical")


def _notice_fallback(context: SeriesContext, name: str, price: Decimal, origin: PriceOrigin) -> None:
    if origin.source == "last_trade" and origin.date == context.price_day:
        used = f"its last trade of the day, {shown(price)}, is used"
        context.notice_no_close(name, used, "last_trade_used", price=price)
    elif not exchange_is_open(context.market, name, context.price_day):
        return
    elif origin.source == "theoretical":
        used = f"it keeps its theoretical price of {origin.date}"
        context.notice_no_close(name, used, "theoretical_price_used", price_date=origin.date)
    elif origin.source == "unpriced":
        used = f"it has not traded since its spin-off on {origin.date} and counts as zero"
        context.notice_no_close(name, used, "spin_off_at_zero", ex_date=origin.date)
    else:
        used = f"its price of {origin.date}, {shown(price)}, is used"
        context.notice_no_close(name, used, "earlier_price_used", price=price, price_date=origin.date)
