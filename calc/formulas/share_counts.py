"""Weights that drift with the number of shares outstanding (GPR procedures, 5.7, 5.12, 5.15 and 5.16)."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from calc.actions.move import Move
from calc.arithmetic import ONE, settled
from calc.closing.session import Session
from calc.formulas.basket import Basket, without
from calc.inputs.action_types import Kind
from calc.inputs.actions import Action


@dataclass(frozen=True, slots=True)
class Issue:
    """A holding changes by `factor` after the close of `date`."""

    instrument: str
    date: date
    factor: Decimal
    cause: str


@dataclass(slots=True)
class Counted(Basket):
    """`outstanding` is the share count that each holding stands for, where `reference` gives one."""

    outstanding: dict[str, Decimal] = field(default_factory=dict)
    issues: tuple[Issue, ...] = ()

    def drop(self, leavers: Collection[str]) -> None:
        Basket.drop(self, leavers)
        self.outstanding = without(self.outstanding, leavers)
        self.issues = tuple(issue for issue in self.issues if issue.instrument not in leavers)


def scale(session: Session, basket: Counted, name: str, factor: Decimal, cause: str, symbol: str) -> None:
    """Change a holding in step with its company's shares."""
    before = basket.shares[name]
    basket.set_shares(name, before * factor)
    if name in basket.outstanding:
        basket.outstanding = basket.outstanding | {name: basket.outstanding[name] * factor}
    inputs = {"shares": before, symbol: factor}
    session.adjust(name, cause, "shares", before, before * factor, f"shares * {symbol}", inputs)


def recount(session: Session, basket: Counted, names: Iterable[str]) -> None:
    """Note the share counts on which a review has weighted `names`."""
    counts = {name: _outstanding(session, name) for name in sorted(names)}
    known = {name: count for name, count in counts.items() if count}
    basket.outstanding = without(basket.outstanding, counts) | known


def expect(basket: Counted, move: Move) -> None:
    """New shares count from the ex-date's close if they are certain, else from their first (5.16)."""
    action = move.action
    certain = action.kind is Kind.BUYBACK or action.flag("underwritten")
    day = action.ex_date if certain else action.date("listing_date")
    if day and action.kind in (Kind.RIGHTS, Kind.BUYBACK):
        issue = Issue(action.instrument, day, move.ratio * move.after / move.before, action.type)
        basket.issues = (*basket.issues, issue)


def refloat(session: Session, basket: Counted, offer: Action) -> None:
    """A target that stays listed counts with the free float that is left (5.15)."""
    name = offer.instrument
    if known := session.market.attribute(name, "free_float", session.previous):
        factor = offer.number("remaining_free_float") / (Decimal(known[1]) or ONE)
        before = basket.shares[name]
        basket.set_shares(name, before * factor)
        basket.note(offer.type)
        inputs = {"shares": before, "remaining": offer.number("remaining_free_float"), "free_float": known[1]}
        session.adjust(
            name, offer.type, "shares", before, before * factor, "shares * remaining / free_float", inputs
        )


def catch_up(session: Session, basket: Counted) -> None:
    """Count the shares that were issued or bought back up to this close (5.12)."""
    due = [issue for issue in basket.issues if issue.date <= session.day]
    basket.issues = tuple(issue for issue in basket.issues if issue.date > session.day)
    adjusted = {issue.instrument for issue in due if issue.cause == "buyback"}
    for action in session.actions(basket.shares):
        if action.kind is Kind.OFFERING:
            due.append(Issue(action.instrument, action.ex_date, ONE + action.ratio, action.type))
        elif action.kind is Kind.BUYBACK and action.instrument not in adjusted:
            due.append(Issue(action.instrument, action.ex_date, ONE - action.ratio, action.type))
    if session.definition.weighting.method != "price":
        for issue in due:
            scale(session, basket, issue.instrument, issue.factor, issue.cause, "issued")
            basket.note(issue.cause)


def merge(session: Session, basket: Counted, offer: Action) -> None:
    """A buyer that is a member takes the free-float weight of the merged company (5.7)."""
    target, buyer = offer.instrument, offer.other or ""
    if session.definition.weighting.method == "price" or not basket.shares[buyer]:
        return
    ratio = offer.ratio * session.market.actions.split_ratio(buyer, session.previous, session.day)
    counts = basket.outstanding
    held = [_floating(session, basket, name) for name in (target, buyer)]
    sold, floating = held if all(held) else (basket.shares[target], basket.shares[buyer])
    scale(session, basket, buyer, ONE + ratio * sold / floating, offer.type, "merged")
    if all(held):
        basket.outstanding = counts | {buyer: counts[buyer] + ratio * counts[target]}


def follow_reference(session: Session, basket: Counted) -> None:
    """Take a new share count in `reference` into the weights from its close (5.12)."""
    if not session.definition.actions.follow_shares:
        return
    for name in session.market.revised("shares", session.previous, session.day):
        count = _outstanding(session, name) if name in basket.shares and name not in basket.frozen else None
        if count and name not in basket.outstanding:
            basket.outstanding = basket.outstanding | {name: count}
        elif count and settled(count) != settled(basket.outstanding[name]):
            scale(session, basket, name, count / basket.outstanding[name], "share_change", "issued")
            basket.note("share_change")
            # The new count has the shares of a rights issue in it, whenever they were expected.
            basket.issues = tuple(issue for issue in basket.issues if issue.instrument != name)


def _outstanding(session: Session, name: str) -> Decimal | None:
    known = session.market.attribute(name, "shares", session.priced)
    if known is None:
        return None
    since = known[0] or session.definition.base_date
    return Decimal(known[1]) * session.market.actions.split_ratio(name, since, session.priced)


def _floating(session: Session, basket: Counted, name: str) -> Decimal:
    known = session.market.attribute(name, "free_float", session.previous)
    return basket.outstanding.get(name, Decimal(0)) * (Decimal(known[1]) if known else ONE)
