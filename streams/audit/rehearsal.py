"""Trying an operator's row on a copy of a shard, which sends and changes nothing."""

import time
from collections.abc import Iterator
from dataclasses import dataclass

from calc.engine.eod.stage import EndOfDay
from calc.engine.journal import Entry, Event, Frame
from calc.engine.restatement.restating import signature
from calc.inputs.commands import Restatement
from calc.inputs.fields import TableRow
from calc.inputs.records import Row
from calc.outputs import Level, Notice
from streams.audit.live import Live
from streams.audit.recomputation import EOD, Recomputation
from streams.ingest.events import check_row

# So many sources are never all heard from, so the rehearsal does not move time on.
_SOURCES = 1 << 30


@dataclass(frozen=True, slots=True)
class Preview:
    """`answers` are the engine's, policy included. `changes` are old and new levels, policy aside."""

    answers: list[Notice]
    changes: list[tuple[Level | None, Level]]


def current(live: Live, shard: int) -> EndOfDay:
    """End-of-day as its last snapshot and the journal since then leave it."""
    run = Recomputation(shard, live.deployment.shards)
    run.leave_out_ticks()
    if saved := live.newest(EOD, shard):
        run.load(EOD, saved)
    for _ in run.run(live.records("journal", shard, run.offset, live.span("journal", shard)[1])):
        pass
    return run.end_of_day


def check_order(live: Live, row: TableRow) -> None:
    """Raises what ingest would reject it for."""
    check_row(row, live.register(), time.time_ns())


def rehearse(end_of_day: EndOfDay, row: Row) -> list[Notice]:
    sequencer = end_of_day.sequencer
    frame = Frame("rehearsal", 0, sequencer.time_ns, events=(Event(sequencer.time_ns + 1, -1, row),))
    outputs = end_of_day.process(Entry((frame,), _SOURCES, sequencer.wall), end_of_day.desk.offset)
    return [output for output in outputs if isinstance(output, Notice)]


def preview(live: Live, shard: int, request: Restatement) -> Preview:
    end_of_day = current(live, shard)
    old = {(level.index, level.date): level for level in _levels(end_of_day)}
    notices = [notice for notice in rehearse(end_of_day, request) if answers(request, notice)]
    if not request.override and any(notice.kind != "correction" for notice in notices):
        end_of_day = current(live, shard)
        old = {(level.index, level.date): level for level in _levels(end_of_day)}
        rehearse(end_of_day, request.model_copy(update={"override": True}))
    pairs = ((old.get((level.index, level.date)), level) for level in _levels(end_of_day))
    changes = [(before, after) for before, after in pairs if before is None or before.level != after.level]
    return Preview([notice for notice in notices if "." not in notice.index], changes)


def answers(request: Restatement, notice: Notice) -> bool:
    return notice.message.endswith(signature(request))


def _levels(end_of_day: EndOfDay) -> Iterator[Level]:
    for run in end_of_day.runs.values():
        for _, levels in sorted(run.history.levels.items()):
            yield from levels.values()
