"""Dividends that turn out higher, lower or cancelled after their ex-date (GPR procedures, 3.12)."""

from dataclasses import replace
from datetime import timedelta
from decimal import Decimal

from calc.actions.move import Move
from calc.arithmetic import ZERO
from calc.closing.session import Session, refusal
from calc.formulas.basket import Basket, Paid
from calc.inputs.actions import Action

# Long enough for dividends that are declared months after their ex-date, as in Japan and Korea.
MEMORY = timedelta(days=200)


def remember(session: Session, basket: Basket, dividends: list[tuple[Move, Decimal]]) -> None:
    """Keep what each dividend, paid on so many shares, was worth to the series."""
    paid, oldest = dict(basket.paid), session.day - MEMORY
    for move, shares in dividends:
        action = move.action
        quoted = session.market.currency(action.instrument, session.previous)
        currency = action.currency or quoted
        one = session.convert(move.reinvested, currency, session.definition.currency)
        entry = Paid(action.ex_date, action.amount or ZERO, currency, shares * one / basket.divisor)
        known = paid.get(action.instrument, ())
        paid[action.instrument] = (*(earlier for earlier in known if earlier.ex_date >= oldest), entry)
    basket.paid = paid


def forget_old(session: Session, basket: Basket) -> None:
    oldest = session.day - MEMORY
    basket.paid = {name: known for name, known in basket.paid.items() if known[-1].ex_date >= oldest}


def correct(session: Session, basket: Basket, action: Action) -> None:
    """Add to the level the points that the difference would have earned on the original ex-date."""
    name, ex_date = action.instrument, action.date("original_date")
    known = basket.paid.get(name, ())
    found = [paid for paid in known if paid.ex_date == ex_date]
    if not found or found[0].ex_date < session.day - MEMORY:
        session.notice(
            "action",
            f"the {action.type} of {name} on {action.ex_date} leaves {session.series} as it is: the series "
            f"has reinvested no dividend of {ex_date} in the last {MEMORY.days} days",
        )
        return
    first = found[0]
    before = sum((session.convert(paid.amount, paid.currency, first.currency) for paid in found), ZERO)
    final = ZERO if action.type == "dividend_cancellation" else action.amount or ZERO
    final = session.convert(final, action.currency or first.currency, first.currency)
    level = basket.level + (final - before) * first.points
    if level <= 0:
        raise refusal(action, "takes back more than the index is worth. Correct its amount")
    inputs = {"level": basket.level, "final": final, "paid": before, "points": first.points}
    session.adjust(name, action.type, "level", basket.level, level, "level + (final - paid) * points", inputs)
    basket.level = level
    basket.note(action.type)
    others = [paid for paid in known if paid.ex_date != ex_date]
    entries = sorted((*others, replace(first, amount=final)), key=lambda paid: paid.ex_date)
    basket.paid = basket.paid | {name: tuple(entries)}
