"""What end-of-day writes to a snapshot as its days go by, and what it makes of that again."""

from datetime import date, timedelta
from itertools import product

from calc.engine.eod.end_of_day import EndOfDay
from tests.support.engine import MON, Run, at, close, two_shares

DAYS = [str(day) for step in range(1, 70) if (day := date.fromisoformat(MON) + timedelta(step)).weekday() < 5]


def parts_of(run):
    return {name: pack() for name, pack in run.shard.end_of_day.snapshot().parts.items()}


def after_closes(run, days):
    for day in days:
        run.send(close(day, "A", 101), close(day, "B", 51)).until(at(day, "23:00"))
    return run


def started(**keys):
    return Run(*two_shares(returns=["PR", "GTR"], **keys), wall=True, start_ns=at(MON, "20:00"))


def test_a_day_writes_neither_the_levels_of_earlier_months_nor_the_lists_again():
    run = after_closes(started(), DAYS[:-1])
    before = parts_of(run)
    run.send({"table": "fixings", "date": DAYS[-1], "pair": "EURUSD", "rate": "1.1"})
    new = b"".join(
        part for name, part in parts_of(after_closes(run, DAYS[-1:])).items() if name not in before
    )

    assert b'["2024-05-10","test.GTR","1015.00"' in new
    for old in (b'["2024-04-30","test.GTR"', b'"table":"members"'):
        assert old in b"".join(before.values()) and old not in new


def test_a_name_stands_for_one_content_and_a_successor_goes_on_with_the_same_names():
    run, known = started(corrections={"keep_days": 20}), {}
    for day, clock in product(DAYS, ("09:01", "23:00")):
        run.send(close(day, "A", 101), close(day, "B", 51)).until(at(day, clock))
        stage, parts, successor = run.shard.end_of_day, parts_of(run), EndOfDay()
        successor.load(stage.snapshot().head, parts)

        assert all(known.setdefault(name, part) == part for name, part in parts.items())
        assert {name: pack() for name, pack in successor.snapshot().parts.items()} == parts
        assert successor.runs["test"].history.levels == stage.runs["test"].history.levels
    assert {name[-7:] for name in parts if "/2024-" in name and name.startswith("run")} == {
        "2024-04",
        "2024-05",
    }


def test_loaded_states_hold_the_shares_that_never_changed_once():
    run, successor = after_closes(started(), DAYS[:3]), EndOfDay()
    successor.load(run.shard.end_of_day.snapshot().head, parts_of(run))
    baskets = [each for _, state in successor.runs["test"].history.states for each in state.series.values()]

    assert len(baskets) == 8 and len({id(basket.shares) for basket in baskets}) == 1
