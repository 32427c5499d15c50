"""What a series has held: its largest members, their contributions, its reviews and its weights by group."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from itertools import pairwise

import numpy as np

from indextick.history.positions import Positions
from indextick.history.series import SeriesHistory

Row = tuple[object, ...]
REST = "(rounding and the rest)"
_GROUPINGS, _UNCLASSIFIED = ("sector", "country"), "unclassified"
# Less is the rounding of index shares.
_LEAST_TURNOVER = 1e-6


def members(history: SeriesHistory, days: list[date]) -> Iterator[Row]:
    """Those after the last close, largest first."""
    for name, weight in sorted(history.holdings[days[-1]].after.weights().items(), key=lambda x: -x[1]):
        yield history.name, name, history.name_of(name), weight


def contributions(history: SeriesHistory, days: list[date]) -> Iterator[Row]:
    """Each member's index points gained, over the first level. With `REST`, they add up to the return."""
    points: dict[str, float] = defaultdict(float)
    for held in (history.holdings[day] for day in days[1:]):
        for side, sign in ((held.closing, 1), (held.opening, -1)):
            for name, value in side.by_name(side.points).items():
                points[name] += sign * value
    first, last = (float(history.levels[day].level) for day in (days[0], days[-1]))
    for name, gained in sorted(points.items(), key=lambda item: -item[1]):
        yield history.name, name, history.name_of(name), gained / first
    yield history.name, REST, "", (last - first - sum(points.values())) / first


def changes(history: SeriesHistory, days: list[date]) -> Iterator[Row]:
    """Each close at which the holdings changed, or after which members came or went overnight."""
    for day, following in pairwise([*days, None]):
        held = history.holdings[day]  # type: ignore[index]
        before, after = held.closing, held.after
        coming = history.holdings[following] if following else None
        if coming and (coming.overnight or coming.opening.names != after.names):
            after = coming.opening
        elif not held.changed and before.names == after.names:
            # Some formulas move the weights a little with each dividend.
            continue
        turnover = _turnover(before, after)
        if turnover > _LEAST_TURNOVER or (day in history.binding and day != days[0]):
            old, new = (
                {name for name in side.names if not name.startswith("cash ")} for side in (before, after)
            )
            yield history.name, day, turnover, len(new), sorted(new - old), sorted(old - new)


def limits(history: SeriesHistory, days: list[date]) -> Iterator[Row]:
    for day, binding in sorted(history.binding.items()):
        for limit, names in binding.items() if days[0] <= day <= days[-1] else ():
            yield history.name, day, limit, sorted(names)


def groups(history: SeriesHistory, days: list[date]) -> Iterator[Row]:
    for attribute in _GROUPINGS:
        names: tuple[str, ...] = ()
        for previous, day in pairwise([days[0], *days]):
            held = history.holdings[day].after
            if held.names != names or history.market.revised(attribute, previous, day):
                names, known = held.names, (history.market.attribute(n, attribute, day) for n in held.names)
                labels = [each[1] if each else _UNCLASSIFIED for each in known]
                values, places = np.unique(labels, return_inverse=True)
            if values.tolist() != [_UNCLASSIFIED]:
                weights = np.bincount(places, held.points) / (held.level or 1)
                for value, weight in zip(values.tolist(), weights.tolist(), strict=True):
                    yield history.name, day, attribute, value, weight


def _turnover(before: Positions, after: Positions) -> float:
    """One-way: half of the absolute changes in weight."""
    if before is after:
        return 0
    old, new = before.weights(), after.weights()
    return sum(abs(new.get(name, 0) - old.get(name, 0)) for name in {*old, *new}) / 2
