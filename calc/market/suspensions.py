"""Suspended shares, whose last close a vendor may repeat day after day."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from heapq import merge
from itertools import filterfalse
from operator import attrgetter

from calc.arithmetic import WORKING, all_rounded, settled
from calc.inputs.action_types import ActionKind
from calc.market.market import Market
from calc.market.price_history import KnownPrice

_DAY = timedelta(days=1)


@dataclass(frozen=True, slots=True)
class Suspension:
    """A suspension in force `since` a date. `last` is the price at which trading stopped, if it is known."""

    since: date
    last: KnownPrice | None


def suspension(market: Market, instrument: str, day: date) -> Suspension | None:
    """The suspension that neither a resumption nor a new price has ended by the close of `day`."""
    for since in _starts(market, instrument, day):
        if _first_new_price(market, instrument, since, day) is None:
            return Suspension(since, _stopped_at(market, instrument, since))
    return None


def traded_closes(
    market: Market, instruments: Iterable[str], day: date, places: int | None
) -> dict[str, Decimal]:
    """The rounded closes of those instruments that have one on `day`, and have never been suspended."""
    closes = market.prices.closes_on(day)
    halted = {row.instrument for row in market.actions.of_kind(ActionKind.SUSPENSION, date.min, day)}
    names = list(filter(closes.__contains__, filterfalse(halted.__contains__, instruments)))
    return dict(zip(names, all_rounded(map(closes.__getitem__, names), places), strict=True))


def telling_prices(market: Market, day: date) -> dict[date, set[str]]:
    """By date, the instruments whose prices up to `day` tell where a suspension began and if it has ended."""
    found: dict[date, set[str]] = {}
    for name in {action.instrument for action in market.actions if action.kind is ActionKind.SUSPENSION}:
        for since in _starts(market, name, day):
            before, end = market.prices.last(name, since - _DAY), _first_new_price(market, name, since, day)
            for price in _prices(market, name, (before.date if before else since) - _DAY, end or day):
                found.setdefault(price.date, set()).add(name)
    return found


def last_traded(market: Market, instrument: str, day: date) -> KnownPrice | None:
    """The newest price up to `day` that is not a suspended share's repeated close."""
    halt = suspension(market, instrument, day)
    return (halt and halt.last) or market.prices.last(instrument, day)


def _starts(market: Market, instrument: str, day: date) -> list[date]:
    """The first days of the suspensions that no resumption has ended by `day`."""
    starts: list[date] = []
    for action in market.actions.non_cash(instrument, date.min, day):
        if action.kind is ActionKind.SUSPENSION:
            starts.append(action.ex_date)
        elif action.kind is ActionKind.RESUMPTION:
            starts.clear()
    return starts


def _stopped_at(market: Market, instrument: str, since: date) -> KnownPrice | None:
    # Trading may have stopped in the course of the first day.
    before, first = market.prices.last(instrument, since - _DAY), market.prices.last(instrument, since)
    return before if before and first and _repeats(market, instrument, before, first) else first


def _first_new_price(market: Market, instrument: str, since: date, day: date) -> date | None:
    """The first day after `since` whose price repeats neither the one of `since` nor the one before it."""
    first = previous = _stopped_at(market, instrument, since)
    for price in _prices(market, instrument, since, day):
        first, previous = first or price, previous or price
        if not (_repeats(market, instrument, first, price) or _repeats(market, instrument, previous, price)):
            return price.date
        previous = price
    return None


def _repeats(market: Market, instrument: str, last: KnownPrice, later: KnownPrice) -> bool:
    """Whether `later` is the `last` price again, as it was or adjusted for the splits since."""
    if later.price == last.price:
        return True
    ratio = market.actions.split_ratio(instrument, last.date, later.date)
    return settled(WORKING.multiply(later.price, ratio)) == last.price


def _prices(market: Market, instrument: str, after: date, until: date) -> Iterator[KnownPrice]:
    """The closes of a period, and the last trades of the days that have none, oldest first."""
    prices = market.prices
    closes = (
        KnownPrice(day, closes.prices[instrument], "close")
        for day, closes in prices.closes.between(after, until)
        if instrument in closes.prices
    )
    trades = (
        KnownPrice(day, trades[instrument], "last_trade")
        for day, trades in prices.last_trades.between(after, until)
        if instrument in trades and instrument not in prices.closes_on(day)
    )
    return merge(closes, trades, key=attrgetter("date"))
