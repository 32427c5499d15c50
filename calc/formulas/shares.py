"""The shares formula: level = sum(shares x price), with no divisor (Solactive B-BRE guideline, 3.1)."""

from collections.abc import Sequence
from decimal import Decimal

from calc.actions.move import Conventions, Move
from calc.arithmetic import round_half_up, settled
from calc.closing.session import Session, shown
from calc.formulas import events
from calc.formulas.basket import Basket
from calc.formulas.equity import Equity
from calc.inputs.action_types import Kind
from calc.inputs.actions import Action
from calc.review.target import Target


class Shares(Equity[Basket]):
    """Distributions are reinvested in the member that makes them."""

    state_type = Basket
    conventions = Conventions(dividend_disadvantage=True)
    spin_offs = "parent"

    def capital(self, basket: Basket, target: Target) -> Decimal:
        return basket.level

    def hold(self, session: Session, basket: Basket, target: Target, shares: dict[str, Decimal]) -> None:
        basket.shares = basket.shares | shares

    def carry(self, session: Session, basket: Basket, instrument: str, moves: Sequence[Move]) -> None:
        """One factor for all of a day's actions, and one rounding (3.4 and 3.5)."""
        before, cum, ex = basket.shares[instrument], moves[0].before, moves[-1].after
        after = round_half_up(before * cum / ex, session.definition.rounding.shares)
        basket.set_shares(instrument, after)
        inputs = {"shares": before, "cum": cum, "ex": ex}
        session.adjust(instrument, moves[0].action.type, "shares", before, after, "shares * cum / ex", inputs)

    def reinvest_move(self, session: Session, basket: Basket, move: Move) -> None:
        self.carry(session, basket, move.action.instrument, [move])

    def leave(self, session: Session, basket: Basket, action: Action) -> None:
        """After an extraordinary event a member stays until the next list (section 4)."""
        name = action.instrument
        if action.price is not None:
            events.reprice(session, basket, action, action.price)
        if action.kind is Kind.INSOLVENCY and action.price is None:
            basket.insolvent = basket.insolvent | {name: action.ex_date}
            outcome = "it counts as zero on any day without a price"
        else:
            events.freeze(session, basket, name)
            outcome = f"it keeps the price of {shown(basket.prices[name])}"
        session.notice(
            "action", f"{action.type} of {name} on {action.ex_date}: until the next list {outcome}"
        )

    def absorb(self, session: Session, basket: Basket, cause: str, worth: Decimal) -> None:
        """Scale all shares by the correction factor (1.5)."""
        factor, places = basket.level / worth, session.definition.rounding.shares
        basket.shares = {name: round_half_up(count * factor, places) for name, count in basket.shares.items()}
        if settled(factor) != 1:
            inputs = {"level": basket.level, "uncorrected": worth}
            session.adjust("", cause, "correction_factor", None, factor, "level / uncorrected", inputs)
