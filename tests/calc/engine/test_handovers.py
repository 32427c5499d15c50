"""The calculator hears of every book in time, whatever stops and starts at end-of-day."""

import pytest

from calc.times import SECOND_NS
from tests.support.engine import MON, THU, TUE, WED, Run, at, index, members, share, two_shares

DIVIDEND = {"table": "actions", "ex_date": TUE, "instrument": "A", "type": "special_dividend", "id": "1"}


def on_the_wall_clock(*records, **keys):
    return Run(*records, wall=True, start_ns=at(MON, "20:00"), **keys)


@pytest.mark.parametrize("restarts", [False, True])
def test_a_stopped_index_ticks_from_the_moment_that_a_restatement_puts_it_right(restarts):
    run = on_the_wall_clock(*two_shares(), DIVIDEND | {"amount": 400}, restarts=restarts)
    asked = {"id": "1", "date": TUE, "operator": "desk", "reason": "in cents", "index": "test"}
    run.until(at(TUE, "09:02:30"))
    run.send({"table": "restatements", "records": [DIVIDEND | {"amount": 4}]} | asked)

    assert run.until(at(TUE, "09:10")).shown() == [f"09:0{minute}:00 1000.00 I" for minute in (3, 4, 5)]


@pytest.mark.parametrize("restarts", [False, True])
def test_an_index_that_stops_and_is_put_right_before_its_window_misses_no_tick(restarts):
    """Meanwhile another index, whose window opens later, has had its book handed over."""
    later = index("later", {"from": "09:04", "to": "09:10"})
    records = [*two_shares(), *share("C", 10), members("later", C=1), later, DIVIDEND | {"amount": 400}]
    run = on_the_wall_clock(*records, restarts=restarts).until(at(TUE, "08:55"))
    run.send(DIVIDEND | {"amount": 4}).until(at(TUE, "09:01"))
    run.send(*share("D", 1)).until(at(TUE, "09:02"))

    assert not run.shard.calculator.waiting
    assert run.shown() == [f"09:0{minute}:00 1000.00 I" for minute in (0, 1, 2)]


@pytest.mark.parametrize("restarts", [False, True])
def test_a_series_that_was_continuous_yesterday_ticks_only_by_the_minute_today(restarts):
    run = on_the_wall_clock(*two_shares(intraday={"every": "continuous"}), restarts=restarts)
    run.until(at(TUE, "12:00")).send(index() | {"effective": WED}).until(at(WED, "09:00:30"))
    traded_ns = at(WED, "09:00:31")
    run.trade(traded_ns, "A", 102).until(traded_ns, eager_ns=traded_ns + SECOND_NS).until(at(WED, "09:01"))

    assert run.shown() == ["09:00:00 1000.00 I", "09:00:00 1000.00 I", "09:01:00 1010.00 AR"]
    assert [tick.seq for tick in run.ticks()] == [1, 2, 3]


@pytest.mark.parametrize("ratio", [{"new": "9e17", "old": "1e-59"}, {"new": "1e-59", "old": "9e17"}])
def test_a_book_that_floats_cannot_price_stops_its_index_and_never_ticks(ratio):
    split = {"table": "actions", "ex_date": TUE, "instrument": "A", "type": "split"} | ratio
    run = on_the_wall_clock(*two_shares(), *(split | {"id": str(number)} for number in range(6)))

    assert run.until(at(TUE, "09:10")).ticks() == []
    assert "impossible size" in run.alerts("stopped")[0].message


def test_a_window_opens_on_the_books_of_the_cut_off_though_end_of_day_has_gone_since():
    run = on_the_wall_clock(*two_shares()).until(at(TUE, "08:50"))
    run.shard.end_of_day.process = lambda entry, offset: ()

    assert len(run.until(at(TUE, "09:10")).ticks()) == 6


def test_an_index_on_the_data_calendar_gets_past_a_day_without_closes_under_a_version_that_closes_earlier():
    run = on_the_wall_clock(*two_shares(calendar="data")).until(at(TUE, "08:00"))
    run.send(index(calendar="data", close={"delay": "5min"}) | {"effective": WED})

    assert len(run.until(at(THU, "09:00")).ticks()) == 6 + 6 + 1
