"""The options that say where past closes come from: a data folder, an archive, or a live deployment."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from indextick.cli.options.data_folder import print_findings, read_with_warnings
from indextick.files.options import ReadOptions
from streams.runtime.connection import ConnectionSettings

if TYPE_CHECKING:
    from indextick.history.sources import Follower

OptionalData = Annotated[
    Path | None,
    typer.Argument(metavar="[DATA]", help="A data folder. Without it or --archive, the live deployment."),
]
SeriesNames = Annotated[
    list[str] | None,
    typer.Option(
        "--series", metavar="NAME", help="A series, or an index for all of its. Repeat it for more."
    ),
]


@contextmanager
def past_closes(
    data: Path | None,
    archive: Path | None,
    indices: Sequence[str] | None,
    options: ReadOptions,
    connection: ConnectionSettings,
    span: tuple[date, date] = (date.min, date.max),
) -> "Iterator[tuple[Callable[[Follower], None], Sequence[str]]]":
    """Gives a function that shows the closes to a follower, and the ids that were asked for."""
    from indextick.audit.archive_reader import open_archive
    from indextick.audit.chain import file_errors_explained
    from indextick.audit.live import connected
    from indextick.cli.printing.progress import progress
    from indextick.history.opening import folder_source
    from indextick.history.sources import ArchiveSource, LiveSource, Source

    if data and archive:
        raise typer.BadParameter("give DATA or --archive, not both")

    def following(source: Source) -> "Callable[[Follower], None]":
        def follow(follower: "Follower") -> None:
            with progress("Calculating", 1) as on_progress:
                source.follow(follower, on_progress)

        return follow

    if data:
        folder = read_with_warnings(data, options)
        source = folder_source(folder, data, indices, span)
        yield following(source), source.ids
        print_findings(folder, source.replay.findings)
    elif archive:
        with file_errors_explained():
            yield following(ArchiveSource(open_archive(archive))), indices or ()
    else:
        with connected(connection) as live:
            yield following(LiveSource(live)), indices or ()
