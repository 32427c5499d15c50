"""The sample that fills every stored field. What release 0.1.0 published from it gives the values."""

import zlib
from collections import defaultdict

import orjson
import pytest

import indextick
from calc.closing.state import CLASSES, dump_state, load_state
from calc.closing.state_reader import StateReader
from calc.engine.eod.end_of_day import EndOfDay
from calc.engine.journal import Handover
from calc.formats.index_state import STATE_RECORDS
from calc.formats.record import Record
from calc.formats.upgrades import upgraded_state
from indextick.audit.recomputation import CALCULATOR, EOD, Recomputation
from streams.agents.publisher import records_of
from streams.wire.outputs import decode, encode
from tests.samples.reading import FULL, archived, framed, resumed, saved
from tests.support.story import succeeds

SNAPSHOTS = sorted((FULL / "snapshots").iterdir())
each_snapshot = pytest.mark.parametrize("folder", SNAPSHOTS, ids=lambda folder: folder.name)


def assert_holds(new, old):
    """`new` has all of `old`, in any lines of JSON. It may have further keys."""
    if isinstance(old, bytes):
        new, old = (list(map(orjson.loads, value.split(b"\n"))) for value in (new, old))
    if isinstance(old, dict | list):
        assert isinstance(old, dict) or len(new) == len(old)
        for key in old if isinstance(old, dict) else range(len(old)):
            assert_holds(new[key], old[key])
    else:
        assert new == old


def assert_holds_books(new, old):
    """Of two handovers, where the release's has a line for each whole book."""
    assert_holds(Handover.unpack(new).written_out(), list(map(orjson.loads, old.split(b"\n"))))


def stored_states():
    for folder in SNAPSHOTS:
        for name, part in saved(folder, EOD).parts.items():
            stored = orjson.loads(zlib.decompress(part))
            if name.startswith("state/"):
                yield stored
            elif name.startswith("run/") and stored["opened"]:
                yield stored["opened"]


@pytest.mark.parametrize(
    "name", ["books-pending-after-selection", "mid-review", "late-inputs-after-rebalance"]
)
def test_carrying_on_from_the_releases_state_publishes_what_its_unbroken_run_did(name):
    run = resumed(FULL, FULL / "snapshots" / name)
    unbroken = {stream: [record.value for record in records] for stream, records in archived().items()}
    before, made = {stream: run.count(stream) for stream in unbroken}, defaultdict(list)
    for stream, output in run.run(framed(FULL / "journal")):
        made[stream] += records_of(output)[2]

    assert made[EOD, "levels"] and made[CALCULATOR, "ticks"]
    for stream, values in unbroken.items():
        if stream[1] in ("notices", "alerts"):
            # As many as before: neither an announcement nor the alert of a stopped index comes again.
            # That release ran no checks, and one of its lists has weights that add up to 1.05.
            kinds = [orjson.loads(value)["kind"] for value in made[stream]]
            assert [kind for kind in kinds if kind != "check"] == [
                orjson.loads(value)["kind"] for value in values[before[stream] :]
            ]
        elif stream[1] == "handovers":
            for new, old in zip(made[stream], values[before[stream] :], strict=True):
                assert_holds_books(new, old)
        else:
            assert_holds(made[stream], values[before[stream] :])


def test_the_releases_archive_verifies():
    assert "623 records agree, with 76 ticks and 60 levels" in succeeds(
        None, "verify", "--archive", FULL / "archive"
    )


@each_snapshot
def test_an_upgraded_snapshot_is_written_again_without_any_loss(folder):
    run = resumed(FULL, folder)
    for stage, loaded in ((EOD, run.end_of_day), (CALCULATOR, run.calculator)):
        (head, parts), snapshot = saved(folder, stage).opened(), loaded.snapshot()

        assert snapshot.head == head.state
        assert snapshot.parts.keys() == parts.keys()
        for name, pack in snapshot.parts.items():
            (assert_holds_books if stage == CALCULATOR else assert_holds)(pack(), parts[name])


def test_the_upgrade_of_a_stop_and_of_announcements_gives_what_the_journal_gives_afresh():
    upgraded, fresh = resumed(FULL, FULL / "snapshots" / "mid-review"), Recomputation(0, 1)
    list(fresh.run(framed(FULL / "journal")[: upgraded.offset]))
    codes = set()
    for index, run in upgraded.end_of_day.runs.items():
        expected = fresh.end_of_day.runs[index]
        assert (run.announced, run.late_since) == (expected.announced, expected.late_since)
        assert (run.stopped and run.stopped.message) == (expected.stopped and expected.stopped.message)
        codes |= {code for code, _ in run.announced}

    assert len(codes) > 1 and upgraded.end_of_day.runs["failed"].stopped


def test_states_that_are_read_in_turn_equal_those_that_are_read_alone():
    """Those of all indices, so that each follows some that are like it and some that are not."""
    reader, states = StateReader(), list(stored_states())
    for stored in (*states, *sorted(states, key=lambda state: state["formula"])):
        assert orjson.dumps(dump_state(reader.read(stored))) == orjson.dumps(dump_state(load_state(stored)))


def test_no_field_of_an_index_state_is_empty_in_all_of_the_sample():
    filled = set()

    def note(value):
        if isinstance(value, Record):
            for name, field in value:
                owner = next(
                    kind
                    for kind in reversed(type(value).__mro__)
                    if name in vars(kind).get("__annotations__", ())
                )
                filled.update([f"{owner.__name__}.{name}"] if field else [])
                note(field)
        elif isinstance(value, dict | tuple):
            for item in value.values() if isinstance(value, dict) else value:
                note(item)

    for stored in map(upgraded_state, stored_states()):
        assert dump_state(load_state(stored)) == stored
        note(STATE_RECORDS[stored["formula"]].read(stored))
    # What format 1 did not have is in no sample yet.
    later = ("Derived", "DividendShare", "Family", "Hedge", "Subindex", "Transition")
    kinds = [kind for kind in CLASSES if not kind.__name__.startswith(later)]
    fields = {f"{kind.__name__}.{name}" for kind in kinds for name in vars(kind).get("__annotations__", ())}
    fields -= {"ReviewStateRecord.transition"}

    # A plan's target always holds shares.
    assert fields - filled == {"TargetRecord.weights", "TargetRecord.kept"}


def test_every_published_record_is_read_and_written_again_with_its_fields():
    for (_, topic), records in archived().items():
        for *_, value in records if topic not in ("handovers", "ticks") else ():
            added = {"code": "", "values": {}} if topic in ("notices", "alerts") else {}
            added |= {"rollover": None} if topic == "directory" else {}
            assert orjson.loads(encode(decode(topic, value))[1][0]) == orjson.loads(value) | added


@pytest.mark.parametrize("change", ["renamed", "missing", "unknown"])
def test_a_stored_state_whose_fields_have_changed_is_refused_by_name(change):
    stored = next(state for state in stored_states() if state["formula"] == "divisor")
    basket = next(iter(stored["series"].values()))
    if change != "missing":
        basket["denominator"] = basket["divisor"]
    if change != "unknown":
        del basket["divisor"]

    with pytest.raises(indextick.IndexTickError, match="denominator" if change == "unknown" else "divisor"):
        load_state(stored)


def test_a_snapshot_that_lacks_a_field_of_its_head_is_refused_by_name():
    head, parts = saved(FULL / "snapshots" / "mid-review", EOD).opened()
    del head.state["courier"]["pending"]

    with pytest.raises(indextick.IndexTickError) as raised:
        EndOfDay().load(head.state, parts)
    assert (raised.value.code, raised.value.values["key"]) == ("bad_record", "courier.pending")


def test_the_releases_output_folder_is_read_whole():
    result = indextick.Result.read(FULL / "out")

    for path in (FULL / "out").glob("*.csv"):
        header, *lines = path.read_text().splitlines()
        frame = getattr(result, path.stem)
        assert len(frame) == len(lines) > 0
        assert all(frame[column].is_not_null().any() for column in header.split(","))
    assert result.notices["code"].is_null().all()
