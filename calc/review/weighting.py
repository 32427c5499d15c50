"""From a list of members to the shares or weights that the index takes on."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from operator import mul

from calc.arithmetic import ONE, ZERO, plain, settled
from calc.attributes import MissingData, no_price
from calc.bonds.status import dirty_price
from calc.errors import DataError
from calc.inputs.members import Members
from calc.market.currencies import unit
from calc.review.capping import Weights, normalised
from calc.review.groups import Groups
from calc.review.limits import WeightingStages, apply_limits
from calc.review.screening import Screener
from calc.target import NOTIONAL, ShareFactors, Target


@dataclass(frozen=True, slots=True)
class WeightingResult:
    """A review's target, with the weights after each step that led to it."""

    target: Target
    stages: WeightingStages


def weigh(
    screener: Screener, members: Sequence[str], reason: str, listed: Members | None = None
) -> WeightingResult:
    """Weigh `members`, best rank first, at the screener's close. `listed` has the numbers for `given`."""
    uncapped = uncapped_shares(screener, members, reason, listed)
    if uncapped is None:
        sizes = _sizes(screener, members, listed)
    else:
        counts = _not_zero(uncapped.shares)
        sizes = dict(zip(counts, map(mul, counts.values(), _unit_values(screener, counts)), strict=True))
    sizes = _not_zero(_by_name(sizes))
    if not sizes:
        message = f"no member with a weight above zero is left on {screener.day}"
        raise DataError(message, "all_weights_zero", date=screener.day)
    plain_weights = normalised(sizes)
    groups = _group_weights(screener, plain_weights)
    grouped = {name: weight for members in groups.values() for name, weight in members.items()}
    stages = apply_limits(screener, grouped or plain_weights, groups)
    weights = _not_zero(_by_name(stages.final))
    if uncapped is None:
        return WeightingResult(_from_weights(screener, weights, reason), stages)
    target = _capped_target(screener, uncapped, weights, plain_weights, sum(sizes.values(), ZERO))
    return WeightingResult(target, stages)


def uncapped_shares(
    screener: Screener, members: Sequence[str], reason: str, listed: Members | None = None
) -> Target | None:
    """The uncapped shares, for a method that counts shares. None for one that sets weights."""
    method = screener.definition.weighting.method
    parts = {}
    if method in ("free_float_cap", "market_cap"):
        for name in members:
            free_float = screener.required(name, "free_float") if method == "free_float_cap" else ONE
            parts[name] = ShareFactors(screener.required(name, "shares"), free_float)
        shares = {name: part.outstanding * part.free_float for name, part in parts.items()}
    elif method == "price":
        shares = {name: price_factor(screener, name) for name in members}
    elif method == "market_value":
        shares = {name: screener.required(name, "amount_outstanding") for name in members}
    elif method == "given" and listed and listed.shares:
        shares = _given(listed, listed.shares, members, "shares")
    else:
        return None
    return Target(reason, screener.day, shares=shares, parts=parts)


def price_factor(screener: Screener, instrument: str) -> Decimal:
    """The number of shares that a price-weighted index holds of a member."""
    column = screener.definition.weighting.factor
    factor = screener.required(instrument, column) if column else ONE
    if factor <= 0:
        message = f"{column} of {instrument} is {plain(factor)} on {screener.day}: it must be above zero"
        raise DataError(message, "bad_attribute", instrument=instrument, column=column)
    return factor


def unit_value(screener: Screener, instrument: str) -> Decimal:
    """One share, or one unit of a bond's face amount with its accrued interest, in the index currency."""
    if screener.definition.traits.asset_class != "bond":
        return screener.value(instrument)
    last = screener.market.prices.last(instrument, screener.day)
    if last is None:
        raise no_price(instrument, screener.day)
    currency = screener.currency(instrument)
    price = dirty_price(screener.definition, screener.market, instrument, screener.day, last.price)
    return price * unit(currency) * screener.rate(currency)


def _unit_values(screener: Screener, instruments: Collection[str]) -> list[Decimal]:
    if screener.definition.traits.asset_class != "bond":
        return screener.values(instruments)
    return [unit_value(screener, name) for name in instruments]


def _by_name(numbers: Weights) -> Weights:
    names = sorted(numbers)
    return numbers if names == list(numbers) else {name: numbers[name] for name in names}


def _not_zero(numbers: Mapping[str, Decimal]) -> Weights:
    return dict(numbers) if all(numbers.values()) else {name: each for name, each in numbers.items() if each}


def _given(listed: Members, numbers: Mapping[str, Decimal], members: Sequence[str], column: str) -> Weights:
    if lacking := [name for name in members if name not in numbers]:
        message = (
            f"members: the list of {listed.index} on {listed.date} gives no {column} for {lacking[0]}. "
            "Give every member shares, or every member a weight, or set another weighting.method"
        )
        raise DataError(
            message, "no_listed_size", index=listed.index, date=listed.date, instrument=lacking[0]
        )
    return {name: numbers[name] for name in members}


def _sizes(screener: Screener, members: Sequence[str], listed: Members | None) -> Weights:
    rules = screener.definition.weighting
    if rules.method == "given" and listed:
        return _given(listed, listed.weights, members, "shares or weight")
    if rules.method == "rank":
        if len(members) > len(rules.by_rank):
            message = f"weighting.by_rank has {len(rules.by_rank)} weights for {len(members)} members"
            raise DataError(message, "too_few_rank_weights", count=len(members), weights=len(rules.by_rank))
        return dict(zip(members, rules.by_rank, strict=False))
    if rules.method == "attribute" and rules.attribute:
        sizes = {name: screener.required(name, rules.attribute) for name in members}
        if negative := [name for name, size in sizes.items() if size < 0]:
            message = f"{rules.attribute} of {negative[0]} is negative on {screener.day}: it is no weight"
            raise DataError(message, "negative_weight", instrument=negative[0], date=screener.day)
        return sizes
    return dict.fromkeys(members, ONE)


def _group_weights(screener: Screener, weights: Weights) -> Groups:
    """Each group's members, scaled to its weight (B-BRE, 1.5). Weights that a user gave are left alone."""
    rules = screener.definition.weighting
    if not rules.groups or rules.method in ("given", "price"):
        return {}
    groups: Groups = {}
    for name, weight in weights.items():
        homes = [title for title, group in sorted(rules.groups.items()) if screener.passes(name, group.where)]
        if not homes:
            problem = f"{name} is in none of weighting.groups ({', '.join(rules.groups)}) on {screener.day}"
            remedy = 'add its group, or unset = ["weighting.groups"]'
            raise DataError(f"{problem}: {remedy}", "no_weighting_group", instrument=name, date=screener.day)
        groups.setdefault(homes[0], {})[name] = weight
    thin = {
        title: rule.weight
        for title, members in groups.items()
        if (rule := rules.groups[title].thin) and len(members) <= rule.members
    }
    others = {title: rules.groups[title].weight for title in groups if title not in thin}
    shares = thin | normalised(others, ONE - sum(thin.values())) if others else normalised(thin)
    return {title: normalised(members, shares[title]) for title, members in groups.items()}


def _from_weights(screener: Screener, weights: Weights, reason: str) -> Target:
    capital = _capital(screener, weights)
    if screener.day >= screener.effective:
        return Target(reason, screener.day, weights=weights, capital=capital)
    worth = capital or NOTIONAL
    values = zip(weights.items(), _unit_values(screener, weights), strict=True)
    shares = {name: weight * worth / value for (name, weight), value in values}
    return Target(reason, screener.day, shares=shares, capital=worth)


def _capital(screener: Screener, members: Weights) -> Decimal | None:
    if not screener.definition.traits.sized_by_market_cap:
        return None
    try:
        return sum((screener.required(name, "free_float_market_cap") for name in members), ZERO) or None
    except MissingData:
        return None


def _capped_target(
    screener: Screener, uncapped: Target, weights: Weights, before: Weights, worth: Decimal
) -> Target:
    capital = worth if uncapped.parts else None
    if weights == before and weights.keys() == uncapped.shares.keys():
        return replace(uncapped, shares=_by_name(dict(uncapped.shares)), capital=capital)
    factors = {name: weight / before[name] for name, weight in weights.items()}
    top = max(factors.values()) if screener.definition.traits.caps_only_reduce else ONE
    factors = {name: factor / top for name, factor in factors.items()}
    factors = {name: ONE if settled(factor) == ONE else factor for name, factor in factors.items()}
    shares = {name: uncapped.shares[name] * factor for name, factor in factors.items()}
    parts = {
        name: replace(part, capping=factors[name]) for name, part in uncapped.parts.items() if name in factors
    }
    return replace(uncapped, shares=shares, parts=parts, capital=capital)
