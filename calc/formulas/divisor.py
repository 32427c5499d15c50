"""The divisor formula: level = M / D, with M the members' market value (Solactive UCITS guideline, 4.1)."""

from collections.abc import Sequence
from decimal import Decimal
from math import prod

from calc.actions.offers import shares_offered
from calc.actions.price_adjustment import PriceAdjustment
from calc.arithmetic import ONE, all_rounded, round_half_up, settled
from calc.errors import DataError
from calc.formulas import member_status
from calc.formulas.basket import Basket
from calc.formulas.equity import EquityFormula
from calc.inputs.actions import Action
from calc.series_context import SeriesContext
from calc.target import Target
from calc.values import shown


class DivisorFormula(EquityFormula[Basket]):
    """The formula that reinvests distributions across the whole basket, through the divisor."""

    state_type = Basket
    spin_offs_go_to = "keep"

    def set_index_shares(
        self, context: SeriesContext, basket: Basket, target: Target, shares: dict[str, Decimal]
    ) -> None:
        rounded = all_rounded(shares.values(), context.definition.rounding.shares)
        basket.shares = basket.shares | dict(zip(shares, rounded, strict=True))

    def adjust_shares(
        self, context: SeriesContext, basket: Basket, name: str, adjustments: Sequence[PriceAdjustment]
    ) -> None:
        for adjustment in adjustments:
            basket.add_cause(adjustment.action.type)
        if changes := [adjustment for adjustment in adjustments if adjustment.ratio != 1]:
            before, ratio = basket.shares[name], prod((adjustment.ratio for adjustment in changes), start=ONE)
            after = round_half_up(before * ratio, context.definition.rounding.shares)
            basket.set_shares(name, after)
            inputs = {"shares": before, "ratio": ratio}
            context.adjust(name, changes[0].action.type, "shares", before, after, "shares * ratio", inputs)

    def apply_departure(self, context: SeriesContext, basket: Basket, action: Action) -> None:
        if action.price is not None:
            member_status.reprice(context, basket, action, action.price)
        pays_shares = shares_offered(action) and action.other in basket.shares
        if pays_shares and context.definition.weighting.method != "price":
            self.receive_shares(context, basket, action, basket.shares[action.instrument])
        member_status.remove(context, basket, action.instrument, action.type)

    def rescale(self, context: SeriesContext, basket: Basket, cause: str, worth: Decimal) -> None:
        before, level = None if cause == "base" else basket.divisor, basket.level
        after = round_half_up(worth / level, context.definition.rounding.divisor)
        if not after:
            message = f"the divisor of {shown(worth / level)} rounds to zero: raise rounding.divisor"
            raise DataError(message, "divisor_rounds_to_zero", divisor=worth / level)
        if before is None or settled(after) != settled(before):
            basket.divisor = after
            context.adjust("", cause, "divisor", before, after, "M / level", {"M": worth, "level": level})
        basket.level = worth / basket.divisor
