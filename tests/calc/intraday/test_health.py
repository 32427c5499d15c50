import pytest

from calc.intraday.health import derived_flags, health_of
from calc.times import MINUTE_NS, SECOND_NS
from tests.support.derived import derived
from tests.support.engine import MON, TUE, Run, at, command, index, members, share, two_shares

HOUR = {"to": "10:00", "deviation": "0.01"}
FIXING = {"table": "fixings", "date": MON, "pair": "EURUSD", "rate": "1.25"}


def health(market, clock):
    calculator = market.until(at(TUE, clock)).shard.calculator
    return health_of(calculator.pipelines, calculator.time_ns)


def flags(found):
    return {flag: count for flag, count in found.flags.items() if count}


@pytest.mark.parametrize("every", ["1min", "continuous"])
def test_a_series_is_followed_from_its_open_to_the_end_of_its_window(every):
    market = Run(*two_shares(intraday=HOUR | {"every": every, "opening_share": 1}))
    before = health(market, "08:59:00")
    assert (flags(before), before.unopened_ns, before.silence_ns) == ({}, {}, 0)
    waiting = health(market.trade(at(TUE, "09:01:00"), "A", 100), "09:03:00")
    assert (flags(waiting), waiting.unopened_ns) == ({"I": 1}, {"test.PR": 3 * MINUTE_NS})
    opened = health(market.trade(at(TUE, "09:04:00"), "B", 50), "09:04:00")
    assert (flags(opened), opened.unopened_ns, opened.unchecked) == ({"A": 1}, {}, [])
    wrong = health(market.trade(at(TUE, "09:05:00"), "B", 5), "10:00:00")
    assert (flags(wrong), wrong.unchecked, wrong.silence_ns) == ({"U": 1}, ["test.PR"], 55 * MINUTE_NS)
    after = health(market, "10:00:01")
    assert (flags(after), after.unchecked, after.silence_ns, sum(after.prices.values())) == ({}, [], 0, 0)


def test_silence_counts_from_the_open_and_not_from_last_night():
    market = Run(*two_shares()).trade(at(TUE, "07:00:00"), "A", 100)
    assert health(market, "09:00:30").silence_ns == 30 * SECOND_NS


def test_a_series_that_holds_back_its_indicative_ticks_has_not_opened_either():
    found = health(Run(*two_shares(intraday={"indicative": "hold"}), wall=True), "09:02:00")
    assert (flags(found), found.unopened_ns) == ({"none": 1}, {"test.PR": 2 * MINUTE_NS})


def test_a_suspended_series_raises_no_other_alarm():
    market = Run(*two_shares(), command("suspend", time=at(TUE, "08:59:00")), wall=True)
    found = health(market, "09:04:00")
    assert (flags(found), found.unopened_ns, found.silence_ns) == ({"suspended": 1}, {}, 0)


def test_a_member_counts_once_and_only_while_one_of_its_series_is_in_its_window():
    shares = [record for name in "ABCD" for record in share(name, 100)]
    market = Run(
        *shares,
        *(members(A=1, B=1, C=1), index(intraday=HOUR)),
        *(members("eager", A=1), index("eager", HOUR | {"every": "continuous"})),
        *(members("brief", D=1), index("brief")),
    )
    market.trade(at(TUE, "09:00:00"), "A", 100).trade(at(TUE, "09:00:00"), "B", 100)
    assert health(market, "09:05:00").prices == {"fresh": 2, "stale": 0, "untraded": 2}
    market.trade(at(TUE, "09:05:30"), "B", 100)
    assert health(market, "09:06:00").prices == {"fresh": 1, "stale": 1, "untraded": 1}


def test_a_rate_is_stale_until_every_leg_of_its_cross_is_recent():
    pound = {"table": "fixings", "date": MON, "pair": "GBPUSD", "rate": "1.5"}
    in_euros = members(A=1), index(currency="EUR", intraday=HOUR)
    market = Run(*share("A", 100, "GBX"), FIXING, pound, *in_euros, wall=True)
    assert health(market, "08:59:00").stale_rates == set()
    assert health(market.rate(at(TUE, "09:00:00"), "GBPUSD", 1.5), "09:01:00").stale_rates == {"GBPEUR"}
    assert health(market.rate(at(TUE, "09:02:00"), "EURUSD", 1.25), "09:05:00").stale_rates == set()
    assert health(market, "09:05:01").stale_rates == {"GBPEUR"}


def test_looking_leaves_the_state_as_it_was():
    market = Run(*two_shares()).trade(at(TUE, "09:01:00"), "A", 100).until(at(TUE, "09:02:00"))
    calculator = market.shard.calculator
    before = calculator.snapshot().head
    health_of(calculator.pipelines, calculator.time_ns)
    assert calculator.snapshot().head == before


def test_a_derived_series_counts_under_its_flag_while_its_window_is_open():
    market = Run(*two_shares(intraday=HOUR), derived("twice", "leveraged", of="test.PR", factor=2))

    def counted(clock):
        calculator = market.until(at(TUE, clock)).shard.calculator
        return derived_flags(calculator.derived, calculator.time_ns)

    assert counted("08:59:00") == {}
    market.trade(at(TUE, "09:01:00"), "A", 100).trade(at(TUE, "09:01:00"), "B", 50)
    assert counted("09:02:00") == {"A": 1}
    market.trade(at(TUE, "09:03:00"), "B", 5)
    assert counted("09:04:00") == {"U": 1}
    assert counted("10:01:00") == {}
