"""`indextick reconcile`: where and why someone else's levels part from ours."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from indextick.cli.options.audit_trail import Archive
from indextick.cli.options.connection import connection_flags
from indextick.cli.options.data_folder import Indices
from indextick.cli.options.past_closes import OptionalData, SeriesNames, past_closes
from indextick.cli.options.reading import reading_flags
from indextick.cli.options.values import finite
from indextick.files.options import ReadOptions
from indextick.reconciliation import DEFAULT_TOLERANCE_BP
from streams.runtime.connection import ConnectionSettings


@connection_flags
@reading_flags
def reconcile(
    levels: Annotated[
        Path, typer.Option(metavar="FILE", help="Their levels: a date and a level on each row.")
    ],
    data: OptionalData = None,
    members: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE_OR_FOLDER", help="Their members, with any weights, shares, prices and rates."
        ),
    ] = None,
    index: Indices = None,
    series: SeriesNames = None,
    their_index: Annotated[
        str | None, typer.Option(metavar="NAME", help="Theirs, if the file has several.")
    ] = None,
    tolerance: Annotated[
        float,
        typer.Option(
            min=0, callback=finite, help="Exit with 1 if a day's returns part by more basis points than this."
        ),
    ] = DEFAULT_TOLERANCE_BP,
    list_all: Annotated[
        bool, typer.Option("--all", help="List every finding, not only the largest.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print the findings as CSV.")] = False,
    archive: Archive = None,
    *,
    options: ReadOptions,
    connection: ConnectionSettings,
) -> None:
    """Compare our levels and weights with someone else's, and say where they part and why.

    Example: indextick reconcile data/ --levels provider.csv --members constituents.csv
    """
    from indextick.cli.printing import reconciliations
    from indextick.cli.printing.progress import progress
    from indextick.history.choice import SeriesChoice
    from indextick.reconciliation import reconciling

    side = reconciling.TheirSide(levels, members, their_index, options)
    ours = options.without("members") if members else options
    with past_closes(data, archive, index, ours, connection) as (follow, ids):
        choice = SeriesChoice(series or (), ids)
        result = reconciling.reconcile(follow, choice, side, tolerance, lambda: progress("Searching", 1))
    for warning in side.report.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    if as_json:
        reconciliations.print_json(result)
    elif as_csv:
        reconciliations.print_findings_csv(result)
    else:
        reconciliations.print_reconciliation(result, list_all)
    if not result.agrees:
        raise typer.Exit(1)
