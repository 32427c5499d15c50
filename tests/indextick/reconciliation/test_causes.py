"""Each cause is planted in the other side's data, and must be named from what that side publishes."""

import warnings

import polars as pl
import pytest

import indextick
from tests.support.provider import CHANGE, DAYS, Provider, command

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def stale_close(side):
    side.closes[DAYS[7], "S02"] = side.closes[DAYS[6], "S02"]


def wrong_close(side):
    side.closes[DAYS[7], "S02"] += 3.33


def stale_rate(side):
    side.rates[DAYS[14]] = side.rates[DAYS[13]]


def wrong_rate(side):
    side.rates[DAYS[14]] += 0.013


def no_dividend(side):
    del side.actions[1]


def no_usual_dividend(side):
    del side.actions[3]


def late_dividend(side):
    side.actions[1]["ex_date"] = DAYS[20]


def other_tax(side):
    side.definition = side.definition.replace("0.26375", "0.15")


def no_split(side):
    del side.actions[2]


def late_split(side):
    side.actions[2]["ex_date"] = DAYS[26]


def late_list(side):
    side.lists[DAYS[42]] = side.lists.pop(CHANGE)


def no_member(side):
    side.lists[CHANGE].remove("S07")


def other_member(side):
    side.lists[CHANGE] = [name.replace("S07", "S13") for name in side.lists[CHANGE]]


def other_shares(side):
    side.shares["S12"] *= 2


def fewer_decimals(side):
    side.definition += "rounding.level = 0\n"


def reconciled(tmp_path, theirs=None, ours=None, formula="divisor", with_members=False, seed=1):
    folders = {}
    for name, change in (("ours", ours), ("theirs", theirs)):
        side = Provider(formula, seed)
        if change:
            change(side)
        folders[name] = side.write(tmp_path / name)
    with warnings.catch_warnings(action="ignore"):
        levels = indextick.run(folders["theirs"]).levels.filter(index="world.NTR").select("date", "level")
    members = None
    if with_members:
        command("export", folders["theirs"], "--out", tmp_path / "export", "--series", "world.NTR")
        members = pl.read_csv(tmp_path / "export/*/*/*/closing.csv").select(
            "date", "instrument", "weight", "price", "rate"
        )
    return indextick.reconcile(folders["ours"], levels, members, series="world.NTR")


def named(result):
    return result.findings.select("first_date", "cause", "subject").rows()


@pytest.mark.parametrize("formula", ["divisor", "shares", "laspeyres", "chain"])
@pytest.mark.parametrize(
    ("theirs", "ours", "found", "said"),
    [
        (stale_close, None, (DAYS[7], "price", "S02"), "the previous close of S02"),
        (wrong_close, None, (DAYS[7], "price", None), "a price or a rate"),
        (stale_rate, None, (DAYS[14], "rate", "EUR"), "previous day's rate of EUR"),
        (no_dividend, None, (DAYS[18], "dividend", "S09"), "They lack the dividend of S09, 2.1"),
        (None, no_usual_dividend, (DAYS[50], "dividend", "S01"), "that we lack"),
        (late_dividend, None, (DAYS[18], "dividend", "S09"), f"on {DAYS[20]}, and we on {DAYS[18]}"),
        (no_split, None, (DAYS[25], "split", "S05"), "They lack the split of S05, 2 for 1"),
        (None, no_split, (DAYS[25], "split", "S05"), "a split of S05, 2 for 1, that we lack"),
        (late_split, None, (DAYS[25], "split", "S05"), f"agree again on {DAYS[26]}"),
        (late_list, None, (DAYS[41], "member", "S03 S12"), "from before our change"),
        (None, late_list, (DAYS[41], "member", "S03 S12"), "already hold"),
        (no_member, None, (DAYS[41], "member", "S07"), "lack S07"),
        (other_member, None, (DAYS[41], "member", "S07 S13"), "hold S13"),
        (other_shares, None, (DAYS[41], "member", "S12"), "times our shares of S12"),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_the_levels_alone_name_the_cause_once(theirs, ours, found, said, formula, tmp_path):
    result = reconciled(tmp_path, theirs, ours, formula)
    large = result.findings.filter(pl.col("largest_bp").abs() > 0.3)
    assert large.select("first_date", "cause", "subject").rows() == [found], result.findings.rows()
    assert said in large["message"][0] and not result.agrees


def test_a_tax_rate_is_named_with_both_rates_and_its_size(tmp_path):
    result = reconciled(tmp_path, other_tax)
    assert named(result) == [(DAYS[18], "tax", "S09")]
    assert "at 15%, and we at 26.38%" in result.findings["message"][0]
    side = Provider()
    worth = sum(
        side.shares[name] * side.closes[DAYS[17], name] * (side.rates[DAYS[17]] if name >= "S08" else 1)
        for name in side.lists[DAYS[0]]
    )
    untaxed = side.shares["S09"] * 2.1 * side.rates[DAYS[17]] * (0.26375 - 0.15)
    assert result.findings["largest_bp"][0] == pytest.approx(untaxed / worth * 10_000, abs=0.11)


@pytest.mark.parametrize(
    ("theirs", "found", "said"),
    [
        (wrong_close, (DAYS[7], "price", "S02"), "They have S02 at"),
        (wrong_rate, (DAYS[14], "rate", "EUR"), "above ours"),
        (other_member, (DAYS[41], "member", "S07 S13"), "lack S07"),
        (no_dividend, (DAYS[18], "dividend", "S09"), "They lack"),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_their_members_name_what_the_levels_cannot(theirs, found, said, tmp_path):
    result = reconciled(tmp_path, theirs, with_members=True)
    assert named(result) == [found] and said in result.findings["message"][0]
    assert set(result.members["instrument"]) == ({"S07", "S13"} if theirs is other_member else set())


def test_rounding_is_no_finding_and_fails_no_tolerance(tmp_path):
    result = reconciled(tmp_path, fewer_decimals)
    assert result.agrees and result.findings.is_empty() and result.days["gap_bp"].abs().max() > 1
    assert set(result.days["cause"].drop_nulls()) == {"rounding"}


@pytest.mark.parametrize("seed", range(1, 6))
def test_it_says_so_when_it_cannot_tell(seed, tmp_path):
    """A dividend of a member that has never paid one leaves no trace of whose it is."""

    def extra(side):
        side.actions.append({"ex_date": DAYS[32], "instrument": "S04", "type": "dividend", "amount": 0.77})

    (finding,) = reconciled(tmp_path, extra, seed=seed).findings.to_dicts()
    assert (finding["first_date"], finding["cause"], finding["certainty"]) == (DAYS[32], "unknown", "none")
    assert "as from a dividend that we lack" in finding["message"]


def test_a_dividend_and_a_close_of_one_day_are_told_apart_by_the_next(tmp_path):
    def both(side):
        no_dividend(side)
        side.closes[DAYS[18], "S02"] = side.closes[DAYS[17], "S02"]

    found = named(reconciled(tmp_path, both))
    assert sorted(found) == [(DAYS[18], "dividend", "S09"), (DAYS[18], "price", "S02")]


def test_a_dividend_is_found_while_they_lack_a_member(tmp_path):
    result = reconciled(tmp_path, lambda side: (no_member(side), no_usual_dividend(side)))
    assert named(result) == [(DAYS[41], "member", "S07"), (DAYS[50], "dividend", "S01")]


def test_a_member_that_only_takes_up_the_error_of_a_fit_is_not_named(tmp_path):
    def both(side):
        no_split(side)
        side.closes[DAYS[25], "S02"] = side.closes[DAYS[24], "S02"]

    assert set(reconciled(tmp_path, both).findings["subject"].drop_nulls()) == {"S05"}


def test_a_wrong_close_is_found_while_they_lack_a_member(tmp_path):
    def both(side):
        no_member(side)
        side.closes[DAYS[53], "S02"] += 3.33

    assert named(reconciled(tmp_path, both)) == [(DAYS[41], "member", "S07"), (DAYS[53], "price", None)]
