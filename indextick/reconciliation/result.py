"""A reconciliation of one series, as frames."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from statistics import fmean
from typing import Any

import polars as pl

from calc.errors import DataError
from indextick.history.series import SeriesHistory
from indextick.history.sources import OnProgress
from indextick.reconciliation.causes import BASIS_POINTS
from indextick.reconciliation.conventions import Comparison
from indextick.reconciliation.findings import findings_of
from indextick.reconciliation.search import Search
from indextick.reconciliation.their_members import TheirMembers

_DAYS = {
    "date": pl.Date,
    **dict.fromkeys(("ours", "theirs", "gap_bp", "rounding_bp"), pl.Float64),
    **dict.fromkeys(("cause", "subject"), pl.String),
}
_MEMBERS = {"date": pl.Date, "instrument": pl.String, "ours": pl.Float64, "theirs": pl.Float64}


@dataclass(frozen=True)
class Reconciliation:
    """How our `series` and theirs compare.

    `days` has each common date's levels, the gap between the two returns, and its cause. `findings` has one
    row for each difference, however many days it lasts. `members` has the weights that differ in their lists.
    """

    series: str
    days: pl.DataFrame
    findings: pl.DataFrame
    members: pl.DataFrame
    only_ours: tuple[date, ...]
    only_theirs: tuple[date, ...]
    tolerance_bp: float

    @property
    def beyond_tolerance(self) -> pl.DataFrame:
        """The days whose returns part by more than both the tolerance and the rounding of the levels."""
        gap = pl.col("gap_bp").abs()
        return self.days.filter(gap > self.tolerance_bp, gap > pl.col("rounding_bp"))

    @property
    def agrees(self) -> bool:
        return self.beyond_tolerance.is_empty()


def closest(comparisons: Sequence[Comparison]) -> Comparison:
    """That of the series whose returns are nearest to theirs."""
    return min(comparisons, key=lambda each: fmean([abs(x.gap) for x in each.intervals] or [float("inf")]))


def reconciled(
    comparison: Comparison,
    theirs: Mapping[date, Decimal],
    their_members: pl.DataFrame | None,
    tolerance_bp: float,
    on_progress: OnProgress,
) -> Reconciliation:
    """`days` has their levels as they are saved. Findings after a convention are of what it leaves."""
    history, intervals, convention = comparison.history, comparison.saved, comparison.convention
    if not intervals:
        spans = (f"{min(side)} to {max(side)}" for side in (history.levels, theirs))
        message = "{} runs from {}, and their levels from {}".format(history.name, *spans)
        raise DataError(f"{message}: it takes two common dates to compare a return", "no_common_dates")
    search = Search(comparison.intervals, members := TheirMembers(history, their_members))
    for done in search.run():
        on_progress(done)
    findings = findings_of(comparison.intervals, search.causes)
    causes = {comparison.intervals[place].day: found for place, found in search.causes.items()}
    if convention:
        left = {each.day: each.gap for each in comparison.intervals}
        own = [replace(convention, effect=each.gap - left.get(each.day, 0)) for each in intervals]
        findings = pl.concat([findings_of(intervals, {at: [each] for at, each in enumerate(own)}), findings])
        causes = {x.day: [cause, *causes.get(x.day, ())] for x, cause in zip(intervals, own, strict=True)}
    first = intervals[0].start
    days: list[tuple[Any, ...]] = [
        (first, float(history.levels[first].level), float(theirs[first]), *[None] * 4)
    ]
    for each in intervals:
        main = max(causes.get(each.day, ()), key=lambda cause: abs(cause.effect), default=None)
        ours, sizes = history.levels[each.day].level, (each.gap * BASIS_POINTS, each.noise * BASIS_POINTS)
        is_rounding = ours * theirs[each.start] != theirs[each.day] * history.levels[each.start].level
        cause = (main.kind, main.subject) if main else ("rounding" if is_rounding else None, None)
        days.append((each.day, float(ours), float(theirs[each.day]), *sizes, *cause))
    only_ours, only_theirs = (
        tuple(day for day in one if first < day and day not in other)
        for one, other in ((history.levels, theirs), (theirs, history.levels))
    )
    return Reconciliation(
        history.name,
        pl.DataFrame(days, _DAYS, orient="row"),
        findings,
        pl.DataFrame(_weights(history, members), _MEMBERS, orient="row"),
        only_ours,
        only_theirs,
        tolerance_bp,
    )


def _weights(history: SeriesHistory, members: TheirMembers) -> list[tuple[Any, ...]]:
    """A list may be of the close or of what follows it, so the reading with fewer differences counts."""
    rows: list[tuple[Any, ...]] = []
    for day in members.lists.keys() & history.holdings.keys():
        held = history.holdings[day]
        extra, ours = min(
            ((members.differences(day, side), side) for side in (held.closing, held.after)),
            key=lambda x: len(x[0]),
        )
        weights, whole = ours.weights(), 1 + sum(extra.values())
        rows += [
            (day, n, weights.get(n, 0), round((weights.get(n, 0) + part) / whole, 9))
            for n, part in extra.items()
        ]
    return sorted(rows)
