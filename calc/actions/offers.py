"""What the holders of a takeover's target receive."""

from decimal import Decimal

from calc.arithmetic import ZERO, round_half_up
from calc.closing.session import Session, refusal
from calc.inputs.actions import Action


def shares_offered(offer: Action) -> Decimal:
    """The buyer's shares per share of the target. Where holders may elect, they take the cash."""
    return ZERO if offer.flag("election") else offer.ratio


def offer_price(session: Session, offer: Action, currency: str) -> Decimal | None:
    """Cash plus the buyer's shares at their close, in the target's `currency` (RX guide, 2.2.2).

    None if the action has no terms.
    """
    shares = shares_offered(offer)
    if offer.amount is None and not shares:
        return None
    cash = session.convert(offer.amount or ZERO, offer.currency or currency, currency)
    return cash + shares * _buyer_close(session, offer, currency) if shares else cash


def _buyer_close(session: Session, offer: Action, currency: str) -> Decimal:
    market, buyer = session.market, offer.other or ""
    known = market.prices.last(buyer, session.priced)
    if known is None:
        raise refusal(offer, f"pays in shares of {buyer}, which has no close. Add one, or give the price")
    close = round_half_up(known.price, session.definition.rounding.price)
    # Terms count the buyer's shares as they were before the ex-date.
    if known.date >= offer.ex_date:
        close *= market.actions.split_ratio(buyer, session.previous, known.date)
    return session.convert(close, market.currency(buyer, known.date), currency)
