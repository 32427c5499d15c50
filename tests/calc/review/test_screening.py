import pytest

from calc.definitions.screens import Screen
from calc.errors import DataError
from tests.support.reviews import Scene, plain_index


def passing(screen, members=(), effective=None, **shares):
    scene = Scene(plain_index())
    for name, attributes in shares.items():
        scene.share(name, **attributes)
    screener = scene.screener("2024-01-26", members, effective)
    return "".join(name for name in shares if screener.passes(name, Screen.model_validate(screen)))


@pytest.mark.parametrize(
    ("bound", "expected"), [("at_least", "BC"), ("above", "C"), ("at_most", "AB"), ("below", "A")]
)
def test_bounds_differ_at_the_limit_itself(bound, expected):
    assert passing({"attribute": "x", bound: 20}, A={"x": "19.99"}, B={"x": 20}, C={"x": "20.01"}) == expected


def test_words_match_in_any_case_and_truth_in_its_usual_spellings():
    assert passing({"attribute": "x", "one_of": ["Prime"]}, A={"x": "PRIME"}, B={"x": "general"}) == "A"
    assert passing({"attribute": "x", "equals": True}, A={"x": "Yes"}, B={"x": 1}, C={"x": "no"}) == "AB"


def test_words_match_in_any_spacing_but_a_sign_counts():
    screen = {"attribute": "x", "one_of": ["healthcare", "real estate", "a", "13"]}
    same = {"A": {"x": "Health Care"}, "B": {"x": "REAL_ESTATE"}, "C": {"x": "Real-Estate"}}
    assert passing(screen, **same, D={"x": "A-"}, E={"x": "A+"}, F={"x": "1-3"}) == "ABC"


def test_instrument_without_the_attribute_fails_unless_the_screen_lets_it_pass():
    screen = {"attribute": "x", "at_least": 1}
    assert passing(screen, A={"x": 1}, B={}) == "A"
    assert passing(screen | {"missing": "pass"}, A={"x": 1}, B={}) == "AB"


def test_attribute_that_nobody_has_is_an_error_that_names_it():
    with pytest.raises(DataError, match="no instrument has the attribute esg_score on 2024-01-26"):
        passing({"attribute": "esg_score", "at_least": 1, "missing": "pass"}, A={})
    with pytest.raises(DataError, match=r"average_value_traded_3m .* give volume in closes"):
        passing({"attribute": "average_value_traded_3m", "at_least": 1}, A={})
    with pytest.raises(DataError, match="members has no list parent"):
        passing({"member_of": ["parent"]}, A={})


def test_lowest_rating_counts_and_one_is_needed():
    bonds = {
        "A": {"sp": "B-", "moodys": "B3"},
        "B": {"sp": "BBB", "moodys": "Caa1"},
        "C": {"sp": "NR", "moodys": "(P)Ba1"},
        "D": {"sp": "NR"},
        "E": {"sp": "B- *-"},
    }
    assert passing({"ratings": ["sp", "moodys"], "worst": "B-"}, **bonds) == "ACE"
    with pytest.raises(DataError, match="'good' is not a rating"):
        passing({"ratings": ["sp"], "worst": "B-"}, A={"sp": "good"})


def test_months_to_maturity_count_from_the_rebalance_and_bind_entrants_only():
    screen = {"attribute": "months_to_maturity", "at_least": 36, "applies_to": "entrants"}
    bonds = {
        "A": {"maturity": "2027-01-31"},
        "B": {"maturity": "2027-01-30"},
        "C": {"maturity": "2025-01-30"},
    }
    assert passing(screen, ["C"], "2024-01-31", **bonds) == "AC"
