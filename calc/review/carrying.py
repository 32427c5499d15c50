"""Shares that were fixed on one day and take effect on a later one."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal

from calc.actions.rights import rights_value
from calc.arithmetic import ONE, ZERO
from calc.inputs.actions import Action
from calc.market.attributes import Attributes
from calc.review.target import Target


def carried(then: Attributes, shares: Mapping[str, Decimal], day: date) -> dict[str, Decimal]:
    """Follow splits, stock dividends and rights issues from the close of `then` to `day` (B-BRE, 1.5)."""
    result = dict(shares)
    for name, actions in then.market.actions.due(then.day, day).items():
        if name in shares:
            result[name] *= then.market.actions.split_ratio(name, then.day, day)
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
    if close is None or (action.price or ZERO) >= close:
        return ONE
    if then.definition.formula != "shares":
        return ONE + action.ratio
    # That formula puts no new money in: it sells the rights and buys shares (B-BRE, 3.5.2).
    return close / (close - max(rights_value(close, action, action.amount or ZERO, None), ZERO))
