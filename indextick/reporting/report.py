"""A report, made from the histories of its series."""

from collections.abc import Mapping, Sequence
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl

from calc.definitions.family import SeriesName
from calc.errors import DataError
from calc.level_statistics import Line
from indextick.files.output.folder import cannot_write
from indextick.history.series import SeriesHistory
from indextick.reporting import holdings
from indextick.reporting.figures import Figures
from indextick.reporting.page import page_of

_TEXT, _NUMBER, _NAMES = pl.String, pl.Float64, pl.List(pl.String)
_SERIES = {"index": _TEXT}
_STATISTICS = {
    **_SERIES,
    **dict.fromkeys(("name", "currency"), _TEXT),
    **dict.fromkeys(
        ("level", "total_return", "annual_return", "volatility", "tracking_error", "drawdown"), _NUMBER
    ),
    **dict.fromkeys(("peak", "trough", "recovery"), pl.Date),
}
_OF_HOLDINGS: dict[str, Mapping[str, Any]] = {
    "members": {**_SERIES, "instrument": _TEXT, "name": _TEXT, "weight": _NUMBER},
    "contributions": {**_SERIES, "instrument": _TEXT, "name": _TEXT, "contribution": _NUMBER},
    "changes": {
        **_SERIES,
        "date": pl.Date,
        "turnover": _NUMBER,
        "members": pl.Int64,
        "entrants": _NAMES,
        "leavers": _NAMES,
    },
    "limits": {**_SERIES, "date": pl.Date, "limit": _TEXT, "instruments": _NAMES},
    "groups": {**_SERIES, "date": pl.Date, "attribute": _TEXT, "value": _TEXT, "weight": _NUMBER},
}


class Report(Figures):
    """The figures, and their page."""

    @cached_property
    def html(self) -> str:
        """One page that needs no network."""
        return page_of(self)

    def write(self, path: Path | str) -> None:
        path = Path(path)
        aside = path.with_name(f".{path.name}.unfinished")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            aside.write_text(self.html, encoding="utf-8")
            aside.replace(path)
        except OSError as error:
            aside.unlink(missing_ok=True)
            raise cannot_write(path, error) from None


def report_of(
    histories: Sequence[SeriesHistory], benchmark: Line | None, span: tuple[date, date], title: str | None
) -> Report:
    """All lines start and end on the same dates, so that their figures can be compared."""
    lines = [line_of(history) for history in histories]
    lines += [benchmark] if benchmark and benchmark.name not in [line.name for line in lines] else []
    common = {day for day in lines[0].dates if span[0] <= day <= span[1]}
    common.intersection_update(*(line.dates for line in lines))
    first, last = min(common, default=date.max), max(common, default=date.min)
    cut = [line.on([day for day in line.dates if first <= day <= last]) for line in lines]
    if any(len(line.dates) < 2 or not line.levels[0] for line in cut):
        spans = "; ".join(f"{line.name} has {line.dates[0]} to {line.dates[-1]}" for line in lines)
        raise DataError(f"a report takes two dates that all series have: {spans}", "no_common_dates")
    known = {history.name: history for history in histories}
    against = next((line for line in cut if benchmark and line.name == benchmark.name), None)
    held = _held_days(histories, first, last)
    of_holdings = {
        name: _frame([row for each, days in held for row in getattr(holdings, name)(each, days)], schema)
        for name, schema in _OF_HOLDINGS.items()
    }
    names = dict.fromkeys(_name(history) for history in histories)
    return Report(
        title or " and ".join(names),
        benchmark.name if benchmark else None,
        max((days[0] for _, days in held), default=None),
        _frame(
            [(line.name, *item) for line in cut for item in line.by_date().items()],
            {**_SERIES, "date": pl.Date, "level": _NUMBER},
        ),
        _frame([_statistics(line, known.get(line.name), against) for line in cut], _STATISTICS),
        _frame(
            [(line.name, *item) for line in cut for item in line.period_returns()],
            {**_SERIES, "period": _TEXT, "return": _NUMBER},
        ),
        _frame(
            [(line.name, *item) for line in cut for item in line.year_returns().items()],
            {**_SERIES, "year": pl.Int64, "return": _NUMBER},
        ),
        **of_holdings,
    )


def line_of(history: SeriesHistory) -> Line:
    return Line.of(history.name, {day: float(level.level) for day, level in history.levels.items()})


def _held_days(
    histories: Sequence[SeriesHistory], first: date, last: date
) -> list[tuple[SeriesHistory, list[date]]]:
    """Each index's first series, with the unbroken run of its last days whose holdings are known."""
    found: dict[str, tuple[SeriesHistory, list[date]]] = {}
    for history in histories:
        days = [day for day in history.levels if first <= day <= last]
        unknown = max((at for at, day in enumerate(days) if day not in history.holdings), default=-1)
        if days[unknown + 1 :]:
            found.setdefault(SeriesName.of(history.name).index_id, (history, days[unknown + 1 :]))
    return list(found.values())


def _name(history: SeriesHistory) -> str:
    return history.index_name or SeriesName.of(history.name).index_id


def _statistics(line: Line, history: SeriesHistory | None, benchmark: Line | None) -> holdings.Row:
    currency = history.definition.currency_of(line.name) if history and history.definition else None
    tracking = line.tracking_error(benchmark) if benchmark and benchmark is not line else None
    returns = float(line.levels[-1]), line.total_return, line.annual_return
    return (
        line.name,
        _name(history) if history else line.name,
        currency,
        *returns,
        line.volatility,
        tracking,
        *line.deepest_drawdown(),
    )


def _frame(rows: Sequence[holdings.Row], schema: Mapping[str, Any]) -> pl.DataFrame:
    return pl.DataFrame(rows, schema, orient="row")
