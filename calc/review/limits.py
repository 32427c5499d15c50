"""A definition's limits on weights, applied in turn or all at once."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import product

from calc.arithmetic import ONE, ZERO, settled
from calc.attributes import MissingData
from calc.definitions.weighting import Band, Concentration, Liquidity, Weighting
from calc.errors import DataError
from calc.review.capping import (
    Weights,
    cap_not_met,
    capped,
    large_members,
    normalised,
    percent,
    scaled_down,
    total,
)
from calc.review.entropy import Bounds, nearest
from calc.review.groups import Groups, capped_in_groups, keeping_groups
from calc.review.issuers import (
    IssuerCaps,
    by_value,
    issuer_weights,
    issuers_of,
    largest_issuer,
    shared_out,
)
from calc.review.large_issuers import JointLimits, nearest_by_issuer
from calc.review.overlapping import WeightedSet
from calc.review.pro_forma import pro_forma_shares
from calc.review.screening import Screener

_AT_LIMIT = Decimal("1e-20")


@dataclass(slots=True)
class WeightingStages:
    """The `weights` after each step, the limits that bind each member, and why any limit gave way.

    `capped` has the weights after the cap on single issuers alone. `unclassified` has, by limit, the members
    that lack its attribute `each`.
    """

    uncapped: Weights
    capped: Weights
    weights: dict[str, Weights]
    binding: dict[str, list[str]] = field(default_factory=dict)
    waived: dict[str, str] = field(default_factory=dict)
    unclassified: dict[str, list[str]] = field(default_factory=dict)

    @property
    def final(self) -> Weights:
        return next(reversed(self.weights.values()))

    def mark(self, limit: str, names: Collection[str], cap: Decimal) -> None:
        """Record `limit` as binding for `names` if together they weigh just `cap`."""
        if abs(sum(self.final[name] for name in names) - cap) < _AT_LIMIT:
            for name in names:
                self.binding.setdefault(name, []).append(limit)


def apply_limits(screener: Screener, uncapped: Weights, groups: Groups) -> WeightingStages:
    """Apply the limits. One that has a trigger is left out, unless the weights then breach that."""
    rules = screener.definition.weighting
    if not (rules.cap or rules.concentration or rules.has_joint_limits):
        return WeightingStages(uncapped, uncapped, {"uncapped": uncapped})
    issuers, caps, rule = issuers_of(screener, uncapped), IssuerCaps(), rules.concentration
    if rules.cap and len(issuers) >= rules.cap_from_members:
        caps = IssuerCaps(rules.cap, rules.largest_cap or rules.cap)
    bounds = Bounds(dict.fromkeys(uncapped, ZERO), dict.fromkeys(uncapped, ONE))
    limits = JointLimits(
        bounds, issuers, IssuerCaps() if rules.cap_trigger else caps, None if rule and rule.trigger else rule
    )
    while True:
        stages = _stages(screener, uncapped, limits, groups)
        totals = issuer_weights(stages.final, issuers)
        if rules.cap_trigger and limits.caps != caps and settled(max(totals.values())) > rules.cap_trigger:
            limits = replace(limits, caps=caps)
        elif rule and not limits.rule and total(totals, large_members(totals, rule)) > (rule.trigger or ONE):
            limits = replace(limits, rule=rule)
        else:
            _mark_issuers(stages, limits)
            return stages


def _stages(screener: Screener, uncapped: Weights, limits: JointLimits, groups: Groups) -> WeightingStages:
    rules, stages = screener.definition.weighting, WeightingStages(uncapped, uncapped, {"uncapped": uncapped})
    rule, caps = limits.rule, limits.caps
    if caps.others < ONE:
        larger = f"/{percent(caps.largest)}" if caps.largest > caps.others else ""
        stages.capped = _capped(rules, uncapped, limits, groups)
        stages.weights[f"cap {percent(caps.others)}{larger}"] = stages.capped
    if rule and rule.method == "scale":
        stages.weights[_label(rule)] = _scaled(rules, stages, limits, groups)
    elif rule or rules.has_joint_limits:
        _apply_jointly(screener, stages, limits, groups)
    return stages


def _label(rule: Concentration) -> str:
    return f"{percent(rule.above)}/{percent(rule.total)}"


def _mark_issuers(stages: WeightingStages, limits: JointLimits) -> None:
    rule, issuers = limits.rule, limits.issuers
    tops = [(f"cap {percent(cap)}", cap) for cap in sorted({limits.caps.others, limits.caps.largest})]
    if rule:
        large = large_members(issuer_weights(stages.final, issuers), rule)
        stages.mark(_label(rule), [name for issuer in large for name in issuers[issuer]], rule.total)
        tops.append((_label(rule), rule.above))
    for (limit, top), names in product([each for each in tops if each[1] < ONE], issuers.values()):
        stages.mark(limit, names, top)


def _is_by_member(limits: JointLimits) -> bool:
    """Whether each member stands alone, under the same cap."""
    return len(limits.issuers) == len(limits.bounds.high) and limits.caps.largest == limits.caps.others


def _capped(rules: Weighting, uncapped: Weights, limits: JointLimits, groups: Groups) -> Weights:
    if not groups:
        sizes = issuer_weights(uncapped, limits.issuers)
        caps = limits.caps.by_issuer(sizes, largest_issuer(sizes))
        return shared_out(capped(sizes, caps, _counted(limits)), uncapped, limits.issuers)
    if _is_by_member(limits):
        return capped_in_groups(groups, limits.caps.others)
    if weights := _searched(uncapped, replace(limits, rule=None), groups):
        return weights
    raise _cannot_be_met(rules, limits, (), groups)


def _scaled(rules: Weighting, stages: WeightingStages, limits: JointLimits, groups: Groups) -> Weights:
    """Scale the large issuers down. Where that finds no weights, take the nearest that meet the limits."""
    rule, issuers = limits.rule, limits.issuers
    assert rule is not None
    sizes = issuer_weights(stages.uncapped, issuers)
    caps = limits.caps.by_issuer(sizes, largest_issuer(sizes))

    def scaled(weights: Weights) -> Weights:
        totals = (
            capped(issuer_weights(weights, issuers), caps) if groups else issuer_weights(weights, issuers)
        )
        return shared_out(scaled_down(totals, sizes, rule, caps), weights, issuers)

    if not groups:
        try:
            return scaled(stages.final)
        except DataError:
            if weights := _searched(stages.uncapped, limits, groups):
                return weights
            scope = f" on {_counted(limits)} above {percent(rule.above)}"
            raise cap_not_met(rule.total, len(issuers), scope, _counted(limits)) from None
    # Scaling can swing between two sets of large members, neither of which suits the groups.
    with suppress(DataError):
        if all(stages.final.values()) and (weights := keeping_groups(scaled, stages.final, groups)):
            return weights
    if weights := _nearest(stages.uncapped, limits, groups):
        return weights
    raise _cannot_be_met(rules, limits, (), groups)


def _nearest(uncapped: Weights, limits: JointLimits, groups: Groups) -> Weights | None:
    """The weights that meet all limits at once: by the closed solution if that finds any."""
    if _is_by_member(limits) and limits.bounds.has_closed_solution:
        bounds = limits.linear(next(iter(uncapped)))
        if weights := _nearest_in_groups(uncapped, bounds, limits.rule, groups):
            return weights
    return _searched(uncapped, limits, groups)


def _searched(uncapped: Weights, limits: JointLimits, groups: Groups) -> Weights | None:
    fixed = [(members, sum(members.values(), ZERO)) for members in groups.values()]
    return nearest_by_issuer(uncapped, replace(limits, bounds=replace(limits.bounds, fixed=fixed)))


def _nearest_in_groups(
    uncapped: Weights, bounds: Bounds, rule: Concentration | None, groups: Groups
) -> Weights | None:
    if not groups:
        return nearest(uncapped, bounds, rule)
    # Caps that add up to 1 can only all be full.
    full = [(list(members), sum(members.values(), ZERO)) for members in groups.values()]
    weights = nearest(uncapped, Bounds(bounds.low, bounds.high, full), rule)
    if weights is None or all(total(weights, names) <= cap for names, cap in bounds.sets):
        return weights
    return keeping_groups(lambda sizes: nearest(sizes, bounds, rule), uncapped, groups)


def _apply_jointly(screener: Screener, stages: WeightingStages, limits: JointLimits, groups: Groups) -> None:
    """Meet all limits at once, waiving soft ones in turn if need be (GPR procedures, 2.10 and 8.2)."""
    rules, uncapped = screener.definition.weighting, stages.uncapped
    sets, ranges = _sets(screener, stages), _ranges(screener, uncapped, stages.waived)
    soft_limits = [name for name in dict.fromkeys(rules.gives_way) if name in ranges]
    while True:
        low = {name: max([ZERO, *(span.low[name] for span in ranges.values())]) for name in uncapped}
        high = {name: min([ONE, *(span.high[name] for span in ranges.values())]) for name in uncapped}
        bounds = Bounds(low, high, list(sets.values()))
        if weights := _nearest(uncapped, replace(limits, bounds=bounds), groups):
            break
        if not soft_limits:
            raise _cannot_be_met(rules, limits, ranges, groups)
        waived = soft_limits.pop(0)
        del ranges[waived]
        stages.waived[waived] = "the limits cannot all be met"
    stages.weights["all limits"] = weights
    for title, (names, limit) in sets.items():
        stages.mark(title, names, limit)
    for (title, span), name in product(ranges.items(), weights):
        for bound in {span.low[name], span.high[name]}:
            stages.mark(title, [name], bound)


def _counted(limits: JointLimits) -> str:
    return "members" if len(limits.issuers) == len(limits.bounds.high) else "issuers"


def _cannot_be_met(
    rules: Weighting, limits: JointLimits, ranges: Collection[str], groups: Groups
) -> DataError:
    cap, count, counted = limits.caps.others, len(limits.issuers), _counted(limits)
    names = [f"cap {percent(cap)}"] if cap < ONE else []
    if limits.caps.largest > cap:
        names.append(f"{percent(limits.caps.largest)} for the largest")
    if rule := rules.concentration:
        names.append(f"{percent(rule.total)} on {counted} above {percent(rule.above)}")
    names += [f"{name} {percent(limit.cap)}" for name, limit in rules.limits.items()]
    message = f"the limits ({', '.join((*names, *ranges))}) cannot be met with {count} {counted}"
    if groups:
        message += f" while the groups {', '.join(groups)} keep their weights"
    caps = [cap, *([rule.total, rule.above] if rule else []), *(limit.cap for limit in rules.limits.values())]
    percents = [percent(each) for each in caps if each < ONE]
    return DataError(
        message,
        "limits_not_met",
        count=count,
        caps=percents,
        limits=[*rules.limits, *ranges],
        groups=list(groups) or None,
    )


def _sets(screener: Screener, stages: WeightingStages) -> dict[str, WeightedSet]:
    sets: dict[str, WeightedSet] = {}
    for title, limit in sorted(screener.definition.weighting.limits.items()):
        names = [name for name in stages.uncapped if not limit.where or screener.passes(name, limit.where)]
        if limit.each is None:
            sets[title] = names, limit.cap
            continue
        screener.check_present(limit.each)
        for value, members in by_value(screener, names, limit.each).items():
            sets[f"{title} ({value})"] = members, limit.cap
        if lacking := [name for name in names if not screener.text(name, limit.each)]:
            stages.unclassified[title] = lacking
    return sets


def _ranges(screener: Screener, members: Weights, waived: dict[str, str]) -> dict[str, Bounds]:
    definition = screener.definition
    rules, ranges = definition.weighting, {}
    for name, rule in (("band", rules.band), ("liquidity", rules.liquidity)):
        try:
            if isinstance(rule, Band):
                ranges[name] = _band(screener, members, rule)
            elif rule:
                ranges[name] = _liquidity(screener, members, rule)
        except _NoData as gap:
            # Whoever gives the members has not run the screens, and may well have no parent index either.
            if definition.selection.method != "given" or name not in rules.gives_way:
                raise MissingData(f"weighting.{name}: {gap}", gap.code, **gap.values) from None
            waived[name] = str(gap)
    return ranges


class _NoData(MissingData):
    """A limit has no data for any member."""


def _band(screener: Screener, members: Weights, rule: Band) -> Bounds:
    parent = _parent_weights(screener, rule.parent)
    return Bounds(
        {name: parent.get(name, ZERO) - rule.width for name in members},
        {name: parent.get(name, ZERO) + rule.width for name in members},
    )


def _parent_weights(screener: Screener, parent: str) -> Weights:
    """The list's weights or shares, moved with prices since its date; or else by free-float market cap."""
    known = screener.market.parent_list(parent, screener.day, screener.definition)
    if known is None:
        message = f"members has no list {parent} on or before {screener.day}"
        raise _NoData(message, "no_list", index=parent, date=screener.day)
    listed_on, listed = known
    if listed.weights and listed_on >= screener.day:
        return normalised(listed.weights)
    if not listed.weights and not listed.shares:
        sizes = {name: screener.required(name, "free_float_market_cap") for name in listed.instruments}
        return normalised(sizes)
    then = screener.on(listed_on)
    shares = {name: weight / then.value(name) for name, weight in listed.weights.items()} or listed.shares
    shares = pro_forma_shares(then, shares, screener.day)
    return normalised({name: count * screener.value(name) for name, count in shares.items()})


def _liquidity(screener: Screener, members: Weights, rule: Liquidity) -> Bounds:
    currency = rule.currency or screener.definition.currency
    if all(screener.number(name, rule.attribute, currency) is None for name in members):
        message = f"no member has {rule.attribute} on {screener.day} (it comes from volume in closes)"
        raise _NoData(message, "attribute_absent", column=rule.attribute, date=screener.day)
    traded = {name: screener.required(name, rule.attribute, currency) for name in members}
    high = {name: rule.multiple * traded[name] / rule.fund_size for name in members}
    return Bounds(dict.fromkeys(members, ZERO), high)
