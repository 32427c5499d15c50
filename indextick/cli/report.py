"""`indextick report`: a factsheet and back-test as one HTML file."""

import sys
from datetime import date, datetime
from pathlib import Path
from typing import Annotated

import typer

from indextick.cli.options.audit_trail import Archive
from indextick.cli.options.connection import connection_flags
from indextick.cli.options.data_folder import Indices
from indextick.cli.options.past_closes import OptionalData, SeriesNames, past_closes
from indextick.cli.options.reading import reading_flags
from indextick.cli.options.values import day_option
from indextick.files.options import ReadOptions
from streams.runtime.connection import ConnectionSettings
from streams.runtime.printable import printable


@connection_flags
@reading_flags
def report(
    data: OptionalData = None,
    out: Annotated[Path, typer.Option(metavar="FILE", help="Where to write.")] = Path("report.html"),
    index: Indices = None,
    series: SeriesNames = None,
    benchmark: Annotated[
        str | None,
        typer.Option(metavar="SERIES_OR_FILE", help="A series calculated here, or a file of levels."),
    ] = None,
    first: Annotated[datetime | None, day_option("--from", "No day before this.")] = None,
    last: Annotated[datetime | None, day_option("--to", "No day after this.")] = None,
    title: Annotated[str | None, typer.Option(help="The heading.", show_default="the indices' names")] = None,
    archive: Archive = None,
    *,
    options: ReadOptions,
    connection: ConnectionSettings,
) -> None:
    """Write a factsheet and back-test of one index, or a comparison of several, as one HTML file.

    Example: indextick report data/ --out report.html --benchmark market.csv
    """
    from indextick.history.choice import SeriesChoice
    from indextick.reporting.reporting import ReportRequest, make_report

    span = first.date() if first else date.min, last.date() if last else date.max
    with past_closes(data, archive, index, options, connection, span) as (follow, ids):
        request = ReportRequest(SeriesChoice(series or (), ids), benchmark, span, title, options)
        made = make_report(follow, request)
    for warning in request.problems.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    made.write(path := out / "report.html" if out.is_dir() else out)
    days = made.levels["date"].sort()
    print(printable(f"Wrote {path}: {', '.join(made.statistics['index'])}, from {days[0]} to {days[-1]}."))
