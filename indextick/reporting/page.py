"""A report as one HTML page. The template escapes all text, and the page allows no script."""

from datetime import date
from importlib.metadata import version
from typing import Any

import polars as pl
from jinja2 import Environment, PackageLoader, StrictUndefined

from calc.level_statistics import ANNUALISED, Line
from indextick.reporting import charts
from indextick.reporting.figures import Figures
from indextick.reporting.holdings import REST

_LARGEST, _MOST_GROUPS, _MOST_NAMES = 10, 8, 12
_YEARS_A_ROW = 10


def page_of(report: Figures) -> str:
    pages = Environment(
        loader=PackageLoader("indextick.reporting"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.filters |= {"percent": _percent, "names": _names}
    lines = [
        Line(str(name), rows["date"].to_list(), rows["level"].to_numpy())
        for (name,), rows in report.levels.group_by("index", maintain_order=True)
    ]
    years = sorted(set(report.years["year"]))
    return pages.get_template("report.html").render(
        report=report,
        release=version("indextick"),
        first=(first := min(line.dates[0] for line in lines)),
        last=(last := max(line.dates[-1] for line in lines)),
        notes=_notes(first, last),
        box=charts,
        levels=charts.line_chart({x.name: (x.dates, 100 * x.levels / x.levels[0]) for x in lines}, 250),
        drawdowns=charts.line_chart({x.name: (x.dates, 100 * x.drawdowns) for x in lines}, 140, "%"),
        statistics=report.statistics.to_dicts(),
        periods=_by_series(report.periods.drop_nulls(), "period"),
        years=[
            _by_series(
                report.years.filter(pl.col("year").is_in(years[at : at + _YEARS_A_ROW])).sort(
                    "year", maintain_order=True
                ),
                "year",
            )
            for at in range(0, len(years), _YEARS_A_ROW)
        ],
        sections=[_section(report, name) for name in report.members["index"].unique(maintain_order=True)],
    )


def _notes(first: date, last: date) -> dict[str | int, str]:
    """By a column of returns, what its heading alone would hide."""
    notes: dict[str | int, str] = dict.fromkeys(ANNUALISED, "a year")
    notes[first.year] = f"from {first.day} {first:%b}"
    # A year's last business day is never before this one.
    if last < date(last.year, 12, 28):
        notes[last.year] = f"{notes.get(last.year, '')} to {last.day} {last:%b}".strip()
    return notes


def _by_series(rows: pl.DataFrame, column: str) -> dict[str, Any]:
    returns = {(series, key): value for series, key, value in rows.select("index", column, "return").rows()}
    return {"columns": rows[column].unique(maintain_order=True).to_list(), "returns": returns}


def _section(report: Figures, series: str) -> dict[str, Any]:
    members, parts, changes, limits, groups = (
        frame.filter(index=series)
        for frame in (report.members, report.contributions, report.changes, report.limits, report.groups)
    )
    named = parts.filter(pl.col("instrument") != REST)
    shown = named.top_k(_LARGEST, by=pl.col("contribution").abs()).sort("contribution", descending=True)
    return {
        "series": series,
        "name": report.statistics.filter(index=series)["name"][0],
        "members": members.head(_LARGEST).to_dicts(),
        "count": members.height,
        "contributions": shown.to_dicts(),
        "others": (
            named.height - shown.height,
            sum(named["contribution"]) - sum(shown["contribution"]),
        ),
        "rest": parts.filter(instrument=REST)["contribution"][0],
        "total": parts["contribution"].sum(),
        "changes": changes.to_dicts(),
        "turnover": changes["turnover"].sum(),
        "limits": [
            (limit, rows.to_dicts()) for (limit,), rows in limits.group_by("limit", maintain_order=True)
        ],
        "groups": [
            (attribute, *_stack(rows))
            for (attribute,), rows in groups.group_by("attribute", maintain_order=True)
            if rows["date"].n_unique() > 1
        ],
    }


def _stack(rows: pl.DataFrame) -> tuple[charts.Chart, list[float]]:
    """The chart, and its groups' last weights. The smallest groups are drawn as one."""
    sizes = (
        rows.group_by("value")
        .agg(pl.col("weight").sum())
        .sort("weight", "value", descending=True)["value"]
        .to_list()
    )
    dates, weights = rows["date"].unique().sort(), dict[str, Any]()
    for value in sizes:
        name = value if len(sizes) <= _MOST_GROUPS or value in sizes[: _MOST_GROUPS - 1] else "all others"
        line = dates.to_frame().join(rows.filter(value=value), on="date", how="left", maintain_order="left")
        weights[name] = weights.get(name, 0) + line["weight"].fill_null(0).to_numpy()
    return charts.stacked_chart(dates.to_list(), weights, 120), [float(line[-1]) for line in weights.values()]


def _percent(fraction: float | None, signed: bool = False) -> str:
    if fraction is None:
        return "–"
    return f"{round(fraction * 100, 2) + 0:{'+' * signed},.2f}%".replace("-", "−")


def _names(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMES:,} more" if len(names) > _MOST_NAMES else ""
    return ", ".join(names[:_MOST_NAMES]) + more
