"""Gathers the days that have one cause, so that a difference is reported once, however long it lasts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import polars as pl

from indextick.reconciliation.causes import BASIS_POINTS, Cause
from indextick.reconciliation.intervals import Interval

_COLUMNS = {
    **dict.fromkeys(("first_date", "last_date"), pl.Date),
    **dict.fromkeys(("cause", "subject", "certainty"), pl.String),
    **dict.fromkeys(("largest_bp", "total_bp"), pl.Float64),
    "message": pl.String,
}
# The most intervals that may pass between two days of one finding.
_NEAR = 10


@dataclass
class _Finding:
    places: list[int] = field(default_factory=list)
    causes: list[Cause] = field(default_factory=list)

    def takes(self, place: int, cause: Cause, noise: float) -> bool:
        last, since = self.causes[-1], place - self.places[-1]
        if cause.kind in ("date", "currency", "fee", "unknown"):
            # In a run of days that part, a few agree by chance.
            return since <= (1 if len(self.places) == 1 else _NEAR // 2)
        if cause.kind in ("dividend", "tax") and cause.message == last.message:
            # Reinvested in its payer, it leaves the sides with other shares. The next one is far larger.
            return abs(cause.effect) < abs(self.causes[0].effect) / 4
        if cause.kind == "dividend":
            # The two halves of one that the sides have on different days.
            return since <= _NEAR and -2 < cause.effect / self.causes[0].effect < -0.5
        if cause.kind in ("price", "rate", "rounding"):
            is_apart = abs(sum(each.effect for each in self.causes)) > noise + 0.05 * abs(last.effect)
            return since <= _NEAR and is_apart
        return cause.kind in ("member", "split") and (since <= _NEAR or cause.message == last.message)

    def row(self, intervals: Sequence[Interval]) -> tuple[object, ...]:
        cause, effects = self.causes[0], [cause.effect * BASIS_POINTS for cause in self.causes]
        if cause.kind == "dividend":
            cause = max(self.causes, key=lambda each: each.effect)
        certainty = "none" if cause.kind == "unknown" else "likely" if cause.likely else "possible"
        dates = intervals[self.places[0]].day, intervals[self.places[-1]].day
        # A difference that comes and goes is as large either way, and counts as it came.
        largest = max(effects, key=abs) if abs(effects[0]) < 0.9 * max(map(abs, effects)) else effects[0]
        return *dates, cause.kind, cause.subject or None, certainty, largest, sum(effects), cause.message


def findings_of(intervals: Sequence[Interval], causes: Mapping[int, list[Cause]]) -> pl.DataFrame:
    findings: list[_Finding] = []
    latest: dict[tuple[str, str], _Finding] = {}
    for place in sorted(causes):
        for cause in causes[place]:
            key = cause.kind, cause.subject
            if key not in latest or not latest[key].takes(place, cause, intervals[place].noise):
                findings.append(_Finding())
                latest[key] = findings[-1]
            latest[key].places.append(place)
            latest[key].causes.append(cause)
    return pl.DataFrame([finding.row(intervals) for finding in findings], _COLUMNS, orient="row")
