"""`indextick explain`."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from indextick.cli.options.audit_trail import Archive
from indextick.cli.options.connection import connection_flags
from indextick.cli.options.data_folder import Indices, read_with_warnings
from indextick.cli.options.reading import reading_flags
from indextick.cli.options.values import day_option
from indextick.files.options import ReadOptions
from streams.runtime.connection import ConnectionSettings


@connection_flags
@reading_flags
def explain(
    series: Annotated[str, typer.Argument(metavar="SERIES", help="Such as rx-real-estate.GTR.")],
    day: Annotated[datetime | None, day_option("--date", "The close of this day, in every version.")] = None,
    seq: Annotated[int | None, typer.Option(min=1, help="This tick.")] = None,
    settlement: Annotated[bool, typer.Option("--settlement", help="The settlement price of --date.")] = False,
    archive: Archive = None,
    data: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Use this data folder, as replay would.")
    ] = None,
    index: Indices = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    *,
    options: ReadOptions,
    connection: ConnectionSettings,
) -> None:
    """Take a close, a tick or a settlement price apart: members, prices, rates, adjustments and fallbacks.

    Example: indextick explain rx-real-estate.GTR --date 2025-03-14
    """
    if (day is None) == (seq is None):
        raise typer.BadParameter("give --date for a close, or --seq for a tick")
    if settlement and not day:
        raise typer.BadParameter("--settlement needs --date")
    if archive and data:
        raise typer.BadParameter("give --archive or --data, not both")
    from calc.explanation.closes import CloseInquiry
    from calc.explanation.ticks import SettlementInquiry, TickInquiry
    from indextick.audit import explaining
    from indextick.audit.archive_reader import open_archive
    from indextick.audit.chain import file_errors_explained
    from indextick.audit.live import connected
    from indextick.cli.printing.explanations import print_explanation, print_json
    from indextick.embedded.replay import Replay
    from indextick.history.opening import owner_and_parents

    inquiry: explaining.Inquiry = TickInquiry(series, seq or 0)
    if day:
        inquiry = (SettlementInquiry if settlement else CloseInquiry)(series, day.date())
    if data:
        folder = read_with_warnings(data, options)
        replay = Replay(folder, owner_and_parents(data, folder, series, index))
        explanations = explaining.from_replay(inquiry, replay)
    elif archive:
        with file_errors_explained():
            explanations = explaining.from_archive(inquiry, open_archive(archive))
    else:
        with connected(connection) as live:
            explanations = explaining.from_live(inquiry, live)
    if as_json:
        return print_json(explanations)
    for explanation in explanations:
        print_explanation(explanation)
    return None
