"""`load` on the wall clock. The tests share one deployment, in which each has its own index and shares."""

import uuid
from itertools import count

import pytest

from tests.support import engine
from tests.support.cluster import Cluster
from tests.support.desk import Desk
from tests.support.midday import Midday

MIDDAY = Midday()
BASE, YESTERDAY, TODAY, TOMORROW = map(MIDDAY.day, (2, 1, 0, -1))
ACTIONS = "ex_date,instrument,type,amount,new,old,id\n"
SIGNED = "--operator", "desk", "--reason", "wrong"
_numbers = count()


@pytest.fixture(scope="module")
def desk(kafka, redis_url, tmp_path_factory):
    prefix, folder = f"test-{uuid.uuid4().hex[:12]}", tmp_path_factory.mktemp("load")
    with Cluster(folder, kafka, redis_url, prefix, snapshot_every=0.2, grace=0.1) as cluster:
        cluster.deploy()
        cluster.start("all")
        records = [MIDDAY.calendar(), *(record for number in range(8) for record in market(number))]
        cluster.send("events", *records)
        cluster.read("levels", lambda levels: len(levels) >= 16)
        yield Desk(cluster)


def market(number):
    """5 A at 100 and 10 B at 50. Yesterday has closed on those prices, and today closes in the evening."""
    index, a, b = f"i{number}", f"A{number}", f"B{number}"
    keys = {"base_date": BASE, "calendar": "EVERY", "returns": ["GTR"]}
    close = {"at": "20:00", "timezone": MIDDAY.timezone}
    yield from (*MIDDAY.share(a, 100, days_ago=2), *MIDDAY.share(b, 50, days_ago=2))
    yield engine.members(index, BASE, **{a: 5, b: 10})
    yield engine.index(index, False, close=close, **keys)


@pytest.fixture
def names():
    number = next(_numbers)
    return f"i{number}", f"A{number}", f"B{number}"


def events(desk):
    return len(desk.cluster.read("events"))


def closes(day=TODAY, **prices):
    return "date,instrument,price\n" + "".join(f"{day},{name},{price}\n" for name, price in prices.items())


def test_every_table_loads_once_however_often_it_is_given(desk, names):
    index, a, b = names
    files = {
        "instruments": "instrument,currency\nNEW,USD\n",
        "closes": closes(**{a: 49, b: 50, "NEW": 20}),
        "actions": f"{ACTIONS}{TODAY},{a},split,,2,1,\n{TODAY},{b},dividend,1,,,\n"
        f"{TOMORROW},{b},dividend,2,,,d\n",
        "fixings": f"date,pair,rate\n{TODAY},EURUSD,1.25\n",
        "reference": f"date,instrument,free_float\n{TODAY},{a},0.5\n",
        "shareholdings": f"date,instrument,holder,stake\n{TODAY},{a},Family,0.3\n",
        "members": f"date,index,instrument,shares,change\n{TOMORROW},{index},NEW,5,add\n",
        "decisions": f"date,index,decision,operator,reason\n{MIDDAY.day(-5)},{index},disruption,kim,strike\n",
    }
    # With the dividend reinvested, 10 A at 49 and 10 B at 50 are worth what they were.
    level, before = f"{index}.GTR {TODAY} 1000.00 A", events(desk)
    code, said = desk.load("--preview", **files)
    assert (code, events(desk)) == (0, before) and level in said, said

    code, said = desk.load(**files)
    assert code == 0 and "Rows accepted: 14." in said and "members 3 0 0 0" in said and level in said, said
    sent = events(desk)
    code, said = desk.load(**files)
    assert (code, events(desk)) == (0, sent) and "Nothing is new" in said and level in said, said


def test_one_bad_row_or_grave_finding_keeps_all_files_from_being_sent(desk, names):
    _, a, b = names
    before, fixings = events(desk), f"date,pair,rate\n{TODAY},GBPUSD,1.3\n"
    code, said = desk.load(closes=closes(**{a: 101, b: "fifty"}), fixings=fixings)
    assert code == 1 and "closes.csv, line 3" in said

    code, said = desk.load(closes=closes(**{a: 101, b: 5000}), fixings=fixings)
    assert (
        code == 1
        and "closes.csv, line 3" in said
        and "--accept price_100_fold --accept close_unchecked" in said
    ), said
    assert events(desk) == before

    accepted = "--accept", "price_100_fold", "--accept", "close_unchecked", "--preview"
    code, said = desk.load(*accepted, closes=closes(**{a: 101, b: 5000}))
    assert code == 0 and "50505.00 U" in said


def test_rows_that_would_add_to_what_they_are_meant_to_replace_are_refused(desk, names):
    index, a, b = names
    listed = f"date,index,instrument,shares\n{TOMORROW},{index},{a},5\n"
    known = f"{ACTIONS}{TOMORROW},{a},dividend,1,,,\n{TOMORROW},{b},split,,2,1,\n"
    assert desk.load("--wait", 0, actions=known, members=f"{listed}{TOMORROW},{index},{b},20\n")[0] in (0, 3)

    for code, files in [
        ("conflicting_actions", {"actions": f"{ACTIONS}{TOMORROW},{a},dividend,1.1,,,\n"}),
        ("conflicting_actions", {"actions": f"{ACTIONS}{TOMORROW},{a},dividend,1,,,vendor-7\n"}),
        ("conflicting_actions", {"actions": f"{ACTIONS}{MIDDAY.day(-3)},{b},split,,2,1,\n"}),
        ("cancels_nothing", {"actions": f"{ACTIONS}{TOMORROW},{a},cancel,,,,vendor-8\n"}),
        ("instrument_differs", {"instruments": f"instrument,currency\n{a},USD\n"}),
        ("instrument_differs", {"instruments": f"instrument,currency,timezone\n{a},EUR,UTC\n"}),
        ("list_differs", {"members": listed}),
        ("changes_used_input", {"closes": closes(BASE, **{a: 101})}),
        ("closes_ahead", {"closes": closes(MIDDAY.day(-30), **{a: 101})}),
        ("dividend_above_price", {"actions": f"{ACTIONS}{MIDDAY.day(-40)},{a},dividend,150,,,\n"}),
        ("member_not_valued", {"members": f"date,index,instrument,shares\n{TODAY},{index},NOBODY,5\n"}),
        ("unknown_index", {"members": listed.replace(index + ",", "mistyped,")}),
    ]:
        exit_code, said = desk.load(**files)
        assert exit_code == 1 and f"--accept {code}" in said, said


def test_an_old_file_undoes_no_amendment_cancellation_or_restatement(desk, names):
    index, a, b = names
    old = {
        "actions": f"{ACTIONS}{TOMORROW},{a},dividend,1,,,x\n{TOMORROW},{b},dividend,1,,,y\n"
        f"{MIDDAY.day(-9)},{a},split,,2,1,\n",
        "closes": closes(**{a: 101, b: 51}),
    }
    desk.load("--wait", 0, **old)
    newer = f"{ACTIONS}{TOMORROW},{a},dividend,1.5,,,x\n{TOMORROW},{b},cancel,,,,y\n"
    assert "actions 0 2 0 0" in desk.load("--wait", 0, actions=newer)[1]
    corrections = "--close", f"{a}=102", "--action", f"{a}=cancel,ex_date={MIDDAY.day(-9)}"
    assert desk.run("restate", index, "--date", TODAY, *corrections, *SIGNED, "--wait", 0)[0] == 0

    before, (code, said) = events(desk), desk.load(**old)
    assert (code, events(desk)) == (0, before), said
    assert "actions 0 0 0 3" in said and "closes 0 0 1 1" in said and "1020.00" in said, said
    assert "Nothing is new" in desk.load(actions=newer)[1]
    assert "1015.00" in desk.load("--resend", "--preview", closes=old["closes"])[1]


def test_closes_of_unknown_instruments_are_left_out_and_a_file_of_only_such_is_refused(desk, names):
    index, a, b = names
    code, said = desk.load("--preview", closes=closes(**{a: 102, "STRANGER": 7}))
    assert code == 0 and "'STRANGER' is an unknown instrument" in said and "closes 1 0 0 1" in said
    assert f"{index}.GTR {TODAY} 1010.00 A" in said and f"closes: {b}" in said
    code, said = desk.load(closes=closes(STRANGER=7))
    assert code == 1 and "no close is of a known instrument" in said


def test_late_closes_are_sent_and_the_restatement_that_takes_them_in_is_named(desk, names):
    index, a, _ = names
    code, said = desk.load(closes=closes(YESTERDAY, **{a: 102}))
    assert code == 3 and f"indextick restate {index} --date {YESTERDAY}" in said, said
    assert desk.status(index, "--max-age", 120)[1]["indices"][0]["alerts"] == ["late_input"]


def test_a_day_closes_once_its_disruption_is_revoked(desk, names, tmp_path):
    index, _, _ = names
    row = f"date,index,decision,operator,reason\n{YESTERDAY},{index},%s,kim,strike\n"
    (tmp_path / "decisions.csv").write_text(row % "disruption")
    restated = desk.run("restate", index, "--date", YESTERDAY, "--file", tmp_path, *SIGNED, "--wait", 120)
    assert "1 withdrawn" in restated[1]

    code, said = desk.load(decisions=row % "revoke_disruption")
    assert (
        code == 0 and f"Closes published: Series Date Level Flag {index}.GTR {YESTERDAY} 1000.00 A" in said
    ), said
    assert "Nothing is new" in desk.load(decisions=row % "disruption")[1]


def test_a_price_factor_that_no_index_weights_by_draws_the_warning_of_check(desk):
    code, said = desk.load("--preview", reference=f"date,instrument,price_factor\n{TOMORROW},A0,0.5\n")
    assert code == 0 and "no definition weights by price_factor" in said
