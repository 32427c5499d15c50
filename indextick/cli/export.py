"""`indextick export`: the daily files that an index's clients get."""

import sys
from datetime import date, datetime
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from calc.errors import DataError
from indextick.cli.options.audit_trail import Archive
from indextick.cli.options.connection import connection_flags
from indextick.cli.options.data_folder import Indices
from indextick.cli.options.past_closes import OptionalData, SeriesNames, past_closes
from indextick.cli.options.reading import reading_flags
from indextick.cli.options.values import day_option
from indextick.files.options import ReadOptions
from streams.runtime.connection import ConnectionSettings
from streams.runtime.printable import printable


class Format(StrEnum):
    CSV = "csv"
    PARQUET = "parquet"
    XLSX = "xlsx"


@connection_flags
@reading_flags
def export(
    data: OptionalData = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write. What is there stays.")] = Path(
        "export"
    ),
    index: Indices = None,
    series: SeriesNames = None,
    day: Annotated[datetime | None, day_option("--date", "Only this day.")] = None,
    first: Annotated[datetime | None, day_option("--from", "No day before this.")] = None,
    last: Annotated[datetime | None, day_option("--to", "No day after this.")] = None,
    formats: Annotated[
        list[Format] | None, typer.Option("--format", help="Write this beside CSV. Repeat it for both.")
    ] = None,
    archive: Archive = None,
    *,
    options: ReadOptions,
    connection: ConnectionSettings,
) -> None:
    """Write each series' daily files: levels, closing and next members, pro-forma members and coming actions.

    Example: indextick export data/ --out export --date 2024-03-14 --format xlsx
    """
    from indextick.exporting.exporter import Exporter
    from indextick.files.output.export_folder import ExportFolder
    from indextick.history.choice import SeriesChoice

    if day and (first or last):
        raise typer.BadParameter("give --date, or --from and --to")
    first, last = day or first, day or last
    span = first.date() if first else date.min, last.date() if last else date.max
    with past_closes(data, archive, index, options, connection, span) as (follow, ids):
        choice = SeriesChoice(series or (), ids)
        follow(exporter := Exporter(ExportFolder(out), formats or (), choice, span))
        choice.check(exporter.seen)
    outcome = exporter.finish()
    for warning in outcome.warnings:
        print(f"warning: {printable(warning)}", file=sys.stderr)
    if not outcome.series:
        where = (
            "" if data or archive else " The journal has the members of its last days only: use --archive."
        )
        raise DataError(f"no close with members lies in those days.{where}", "no_closes")
    counts = f"{outcome.first:,} new, {outcome.later:,} new versions, {outcome.unchanged:,} unchanged"
    print(f"Days of {len(outcome.series):,} series in {out}: {counts}.")
