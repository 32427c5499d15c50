"""What the public functions do alike with their arguments."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from datetime import date, datetime

from indextick.files.findings import warning_lines
from indextick.files.folder_check import folder_findings
from indextick.files.options import ReadOptions
from indextick.history.opening import Data, Indices, folder_source, read_data
from indextick.history.sources import Follower, Span

Day = date | str


def as_date(day: Day) -> date:
    if isinstance(day, datetime):
        return day.date()
    return day if isinstance(day, date) else date.fromisoformat(day)


def warn(lines: Iterable[object]) -> None:
    for line in lines:
        warnings.warn(str(line), stacklevel=3)


def past_closes(
    data: Data, index: Indices, options: ReadOptions | None, span: Span = (date.min, date.max)
) -> tuple[Callable[[Follower], None], Sequence[str]]:
    """A function that shows the closes to a follower, and the ids of the definitions that were asked for."""
    folder = read_data(data, options)
    source = folder_source(folder, data, index, span)

    def follow(follower: Follower) -> None:
        try:
            source.follow(follower, lambda done: None)
        finally:
            warn(warning_lines(folder, folder_findings(folder, ()) + source.replay.findings))

    return follow, source.ids
