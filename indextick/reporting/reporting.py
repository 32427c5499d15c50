"""The work of `report`: choosing the series and the benchmark, and following their closes."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from os import PathLike
from pathlib import Path

from calc.definitions.family import SeriesName
from calc.level_statistics import Line
from indextick.files.options import ReadOptions
from indextick.files.outside_series import one_index, read_levels
from indextick.files.problems import ProblemReport
from indextick.history.choice import SeriesChoice
from indextick.history.series import Recorder
from indextick.history.sources import Follower
from indextick.reporting.report import Report, line_of, report_of

_FILES = (".csv", ".gz", ".xlsx", ".xls", ".parquet", ".txt", ".tsv", ".zip")


@dataclass(frozen=True)
class ReportRequest:
    """`benchmark` is a series that is calculated here, or a file or a frame of levels."""

    choice: SeriesChoice
    benchmark: object | None
    span: tuple[date, date]
    title: str | None
    options: ReadOptions
    problems: ProblemReport = field(default_factory=ProblemReport)


def make_report(follow: Callable[[Follower], None], request: ReportRequest) -> Report:
    choice, given = request.choice, request.benchmark
    is_series = (
        isinstance(given, str) and not Path(given).exists() and Path(given).suffix.lower() not in _FILES
    )
    benchmark = None if given is None or is_series else _outside(request)
    follow(
        recorder := Recorder(lambda series: choice.includes_own(series) or (is_series and series == given))
    )
    choice.check(recorder.seen)
    if is_series:
        SeriesChoice([str(given)], ()).check(recorder.seen, series_only=True)
        benchmark = line_of(recorder.histories[str(given)])
    histories = [history for history in recorder.finished() if choice.includes_own(history.name)]
    order = [*choice.names, *choice.ids]
    histories.sort(
        key=lambda each: next(
            (at for at, name in enumerate(order) if name in (each.name, SeriesName.of(each.name).index_id)), 0
        )
    )
    firsts = {SeriesName.of(history.name).index_id: history for history in reversed(histories)}
    # Several indices in all their return types would be too many lines to tell apart.
    if not choice.names and len(firsts) > 1:
        histories = [
            history for history in histories if history is firsts[SeriesName.of(history.name).index_id]
        ]
    return report_of(histories, benchmark, request.span, request.title)


def _outside(request: ReportRequest) -> Line:
    rows = read_levels(request.benchmark, request.options, request.problems)
    rows = one_index(rows, (), "Keep only the benchmark in it")
    name = (
        rows["index"][0]
        if isinstance(request.benchmark, str | PathLike) or rows["index"][0] != "theirs"
        else "benchmark"
    )
    return Line.of(name, {day: float(level) for day, level in rows.select("date", "level").iter_rows()})
