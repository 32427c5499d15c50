"""The prices at which an index counts its bonds: the bid, or the ask on entry (bond guideline, 1.4)."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from calc.arithmetic import ZERO, round_half_up
from calc.bonds.position import Position
from calc.closing.session import Session
from calc.errors import DataError


class Bid(NamedTuple):
    price: Decimal
    date: date
    source: str


def bid_of(
    session: Session, instrument: str, decided: Mapping[str, Decimal], last: Decimal | None = None
) -> Bid:
    """The committee's price, else the newest one known. `last` serves a bond that has never had a price."""
    day, places = session.priced, session.definition.rounding.price
    if instrument in decided:
        return Bid(round_half_up(decided[instrument], places), day, "decision")
    known = session.market.prices.last(instrument, day)
    if known is None:
        if last is None:
            raise DataError(f"{instrument} has no price on or before {day}: add its bid to closes")
        session.notice("fallback", f"{instrument} has no close on {day}: its value in the exchange is used")
        return Bid(last, day, "theoretical")
    if (known.date, known.source) != (day, "close"):
        used = "last trade" if known.source == "last_trade" else "close"
        session.notice("fallback", f"{instrument} has no close on {day}: the {used} of {known.date} is used")
    return Bid(round_half_up(known.price, places), known.date, known.source)


def spread_of(session: Session, instrument: str, bid: Bid) -> Decimal:
    """What an entrant costs above `bid`, from the ask that was quoted with it."""
    closes = session.market.prices.closes.get(bid.date)
    if bid.source != "close" or closes is None or instrument not in closes.asks:
        session.notice("fallback", f"{instrument} has no ask on {session.priced}: it enters at its bid")
        return ZERO
    ask = round_half_up(closes.asks[instrument], session.definition.rounding.price)
    if ask < bid.price:
        session.notice(
            "crossed_quote", f"{instrument} enters at an ask of {ask}, below its bid of {bid.price}"
        )
    return ask - bid.price


def marked(session: Session, positions: Mapping[str, Position]) -> dict[str, Position]:
    """The positions at the day's bids."""
    decided = session.decided_prices()
    return {
        name: held
        if held.redeemed
        else replace(held, price=bid_of(session, name, decided, held.price).price, offset=ZERO)
        for name, held in positions.items()
    }
