"""Shares that were fixed on one day and take effect on a later one."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal

from calc.arithmetic import ONE, ZERO
from calc.inputs.actions import Action
from calc.market.attributes import Attributes, split_factor
from calc.review.target import Target


def carried(then: Attributes, shares: Mapping[str, Decimal], day: date) -> dict[str, Decimal]:
    """Follow splits, stock dividends and rights issues from the close of `then` to `day` (B-BRE, 1.5)."""
    result = dict(shares)
    for name, actions in then.market.actions.due(then.day, day).items():
        if name in shares:
            result[name] *= split_factor(then.market, name, then.day, day)
            for action in actions:
                result[name] *= _rights_factor(then, action) if action.type == "rights" else ONE
    return result


def rescaled(target: Target, factors: Mapping[str, Decimal]) -> Target:
    """The same holdings, counted in shares of another day."""
    return replace(
        target,
        shares={name: count * factors[name] for name, count in target.shares.items()},
        parts={
            name: replace(part, outstanding=part.outstanding * factors[name])
            for name, part in target.parts.items()
        },
    )


def _rights_factor(then: Attributes, action: Action) -> Decimal:
    close = Attributes(then.definition, then.market, action.ex_date - timedelta(days=1)).price(
        action.instrument
    )
    if close is None or action.new is None or action.old is None or (action.price or ZERO) >= close:
        return ONE
    if then.definition.formula != "shares":
        return ONE + action.new / action.old
    # That formula puts no new money in: it sells the rights and buys shares (B-BRE, 3.5.2).
    right = (close - (action.price or ZERO) - (action.amount or ZERO)) / (action.old / action.new + 1)
    return close / (close - max(right, ZERO))
