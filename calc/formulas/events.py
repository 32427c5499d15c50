"""Changes to a member's standing: departures, suspensions, conversions and children that get a price."""

from calendar import monthrange
from collections import defaultdict
from collections.abc import Iterable
from datetime import date, timedelta
from decimal import Decimal

from calc.arithmetic import ZERO
from calc.closing.session import Session
from calc.formulas import marking
from calc.formulas.basket import Basket, Child, Origin, Quote, without
from calc.inputs.action_types import Kind
from calc.inputs.actions import Action
from calc.review.target import Target

_DEPARTURES = (Kind.TAKEOVER, Kind.DELISTING, Kind.INSOLVENCY)


def is_departure(session: Session, action: Action) -> bool:
    """A move to an exchange that is not eligible counts as a delisting (GPR procedures, 9)."""
    eligible = session.definition.actions.exchanges
    moves_away = (
        action.type == "listing_change" and bool(eligible) and action.terms["exchange"] not in eligible
    )
    return moves_away or action.kind in _DEPARTURES


def targets_first(departures: list[Action]) -> list[Action]:
    """By date, and a buyer that leaves too only after it has paid for its target."""
    buyers = {action.other for action in departures}
    return sorted(departures, key=lambda action: (action.ex_date, action.instrument in buyers))


def reprice(session: Session, basket: Basket, action: Action, price: Decimal, formula: str = "price") -> None:
    """Value a leaver at `price`. The series bears the difference."""
    name = action.instrument
    before, value = basket.prices[name], basket.value(name)
    basket.set_price(name, price, Origin(action.ex_date, "offer"))
    basket.level += basket.shares[name] * (basket.value(name) - value) / basket.divisor
    terms = {
        "price": price,
        "amount": action.amount,
        "new": action.new,
        "old": action.old,
        "other": action.other,
    }
    inputs = {term: value for term, value in terms.items() if value is not None}
    session.adjust(name, action.type, "price", before, price, formula, inputs)


def remove(session: Session, basket: Basket, name: str, cause: str) -> None:
    inputs = {"price": basket.prices[name]}
    session.adjust(name, cause, "shares", basket.shares[name], ZERO, "leaves at price", inputs)
    basket.drop([name])
    basket.note(cause)


def freeze(session: Session, basket: Basket, name: str) -> None:
    basket.frozen = basket.frozen | {name: session.day}
    basket.origins = {name: Origin(session.previous, "close")} | basket.origins


def note_status(session: Session, basket: Basket, action: Action) -> None:
    name = action.instrument
    if action.kind is Kind.SUSPENSION:
        basket.suspended = {name: action.ex_date} | basket.suspended
        session.notice("action", f"{name} is suspended from {action.ex_date} and keeps its last price")
    elif action.kind is Kind.RESUMPTION:
        basket.suspended = without(basket.suspended, [name])
    elif action.kind is Kind.REDENOMINATION:
        before = basket.prices[name]
        quote = Quote(before * action.ratio, action.currency or "", Origin(action.ex_date, "theoretical"))
        marking.admit(session, basket, {name: quote})
        basket.note(action.type)
        inputs = {"p": before, "new": action.new, "old": action.old, "currency": action.currency}
        session.adjust(name, action.type, "price", before, quote.price, "p * new / old", inputs)


def pass_over(session: Session, actions: Iterable[Action]) -> None:
    for action in actions:
        if Kind.CASH <= action.kind <= Kind.REDENOMINATION:
            message = (
                f"the {action.type} of {action.instrument} on {action.ex_date} is left out: its price is zero"
            )
            session.notice("action", message)


def converted_quote(session: Session, basket: Basket, action: Action) -> Quote:
    """The price at which a new class is worth just what the old one was."""
    name, currency = action.instrument, session.market.currency(action.other or "", session.day)
    price = session.convert(basket.prices[name] / action.ratio, basket.currencies[name], currency)
    return Quote(price, currency, Origin(action.ex_date, "theoretical"))


def write_off_suspended(session: Session, basket: Basket, months: int) -> None:
    """Set to zero the members that have not traded for more than `months` (GPR procedures, 5.11)."""
    if not months:
        return
    last_traded = {name: origin.date for name, origin in basket.origins.items() if name not in basket.frozen}
    for name, since in basket.suspended.items():
        last_traded[name] = since - timedelta(days=1)
    for name, last in sorted(last_traded.items()):
        if session.day > _months_later(last, months) and name not in session.decided_prices():
            before = basket.prices[name]
            basket.set_price(name, ZERO, Origin(session.day, "written_off"))
            freeze(session, basket, name)
            session.adjust(
                name, "suspension", "price", before, ZERO, "0", {"last_traded": last, "months": months}
            )
            session.notice("action", f"{name} has not traded for over {months} months: it leaves at zero")


def mark_down_parents(opened: Basket, closed: Basket) -> None:
    """A parent that has not traded since the spin-off gives up the value of a child that has."""
    for name, child in closed.children.items():
        origin, ex_date = closed.origins.get(child.parent), opened.origins[name].date
        untraded = origin and (origin.date < ex_date or origin == Origin(ex_date, "theoretical"))
        if untraded and closed.prices[name] and child.parent not in closed.frozen:
            price = closed.prices[child.parent] - _per_parent_share(closed, name, child)
            closed.set_price(child.parent, max(price, ZERO), Origin(ex_date, "theoretical"))


def release_children(session: Session, basket: Basket) -> dict[str, Decimal]:
    """Let go of the children that now have a price. Returns what each parent is to reinvest per share."""
    values: dict[str, Decimal] = defaultdict(Decimal)
    for name, child in sorted(basket.children.items()):
        if not basket.prices[name]:
            continue
        basket.children = without(basket.children, [name])
        if child.goes_to == "keep":
            continue
        causes = basket.causes
        to_parent = child.goes_to == "parent" and bool(basket.prices.get(child.parent))
        if to_parent:
            values[child.parent] += _per_parent_share(basket, name, child)
        remove(session, basket, name, "spin_off")
        if to_parent:
            basket.causes = causes
    return values


def waiting_children(basket: Basket, target: Target) -> dict[str, Child]:
    """The unpriced children that stay through a review, so that their value is not lost."""
    names = target.instruments
    return {
        name: child
        for name, child in basket.children.items()
        if name not in names and child.parent in names and basket.shares.get(child.parent)
        if child.goes_to != "keep" or child.parent in target.kept
    }


def _per_parent_share(basket: Basket, name: str, child: Child) -> Decimal:
    """The child's value in the parent's quote currency."""
    parent = basket.shares[child.parent] * basket.rates[basket.currencies[child.parent]]
    return basket.shares[name] * basket.value(name) / parent if parent else ZERO


def _months_later(day: date, months: int) -> date:
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))
