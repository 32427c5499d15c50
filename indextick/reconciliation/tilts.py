"""Holdings that one side has and the other lacks. They part the returns on every day, until a rebalance."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from math import comb

import numpy as np

from calc.intraday.arrays import Floats
from indextick.history.series import Holdings
from indextick.reconciliation.causes import MODEL_ERROR, CauseKind, percent
from indextick.reconciliation.intervals import Interval

_WINDOWS = (20, 10, 6, 4, 3)
_MOST_INSTRUMENTS, _FIRST_PICKS, _NAMED = 3, 8, 4
_MOST_BY_CHANCE = 0.01
# A fitted part that is no more than this of our holding only takes up the error of another.
_LEAST_PART = 0.01
# They may make a change of members this many days before we do.
_EARLY_DAYS = 5


@dataclass(frozen=True)
class Tilt:
    """What they hold beyond our holdings at the start of an interval, as fractions of our index."""

    extra: Mapping[str, float]
    subject: str
    message: str
    kind: CauseKind = "member"

    def effect(self, interval: Interval) -> float:
        grown = sum(part * (interval.growth_of(name) or interval.growth) for name, part in self.extra.items())
        return (interval.growth + grown) / (1 + sum(self.extra.values())) / interval.growth - 1

    def after(self, interval: Interval) -> "Tilt":
        return replace(self, extra=drifted(self.extra, [interval]))


def drifted(parts: Mapping[str, float], intervals: Sequence[Interval], power: int = 1) -> dict[str, float]:
    """Fractions of our index as they are after the intervals, or with the `power` -1, before them."""
    parts = dict(parts)
    for interval in intervals:
        for name in parts:
            parts[name] *= ((interval.growth_of(name) or interval.growth) / interval.growth) ** power
    return parts


def described(extra: Mapping[str, float], weights: Mapping[str, float]) -> Tilt:
    """The tilt with words for its largest parts."""
    names, whole, words = sorted(extra, key=lambda name: -abs(extra[name])), 1 + sum(extra.values()), []
    for name in names[:_NAMED]:
        ours, theirs = weights.get(name, 0), (weights.get(name, 0) + extra[name]) / whole
        if not ours:
            words.append(f"hold {name} at {percent(round(theirs, 4))}, which we do not")
        elif abs(theirs) < ours / 20:
            words.append(f"lack {name}, which we hold at {percent(round(ours, 4))}")
        else:
            words.append(f"hold {1 + extra[name] / ours:.3g} times our shares of {name}")
    more = f", and differ in {len(names) - _NAMED:,} more" if names[_NAMED:] else ""
    return Tilt(extra, " ".join(sorted(names[:_NAMED])), f"They {'; '.join(words)}{more}.")


def is_rebalanced(day: Holdings) -> bool:
    if day.after is day.closing or (not day.changed and day.after.names == day.closing.names):
        return False
    return day.after.names != day.closing.names or not np.allclose(
        day.after.points, day.closing.points, rtol=1e-4
    )


def timing_tilts(intervals: Sequence[Interval], place: int) -> Iterator[Tilt]:
    """If they make a change of members later than we do, or earlier."""
    interval = intervals[place]
    if (eve := interval.history.holdings.get(interval.start)) and (
        is_rebalanced(eve) or eve.after.names != interval.days[0].opening.names
    ):
        message = f"They still hold the members from before our change at the close of {interval.start}."
        yield _towards(eve.closing.weights(), interval, message)
    for count, later in enumerate(intervals[place : place + _EARLY_DAYS], 1):
        if later.days and is_rebalanced(later.days[-1]):
            coming = drifted(later.days[-1].after.weights(), intervals[place : place + count], -1)
            yield _towards(coming, interval, f"They already hold the members of our change of {later.day}.")


def _towards(theirs: Mapping[str, float], interval: Interval, message: str) -> Tilt:
    ours = interval.weights
    extra = {name: theirs.get(name, 0) - ours.get(name, 0) for name in {*theirs, *ours}}
    return Tilt(extra, " ".join(sorted(theirs.keys() ^ ours.keys())[:_NAMED]), message)


def fitted_tilt(intervals: Sequence[Interval], place: int) -> Tilt | None:
    """The fewest instruments whose other weights give the gaps of the next days, where chance would not."""
    window = []
    for interval in intervals[place : place + _WINDOWS[0]]:
        if not interval.days:
            break
        window.append(interval)
        if is_rebalanced(interval.days[-1]):
            break
    if (
        len(window) < _WINDOWS[-1]
        or sum(interval.parts for interval in window[: _WINDOWS[-2]]) < _WINDOWS[-1]
    ):
        return None
    names, columns = _regressors(window)
    gaps = np.array([interval.gap for interval in window])
    reach = 1.5 * np.array([interval.noise for interval in window]) + MODEL_ERROR * np.abs(gaps)
    for size in dict.fromkeys(min(size, len(window)) for size in _WINDOWS):
        for count in range(1, min(_MOST_INSTRUMENTS, size - 2) + 1):
            by_chance = comb(len(names), count) * (
                np.linalg.norm(reach[:size]) / np.linalg.norm(gaps[:size])
            ) ** (size - count)
            if by_chance < _MOST_BY_CHANCE and (
                found := _fit(columns[:size], gaps[:size], reach[:size], count)
            ):
                return _fitted({names[at]: part for at, part in found.items()}, window[0].weights)
    return None


def _fitted(extra: Mapping[str, float], weights: Mapping[str, float]) -> Tilt:
    named = {name: part for name, part in extra.items() if abs(part) > _LEAST_PART * weights.get(name, 0)}
    return replace(described(named or extra, weights), extra=extra)


def _regressors(window: Sequence[Interval]) -> tuple[list[str], Floats]:
    """By day and instrument, the gap that an extra holding gives per fraction of our index at the start."""
    history = window[0].history
    quoted = history.market.prices.closes_on(window[0].start)
    names = sorted({*window[0].weights, *quoted})
    grown = np.array(
        [[(each.growth_of(name) or each.growth) / each.growth for name in names] for each in window]
    )
    held = np.vstack([np.ones(len(names)), np.cumprod(grown, axis=0)[:-1]])
    return names, held * (grown - 1 - np.array([[each.gap] for each in window]))


def _fit(columns: Floats, gaps: Floats, reach: Floats, count: int) -> dict[int, float] | None:
    """Least squares, adding each time the instrument that helps most. Several first ones are tried."""
    for first in _most_helpful(columns, gaps, [])[:_FIRST_PICKS]:
        chosen = [first]
        while len(chosen) < count:
            chosen.append(_most_helpful(columns, gaps, chosen)[0])
        parts = np.linalg.lstsq(columns[:, chosen], gaps, rcond=None)[0]
        if np.all(np.abs(columns[:, chosen] @ parts - gaps) <= reach):
            return dict(zip(chosen, parts.tolist(), strict=True))
    return None


def _most_helpful(columns: Floats, gaps: Floats, chosen: list[int]) -> list[int]:
    basis = np.linalg.qr(columns[:, chosen])[0]
    rest, left = columns - basis @ (basis.T @ columns), gaps - basis @ (basis.T @ gaps)
    gains = np.abs(rest.T @ left) / np.maximum(np.linalg.norm(rest, axis=0), 1e-12)
    gains[chosen] = -1
    return [int(at) for at in np.argsort(-gains)]
