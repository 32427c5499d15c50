from tests.support.engine import MON, TUE, WED, at, close, index, members, share


def dividend(amount, day=TUE):
    return {"table": "actions", "ex_date": day, "instrument": "A", "type": "dividend", "amount": amount}


def first_levels(market, *series):
    return [[tick.level for tick in market.ticks(name)[:2]] for name in series]


def test_each_series_keeps_its_own_ex_price_until_the_share_trades(run):
    definition = index(returns=["PR", "NTR", "GTR"], withholding={"US": "0.5"})
    market = run(*share("A", 100, country="US"), members(A=10), definition, dividend(20))
    market.trade(at(TUE, "09:01:00"), "A", 81).until(at(TUE, "09:01:00"))
    # The series hold A at 100, 90 and 80.
    assert first_levels(market, "test.PR", "test.NTR", "test.GTR") == [
        ["1000.00", "810.00"],
        ["1000.00", "900.00"],
        ["1000.00", "1012.50"],
    ]


def test_a_trade_moves_the_index_that_runs_and_not_the_one_that_has_closed(run):
    late = index("late", {"from": "09:00", "to": "20:00", "every": "1h"})
    market = run(*share("A", 100), members(A=10), members("late", A=10), index(), late)
    market.trade(at(TUE, "09:00:00"), "A", 101).trade(at(TUE, "15:00:00"), "A", 105).until(
        at(TUE, "23:00:00")
    )
    assert (market.levels()[TUE], market.levels("late.PR")[TUE]) == ("1010.00 A", "1050.00 A")
    assert (market.ticks()[-1].level, market.ticks("late.PR")[-1].level) == ("1010.00", "1050.00")

    market.trade(at(WED, "09:03:00"), "A", 102).until(at(WED, "09:00:00"))
    assert (market.ticks()[-1].level, market.ticks("late.PR")[-1].level) == ("1010.00", "1050.00")


def test_a_tokyo_trade_before_the_window_counts_though_it_is_still_monday_in_utc(run):
    market = run(*share("A", 100, exchange="XTKS"), members(A=10), index())
    market.trade(at(TUE, "08:30:00+09:00"), "A", 103).until(at(TUE, "09:00:00"))
    assert market.shown() == ["09:00:00 1030.00 A"]


def test_a_new_zealand_trade_of_tomorrow_waits_for_tomorrow(run):
    window = {"from": "09:00", "to": "22:00", "every": "1h"}
    market = run(*share("A", 100, exchange="XNZE"), members(A=10), index(intraday=window))
    market.trade(at(TUE, "16:00:00+13:00"), "A", 101).trade(at(WED, "10:00:00+13:00"), "A", 104)
    market.until(at(WED, "09:00:00"))
    assert market.shown()[-2:] == ["22:00:00 1010.00 A", "09:00:00 1040.00 A"]
    assert market.levels()[TUE] == "1010.00 A"


def test_an_action_that_arrives_overnight_is_in_the_final_book_of_every_index(run):
    both = index(returns=["GTR"]), index("other", returns=["GTR"], formula="shares")
    market = run(*share("A", 100), members(A=10), members("other", A=10), *both).until(at(TUE, "03:00:00"))
    market.send(dividend(20)).trade(at(TUE, "09:01:00"), "A", 80).until(at(TUE, "09:01:00"))
    assert first_levels(market, "test.GTR", "other.GTR") == [["1000.00", "1000.00"]] * 2
    books = [
        output for output in market.outputs if getattr(output, "packed", b"") and output.index == "test.GTR"
    ]
    assert [(book.status, b'"price":["80"]' in book.packed) for book in books] == [
        ("preview", False),
        ("final", True),
    ]
    assert market.alerts("late_input") == []


def test_an_action_after_the_cut_off_raises_an_alert_and_leaves_the_book(run):
    market = run(*share("A", 100), members(A=10), index(returns=["GTR"]), close(MON, "A", 100))
    market.trade(at(TUE, "08:00:00"), "A", 80).until(at(TUE, "08:50:00")).send(dividend(20))
    market.until(at(TUE, "09:00:00"))
    assert market.shown("test.GTR") == ["09:00:00 800.00 A"]
    assert f"indextick restate test --date {TUE}" in market.alerts("late_input")[0].message
