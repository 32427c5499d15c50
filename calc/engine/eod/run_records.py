"""An index's run into the parts of a snapshot, and back.

A run changes several times a day. Its opened state and each month of its levels do so less often, so they
are parts of their own, named by the run's revision at which they last changed.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from sys import intern

import orjson

from calc.closing.day import IndexState, dump_state
from calc.closing.state_reader import StateReader
from calc.definitions.definition import parse_definition
from calc.engine.eod.history import History
from calc.engine.eod.pending_levels import level_row
from calc.engine.eod.run import IndexRun, Stop, Task
from calc.engine.eod.versions import Versions, definition_record
from calc.engine.snapshot import Parts
from calc.formats.snapshots import OPENED, LevelsRecord, RunRecord, StopRecord, TaskRecord
from calc.inputs.commands import Restatement
from calc.outputs import Level

# By `OPENED` or a month, the revision at which that last changed.
Changes = Mapping[str, int]


def with_changes(changes: Changes, old: IndexRun | None, run: IndexRun, revision: int) -> Changes:
    """The changes of `run`, from those of the run before it."""
    found, levels, before = dict(changes), run.history.levels, old.history.levels if old else {}
    if run.opened is None:
        found.pop(OPENED, None)
    elif old is None or run.opened is not old.opened:
        found[OPENED] = revision
    if levels is not before:
        days = [day for day in levels.keys() | before.keys() if levels.get(day) is not before.get(day)]
        for year, month in {(day.year, day.month) for day in days}:
            found[label := f"{year:04}-{month:02}"] = revision
            if not any(day.month == month and day.year == year for day in levels):
                del found[label]
    return found


def parts_of(run: IndexRun, revision: int, changes: Changes) -> Iterator[tuple[str, Callable[[], bytes]]]:
    index = run.id
    yield f"run/{index}/{revision}", partial(_pack_run, run, changes)
    for label, changed in changes.items():
        yield f"run/{index}/{changed}/{label}", partial(_pack_change, run, label)
    for serial, state in run.history.states:
        yield f"state/{index}/{serial}", partial(_pack_state, state)


def load_run(index: str, revision: int, parts: Parts, with_history: bool = True) -> tuple[IndexRun, Changes]:
    record, reader = RunRecord.read(orjson.loads(parts[f"run/{index}/{revision}"])), StateReader()
    serials = record.states if with_history else record.states[-1:]
    states = tuple((n, reader.read(orjson.loads(parts[f"state/{index}/{n}"]))) for n in serials)
    stored = {label: orjson.loads(parts[f"run/{index}/{at}/{label}"]) for label, at in record.changes.items()}
    opened = reader.read(stored.pop(OPENED)) if OPENED in stored else None
    rows = (row for month in sorted(stored) for row in LevelsRecord.read(stored[month]).levels)
    levels = (Level(day, intern(series), level, flag, version=n) for day, series, level, flag, n in rows)
    run = IndexRun(
        versions=Versions(tuple((effective, parse_definition(keys)) for effective, keys in record.versions)),
        history=History(states, {}, record.last_serial).with_levels(levels),
        opened=opened,
        task=Task(**dict(record.task)) if record.task else None,
        ticking=record.ticking,
        provisional=record.provisional,
        never_opened=record.never_opened,
        unopened=record.unopened,
        stopped=Stop(**dict(record.stopped)) if record.stopped else None,
        late_since=record.late_since,
        alerts=frozenset(record.alerts),
        announced=tuple(record.announced),
        deferred=tuple((day, Restatement(**request)) for day, request in record.deferred),
    )
    return run, record.changes


def _pack_state(state: IndexState) -> bytes:
    return orjson.dumps(dump_state(state))


def _pack_change(run: IndexRun, label: str) -> bytes:
    if label == OPENED:
        assert run.opened is not None
        return _pack_state(run.opened)
    days = (levels for day, levels in run.history.levels.items() if day.isoformat().startswith(label))
    return (
        LevelsRecord(levels=[level_row(each) for day in days for each in day.values()])
        .model_dump_json()
        .encode()
    )


def _pack_run(run: IndexRun, changes: Changes) -> bytes:
    record = RunRecord(
        versions=[(effective, definition_record(definition)) for effective, definition in run.versions.dated],
        task=TaskRecord.of(run.task) if run.task else None,
        ticking=run.ticking,
        provisional=run.provisional,
        never_opened=run.never_opened,
        unopened=run.unopened,
        stopped=StopRecord.of(run.stopped) if run.stopped else None,
        late_since=run.late_since,
        alerts=sorted(run.alerts),
        announced=list(run.announced),
        deferred=[(day, request.model_dump(mode="json")) for day, request in run.deferred],
        last_serial=run.history.last_serial,
        states=[serial for serial, _ in run.history.states],
        changes=dict(sorted(changes.items())),
    )
    return record.model_dump_json().encode()
