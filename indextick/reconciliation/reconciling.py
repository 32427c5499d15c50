"""The work of `reconcile`: from their files and our closes to a `Reconciliation`."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from decimal import Decimal

import polars as pl

from calc.definitions.family import SeriesName
from indextick.files.options import ReadOptions
from indextick.files.outside_series import one_index, read_levels, read_members
from indextick.files.problems import FileProblem, ProblemReport, quoted
from indextick.history.choice import SeriesChoice
from indextick.history.series import Recorder, SeriesHistory
from indextick.history.sources import Follower, OnProgress
from indextick.reconciliation.conventions import compared
from indextick.reconciliation.result import Reconciliation, closest, reconciled

_CHOOSE = "Choose one with --their-index"


@dataclass(frozen=True)
class TheirSide:
    """Their `levels` and any `members`, as files or frames. `index` chooses among several in one file."""

    levels: object
    members: object | None
    index: str | None
    options: ReadOptions
    report: ProblemReport = field(default_factory=ProblemReport)


def reconcile(
    follow: Callable[[Follower], None],
    choice: SeriesChoice,
    side: TheirSide,
    tolerance_bp: float,
    progress: Callable[[], AbstractContextManager[OnProgress]] = lambda: nullcontext(lambda done: None),
) -> Reconciliation:
    """Of several series that `choice` leaves open, it takes the one that is closest to theirs."""
    rows = read_levels(side.levels, side.options, side.report)
    follow(recorder := Recorder(choice.includes_own))
    choice.check(recorder.seen)
    histories = recorder.finished()
    rows = one_index(rows, [side.index] if side.index else [each.name for each in histories], _CHOOSE)
    theirs = {day: Decimal(level) for day, level in rows.select("date", "level").iter_rows()}
    named = [history for history in histories if history.name == rows["index"][0]]
    comparison, members = closest([compared(history, theirs) for history in named or histories]), None
    history = comparison.history
    if side.members is not None:
        members = read_members(side.members, side.options, side.report, history.market.instruments)
        wanted = [*filter(None, [side.index]), history.name, SeriesName.of(history.name).index_id]
        if members["index"].n_unique() > 1 and members.select("date", "instrument").is_duplicated().any():
            members = one_index(members, wanted, _CHOOSE)
        _check_comparable(members, history, side.report)
    with progress() as on_progress:
        return reconciled(comparison, theirs, members, tolerance_bp, on_progress)


def _check_comparable(members: pl.DataFrame, history: SeriesHistory, report: ProblemReport) -> None:
    """Lists that nothing can be compared with must not pass for lists that agree."""
    for column in ("weight", "shares"):
        if 0 < (empty := members.filter(pl.col(column).is_null())).height < members.height:
            fault = f"{quoted(empty['instrument'][0])} has no {column} on {empty['date'][0]}"
            report.warn(FileProblem("their members", f"{fault}. Such a list's {column} cannot be compared."))
    days = history.holdings.keys() & set(members["date"])
    if not days:
        fault = f"we have the members of {history.name} on none of their dates"
    elif {name for day in days for name in history.holdings[day].closing.names}.isdisjoint(
        members["instrument"]
    ):
        fault = f"none of their instruments, such as {quoted(members['instrument'][0])}, is a member of ours"
    else:
        return
    report.warn(FileProblem("their members", f"{fault}, so the lists were not compared."))
