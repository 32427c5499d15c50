"""Caps that spread an excess in proportion."""

from collections.abc import Iterable, Mapping
from decimal import Decimal

from calc.arithmetic import ONE, ZERO, plain, settled
from calc.definitions.weighting import Concentration
from calc.errors import DataError

Weights = dict[str, Decimal]


def percent(fraction: Decimal) -> str:
    return f"{plain((fraction * 100).normalize())}%"


def total(weights: Mapping[str, Decimal], names: Iterable[str]) -> Decimal:
    return settled(sum((weights[name] for name in names), ZERO))


def large_members(weights: Weights, rule: Concentration) -> list[str]:
    return [name for name, weight in weights.items() if settled(weight) > rule.above]


def cap_not_met(cap: Decimal, count: int, scope: str = "", counted: str = "members") -> DataError:
    message = f"the cap of {percent(cap)}{scope} cannot be met with {count} {counted}"
    return DataError(message, "cap_not_met", cap_percent=cap * 100, count=count)


def normalised(sizes: Mapping[str, Decimal], whole: Decimal = ONE) -> Weights:
    size = sum(sizes.values(), ZERO)
    parts = sizes.values() if whole is ONE else map(whole.__mul__, sizes.values())
    return dict(zip(sizes, map(size.__rtruediv__, parts), strict=True))


def spread(sizes: Mapping[str, Decimal], whole: Decimal, low: Weights, high: Weights) -> Weights | None:
    """Share out `whole` in proportion to `sizes`, each between its `low` and `high`. None if it cannot be.

    This is where capping the largest again and again ends. Each weight is its size times one scale, clipped.
    The total rises with the scale in straight pieces, and the walk finds the piece that reaches `whole`.
    """
    fixed = sum((low[name] for name in sizes), ZERO)
    if not settled(fixed) <= settled(whole) <= settled(sum((high[name] for name in sizes), ZERO)):
        return None
    corners = [(low[name] / size, False, name) for name, size in sizes.items()]
    corners += [(high[name] / size, True, name) for name, size in sizes.items()]
    scale = free = ZERO
    for corner, is_top, name in sorted(corners):
        if settled(fixed + free * corner) >= settled(whole):
            scale = min(corner, (whole - fixed) / free) if free > 0 else corner
            break
        scale = corner
        fixed += high[name] if is_top else -low[name]
        free += -sizes[name] if is_top else sizes[name]
    return {name: min(max(size * scale, low[name]), high[name]) for name, size in sizes.items()}


def within(sizes: Mapping[str, Decimal], whole: Decimal, cap: Decimal | Weights) -> Weights | None:
    """Share out `whole` under one cap for all, or under each one's own."""
    caps = dict.fromkeys(sizes, cap) if isinstance(cap, Decimal) else cap
    return spread(sizes, whole, dict.fromkeys(sizes, ZERO), caps)


def capped(weights: Weights, cap: Decimal | Weights, counted: str = "members") -> Weights:
    """The weights with none above its cap (RX guide, 3.5.2; Solactive UCITS guideline, 2.3)."""
    caps = dict.fromkeys(weights, cap) if isinstance(cap, Decimal) else cap
    if all(weight <= caps[name] for name, weight in weights.items()):
        return weights
    if result := within(weights, ONE, caps):
        return result
    least, most = min(caps.values()), max(caps.values())
    scope = f" ({percent(most)} for the largest)" if most > least else ""
    raise cap_not_met(least, len(weights), scope, counted)


def scaled_down(weights: Weights, uncapped: Weights, rule: Concentration, cap: Decimal | Weights) -> Weights:
    """Scale the large members to `rule.total`; the others take the rest (Solactive UCITS guideline, 2.3)."""
    large = large_members(weights, rule)
    if total(weights, large) <= rule.total:
        return weights
    large.sort(key=lambda name: (-uncapped[name], name))
    for count in range(len(large), 0, -1):
        top = within({name: weights[name] for name in large[:count]}, rule.total, cap)
        others = {name: weight for name, weight in weights.items() if name not in large[:count]}
        if top and (rest := within(others, ONE - rule.total, rule.above)):
            return top | rest
    raise cap_not_met(rule.total, len(weights), f" on members above {percent(rule.above)}")
