"""`report` and `reconcile`."""

from collections.abc import Sequence
from datetime import date

from indextick.api.arguments import Day, as_date, past_closes, warn
from indextick.files.options import ReadOptions
from indextick.history.choice import SeriesChoice
from indextick.history.opening import Data, Indices
from indextick.reconciliation import DEFAULT_TOLERANCE_BP, reconciling
from indextick.reconciliation.result import Reconciliation
from indextick.reporting.report import Report
from indextick.reporting.reporting import ReportRequest, make_report


def report(
    data: Data,
    index: Indices = None,
    *,
    series: str | Sequence[str] = (),
    benchmark: object = None,
    first: Day = date.min,
    last: Day = date.max,
    title: str | None = None,
    options: ReadOptions | None = None,
) -> Report:
    """The figures of `indextick report`. `benchmark` is a series, or a file or a frame of levels."""
    span = as_date(first), as_date(last)
    follow, ids = past_closes(data, index, options, span)
    choice = SeriesChoice([series] if isinstance(series, str) else list(series), ids)
    request = ReportRequest(choice, benchmark, span, title, options or ReadOptions())
    made = make_report(follow, request)
    warn(request.problems.warnings)
    return made


def reconcile(
    data: Data,
    levels: object,
    members: object = None,
    *,
    index: Indices = None,
    series: str | None = None,
    their_index: str | None = None,
    tolerance_bp: float = DEFAULT_TOLERANCE_BP,
    options: ReadOptions | None = None,
) -> Reconciliation:
    """Compare with someone else's `levels` and any `members`, each a file or a frame."""
    options = options or ReadOptions()
    follow, ids = past_closes(data, index, options if members is None else options.without("members"))
    side = reconciling.TheirSide(levels, members, their_index, options)
    result = reconciling.reconcile(follow, SeriesChoice([series] if series else (), ids), side, tolerance_bp)
    warn(side.report.warnings)
    return result
