"""Replicas: a shard's own runs of other shards' indices, whose outputs it keeps to itself.

Every shard reads the whole journal, so a replica that starts with its index equals the original. One
that is needed later takes over the original's state, which `define` hands over, or else is recalculated.
"""

import zlib
from base64 import b64decode, b64encode
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import orjson

from calc.engine.eod.definition_changes import define
from calc.engine.eod.final_books import add_final_books
from calc.engine.eod.look_back import look_back
from calc.engine.eod.pending_levels import level_of_row, level_row
from calc.engine.eod.run import IndexRun
from calc.engine.eod.run_records import load_run, parts_of, with_changes
from calc.engine.eod.transition import FAILURES, StepInputs, Transition
from calc.errors import DataError, DefinitionError, FormatError
from calc.formats.snapshots import HandedStateRecord
from calc.inputs.commands import DefinitionRow
from calc.intraday.window import window_of

_LARGEST_BYTES = 256 << 20
_NOT_A_STATE = "parents: only indextick define can fill this in"


def packed_state(
    run: IndexRun, inputs: StepInputs, last_order: tuple[int, int], suspended: Mapping[str, bool]
) -> str:
    levels = (level for day in run.history.levels.values() for level in day.values())
    waiting = ((inputs.pending_levels.due_ns(level), level) for level in levels)
    record = HandedStateRecord(
        index=run.id,
        last_order=last_order,
        parts={name: pack().decode() for name, pack in parts_of(run, 0, with_changes({}, None, run, 0))},
        pending=[(due_ns, level_row(level)) for due_ns, level in waiting if due_ns is not None],
        suspended={name: rule for name, rule in suspended.items() if run.versions.newest.owns(name)},
        resets=list(inputs.market.parents.resets.get(run.id) or ()),
    )
    return b64encode(zlib.compress(record.model_dump_json().encode())).decode()


def unpacked_state(text: str) -> HandedStateRecord:
    try:
        stored = orjson.loads(zlib.decompressobj().decompress(b64decode(text), _LARGEST_BYTES))
    except (ValueError, zlib.error):
        raise FormatError(_NOT_A_STATE, "bad_record") from None
    return HandedStateRecord.read(stored)


def from_definitions(rows: Sequence[DefinitionRow], inputs: StepInputs) -> IndexRun:
    """A run that has yet to start."""
    run = define({}, rows[0], inputs).run
    for row in rows[1:]:
        with suppress(DefinitionError):
            run = define({run.id: run}, row, inputs).run
    return run


def from_state(record: HandedStateRecord, old: IndexRun | None, inputs: StepInputs) -> Transition:
    """A run that goes on where the original stands. It ticks from the next window on.

    Within a window only the original's calculator knows whether its ticks are flagged U.
    """
    try:
        run, _ = load_run(record.index, 0, {name: part.encode() for name, part in record.parts.items()})
        is_whole = run.id == record.index
    except FAILURES:
        is_whole = False
    if not is_whole:
        raise FormatError(_NOT_A_STATE, "bad_record")
    needed = (run.last_day or run.definition.base_date) - look_back(run.definition)
    if run.definition.selection.method != "given" and needed < inputs.prices_from:
        message = f"{run.id} reads closes from {needed} on, which are no longer held: send them again"
        raise DataError(message, "closes_not_held", date=inputs.prices_from)
    if old:
        # A serial number names a part of this shard's snapshots for ever.
        history, used = run.history, old.history.last_serial
        states = tuple((used + serial, state) for serial, state in history.states)
        run = replace(run, history=replace(history, states=states, last_serial=used + history.last_serial))
    result = Transition(run, inputs.now_ns)
    result.levels += [(level_of_row(row), due_ns) for due_ns, row in record.pending]
    if run.opened and run.ticking and run.opened.opened and not run.definition.derived:
        window = window_of(run.definition, run.opened.opened, inputs.market)
        if window and inputs.now_ns <= window.start_ns:
            add_final_books(result, run.definition, run.opened, inputs)
    return result


def tell_of_doubt(run: IndexRun, doubtful: Iterable[str], inputs: StepInputs) -> Transition:
    """Open or clear the alert of an index whose replicas may differ from what was published."""
    result = Transition(run, inputs.now_ns)
    if not (names := sorted(doubtful)):
        result.clear("parent_recalculated", "it follows what its parents have published", "parent_taken_over")
    elif "parent_recalculated" not in run.alerts:
        message = (
            f"{', '.join(names)} had begun on another shard, and is recalculated here. That differs from "
            "what was published if inputs came late. To follow the original, run indextick define with "
            f"the file of {run.id}"
        )
        result.alert("parent_recalculated", message, "parent_recalculated", parents=names)
    return result
