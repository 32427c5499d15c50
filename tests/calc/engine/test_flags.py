from tests.support.engine import TUE, WED, at, command, index, members, share, two_shares

END = at(TUE, "09:05:00")
ONE_PERCENT = {"deviation": "0.01"}


def flags(market):
    return " ".join(text.split()[-1] for text in market.shown())


def test_an_index_opens_with_three_quarters_of_its_members_rounded_up(run):
    shares = [record for name in "ABCDE" for record in share(name, 100)]
    market = run(*shares, members(**dict.fromkeys("ABCDE", 2)), index(intraday={"opening_share": "0.75"}))
    for minute, name in enumerate("ABCDE"):
        market.trade(at(TUE, f"09:0{minute}:00"), name, 100)
    assert flags(market.until(END)) == "I I I AR A A"


def test_an_index_that_never_opens_closes_flagged_i_with_an_alert(run):
    market = run(*two_shares(intraday={"opening_share": 1})).trade(at(TUE, "09:00:00"), "A", 101)
    market.trade(END + 1, "B", 50).until(at(TUE, "23:00:00"))
    assert (flags(market), market.levels()[TUE]) == ("I I I I I I", "1005.00 I")
    assert market.alerts("not_opened")[0].message == f"1 of 2 members traded on {TUE}; it takes 2"


def test_indicative_ticks_can_be_held_back_until_the_end_of_the_window(run):
    market = run(*two_shares(intraday={"opening_share": 1, "indicative": "hold"}))
    assert market.trade(at(TUE, "09:00:00"), "A", 101).until(END).shown() == ["09:05:00 1005.00 I"]


def test_a_move_of_exactly_the_limit_is_no_breach_nor_is_the_opening_tick(run):
    market = run(*two_shares(intraday=ONE_PERCENT)).trade(at(TUE, "09:01:00"), "A", 120)
    market.trade(at(TUE, "09:02:00"), "A", "122.2").trade(at(TUE, "09:03:00"), "A", "124.424").until(END)
    assert market.shown()[1:4] == ["09:01:00 1100.00 AR", "09:02:00 1111.00 AR", "09:03:00 1122.12 UR"]


def test_u_stays_until_a_release_and_the_alert_names_the_member(run):
    market = run(*two_shares(intraday=ONE_PERCENT), command("release", time=at(TUE, "09:04:00")))
    market.trade(at(TUE, "09:00:00"), "A", 100).trade(at(TUE, "09:00:00"), "B", 50)
    market.until(at(TUE, "09:00:30")).trade(at(TUE, "09:01:00"), "B", 5).until(at(TUE, "09:01:30"))
    market.trade(at(TUE, "09:02:00"), "B", 50).until(END)
    assert flags(market) == "A U U U A A"
    opened, cleared = market.alerts("unchecked")
    assert [(m.instrument, m.price_before, m.price, m.points) for m in opened.movers] == [
        ("B", "50", "5", "-450.00")
    ]
    assert (cleared.state, cleared.message) == ("cleared", "released by desk: checked")


def test_the_tick_after_a_release_is_checked_like_any_other(run):
    market = run(*two_shares(intraday=ONE_PERCENT), command("release", time=at(TUE, "09:01:30")))
    for clock, price in (("09:00:00", 100), ("09:01:00", 10), ("09:02:00", 100)):
        market.trade(at(TUE, clock), "A", price)
    assert flags(market.until(at(TUE, "09:02:00"))) == "AR UR UR"
    assert [alert.state for alert in market.alerts("unchecked")] == ["open", "cleared", "open"]


def test_a_new_day_starts_afresh_and_the_alert_stays_open(run):
    market = run(*two_shares(intraday=ONE_PERCENT)).trade(at(TUE, "09:00:00"), "A", 100)
    market.trade(at(TUE, "09:05:00"), "A", 110).until(END).trade(at(WED, "09:00:00"), "A", 110)
    assert flags(market.until(at(WED, "09:00:00"))).endswith("UR AR")
    assert [alert.state for alert in market.alerts("unchecked")] == ["open"]
    market.send(command("release")).until(at(WED, "09:01:00"))
    assert [alert.state for alert in market.alerts("unchecked")] == ["open", "cleared"]


def test_a_command_that_is_sent_twice_counts_once(run):
    release = command("release", id="one")
    market = run(*two_shares(intraday=ONE_PERCENT), release).trade(at(TUE, "09:00:00"), "A", 100)
    market.trade(at(TUE, "09:01:00"), "A", 110).until(at(TUE, "09:01:00")).send(release).until(END)
    assert flags(market) == "AR UR UR UR UR UR"
    assert market.notices("command") == ["release by desk: checked"]


def test_a_frozen_member_keeps_its_price_and_does_not_count_for_the_opening(run):
    takeover = {"table": "actions", "ex_date": TUE, "instrument": "B", "type": "takeover", "amount": 60}
    market = run(*two_shares(formula="shares", intraday={"opening_share": 1}), takeover)
    market.trade(at(TUE, "09:00:00"), "B", 59).trade(at(TUE, "09:01:00"), "A", 102).until(at(TUE, "23:00:00"))
    assert market.shown()[:2] == ["09:00:00 1000.00 I", "09:01:00 1010.00 A"]
    assert market.levels()[TUE] == "1010.00 A"
