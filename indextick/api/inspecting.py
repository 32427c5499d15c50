"""`check`, `review` and `explain`."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from decimal import Decimal
from pathlib import Path

import polars as pl

from calc.definitions.definition import Definition
from calc.explanation.closes import CloseInquiry
from calc.explanation.ticks import TickInquiry
from indextick.api.arguments import Day, as_date, warn
from indextick.audit.explaining import from_replay
from indextick.embedded.checking import check_definitions, check_folder
from indextick.embedded.replay import Replay
from indextick.embedded.reviewing import review_of
from indextick.files.definitions import Choice
from indextick.files.findings import distinct, located
from indextick.files.options import ReadOptions
from indextick.files.problems import FileProblem, FolderError
from indextick.history.opening import Data, Indices, and_parents, definitions_of, owner_and_parents, read_data

_TEXT, _NUMBER = pl.String, pl.Float64
_PROBLEMS = {
    "severity": _TEXT,
    "code": _TEXT,
    "file": _TEXT,
    "line": pl.Int64,
    "column": _TEXT,
    "message": _TEXT,
}
_REVIEW = {
    **dict.fromkeys(("selection_date", "rebalance_date"), pl.Date),
    **dict.fromkeys(("instrument", "status", "group"), _TEXT),
    "rank": pl.Int64,
    **dict.fromkeys(("score", "uncapped_weight", "capped_weight", "weight"), _NUMBER),
    "limited_by": pl.List(_TEXT),
    "reason": _TEXT,
}
_CONTRIBUTIONS = {
    **dict.fromkeys(("instrument", "currency", "source"), _TEXT),
    **dict.fromkeys(("multiplier", "price", "unit", "rate", "points"), _NUMBER),
}


def check(data: Data, index: Indices = None, *, options: ReadOptions | None = None) -> pl.DataFrame:
    """Every problem that `indextick check --all` lists, errors first. Bad data raises nothing."""
    try:
        if index is None and not isinstance(data, Mapping):
            folder, _, findings = check_folder(Path(data), (), options)
        else:
            folder = read_data(data, options)
            definitions = and_parents(data, folder, definitions_of(data, index))
            findings = check_definitions(folder, {each.id: (each.id, each) for each in definitions}, False)
    except FolderError as error:
        return _problems([("error", None, problem) for problem in error.problems])
    of_files = (
        *folder.report.distinct_warnings,
        *(FileProblem(r.file, r.message, r.line) for r in folder.report.rejected[1:]),
    )
    return _problems(
        [("error", None, problem) for problem in folder.report.errors]
        + [("warning", finding.code, located(folder, finding)) for finding in distinct(findings)]
        + [("warning", None, problem) for problem in of_files]
    )


def review(
    data: Data, index: Choice, date: Day | None = None, *, options: ReadOptions | None = None
) -> pl.DataFrame:
    """The next review from `date` on, with the columns of `indextick review --csv`."""
    folder = read_data(data, options)
    is_name = isinstance(index, str) and not isinstance(data, Mapping) and not index.endswith(".toml")
    chosen: Definition | None = None if is_name else definitions_of(data, index)[0]
    name = chosen.id if chosen else str(index)
    found = review_of(
        name, owner_and_parents(data, folder, name, chosen), folder, as_date(date) if date else None
    )
    warn(found.warnings)
    dates, stages, rows = found.preview.dates, found.preview.stages, []
    for line in found.preview.lines:
        numbers = (
            line.score,
            *(each.get(line.instrument) for each in (stages.uncapped, stages.capped, stages.final)),
        )
        head = dates.selection, dates.rebalance, line.instrument, line.status, line.group, line.rank
        rows.append(
            (*head, *map(_float, numbers), stages.binding.get(line.instrument, []), line.reason or None)
        )
    return pl.DataFrame(rows, _REVIEW, orient="row")  # type: ignore[arg-type]


def explain(
    data: Data,
    series: str,
    date: Day | None = None,
    *,
    seq: int | None = None,
    index: Indices = None,
    options: ReadOptions | None = None,
) -> pl.DataFrame:
    """The close of `date`, or the tick `seq`, by member. The `points` add up to the unrounded level."""
    if (date is None) == (seq is None):
        raise TypeError("give date for a close, or seq for a tick")
    folder = read_data(data, options)
    inquiry = CloseInquiry(series, as_date(date)) if date else TickInquiry(series, seq or 0)
    (found, *_) = from_replay(inquiry, Replay(folder, owner_and_parents(data, folder, series, index)))
    rows = [
        {name: _float(cell) for name, cell in asdict(each).items() if name in _CONTRIBUTIONS}
        for each in found.members
    ]
    whole = {
        "index": found.index,
        "date": found.date,
        "divisor": float(found.divisor),
        "level": float(found.level),
    }
    return pl.DataFrame(rows, _CONTRIBUTIONS).with_columns(
        **{name: pl.lit(cell) for name, cell in whole.items()}
    )


def _problems(found: Sequence[tuple[str, str | None, FileProblem]]) -> pl.DataFrame:
    rows = [
        (severity, code, each.file, each.line, each.column, each.message) for severity, code, each in found
    ]
    return pl.DataFrame(rows, _PROBLEMS, orient="row")


def _float(cell: object) -> object:
    return float(cell) if isinstance(cell, Decimal) else cell
