import dataclasses

import pytest

from calc.closing import state
from calc.engine.debouncer import Debouncer
from calc.engine.eod.handover_writer import HandoverWriter
from calc.engine.eod.run import IndexRun, Stop, Task
from calc.explanation import explanation
from calc.formats import archive, explanations, journal, snapshots
from calc.formats.record import Record
from calc.intraday.window import Window
from streams.wire import outputs

PAIRS = {
    **state.CLASSES,
    **outputs.CLASSES,
    explanations.ExplanationRecord: explanation.Explanation,
    explanations.ContributionRecord: explanation.Contribution,
    explanations.RateRecord: explanation.Rate,
    journal.WindowRecord: Window,
    snapshots.DebouncerRecord: Debouncer,
    snapshots.HandoverWriterRecord: HandoverWriter,
    snapshots.TaskRecord: Task,
    snapshots.StopRecord: Stop,
}


def attributes(kind):
    """But for a field that only saves work, and that no comparison reads."""
    named = getattr(kind, "model_fields", None) or getattr(kind, "_fields", None)
    return set(named or (field.name for field in dataclasses.fields(kind) if field.compare))


def descendants(kind):
    return {found for child in kind.__subclasses__() for found in (child, *descendants(child))}


@pytest.mark.parametrize("record", PAIRS, ids=lambda record: record.__name__)
def test_a_record_has_a_field_for_each_attribute_of_its_working_class(record):
    assert attributes(record) == attributes(PAIRS[record])


def test_the_record_of_a_run_has_a_field_for_each_of_its_attributes():
    in_other_parts, of_those = {"history", "opened"}, {"last_serial", "states", "changes"}
    assert attributes(snapshots.RunRecord) - of_those == attributes(IndexRun) - in_other_parts


def test_no_field_of_any_record_has_a_default():
    records = descendants(Record)

    assert archive.Manifest in records
    assert [
        (r, name) for r in records for name, field in r.model_fields.items() if not field.is_required()
    ] == []
