import pytest

from calc.errors import DataError
from tests.support.closing import FRI, MON, THU, WED, pair, run

FORMULAS = ["divisor", "shares", "laspeyres", "chain"]


def paying(formula, estimate, final=6, **keys):
    """A pays `final`, and its price falls by that, but the index is told `estimate`."""
    scene = pair(formula, rounding={"level": 2}, **keys)
    scene.action(WED, "A", "dividend", amount=estimate)
    scene.price(WED, "A", 100 - final)
    return scene


@pytest.mark.parametrize("formula", FORMULAS)
def test_correction_puts_an_estimated_dividend_right_from_its_own_date(formula):
    scene = paying(formula, estimate=4)
    scene.action(FRI, "A", "dividend_correction", amount=6, original_date=WED)
    record = run(scene, MON)
    assert record.level(THU) < 991
    assert record.level(FRI) == record.level(MON) == 1000
    assert record.level(FRI, "PR") == 970


def test_net_series_is_corrected_net_of_tax():
    scene = paying("chain", estimate=4)
    scene.action(FRI, "A", "dividend_correction", amount=6, original_date=WED)
    assert run(scene, FRI).level(FRI, "NTR") == 970 + 5 * 6 * 7 / 10


@pytest.mark.parametrize("formula", FORMULAS)
def test_cancelled_dividend_is_taken_back_once(formula):
    scene = paying(formula, estimate=4, final=4)
    scene.action(THU, "A", "dividend_cancellation", original_date=WED)
    scene.price(THU, "A", 100)
    scene.action(FRI, "A", "dividend_cancellation", original_date=WED)
    record = run(scene, FRI)
    assert record.level(THU) == record.level(FRI) == pytest.approx(1000, abs=1)


def test_correction_follows_what_was_held_on_the_ex_date():
    scene = paying("chain", estimate=4)
    scene.members(THU, "B")
    scene.action(FRI, "A", "dividend_correction", amount=6, original_date=WED)
    assert run(scene, FRI).level(FRI) == 1000


def test_correction_must_say_which_of_two_distributions_it_means():
    def corrected(**terms):
        scene = paying("chain", estimate=4)
        scene.action(WED, "A", "special_dividend", amount=1)
        scene.action(FRI, "A", "dividend_correction", amount=5, original_date=WED, **terms)
        return run(scene, FRI)

    with pytest.raises(DataError, match="name one in original_type"):
        corrected()
    record = corrected(original_type="dividend")
    assert (record.level(FRI, "PR"), record.level(FRI)) == (975, 1000)


def test_correction_of_an_unknown_dividend_leaves_a_notice():
    scene = paying("divisor", estimate=4)
    scene.action(FRI, "A", "dividend_correction", amount=6, original_date=THU)
    assert (
        "the dividend of A on 2024-01-04 is not corrected: actions has no such dividend"
        in run(scene, FRI).notices
    )


@pytest.mark.parametrize(("days", "level"), [(2, 1000), (1, 990), (0, 990)])
def test_dividend_can_be_corrected_for_as_long_as_the_definition_says(days, level):
    scene = paying("chain", estimate=4, actions={"correction_days": days})
    scene.action(FRI, "A", "dividend_correction", amount=6, original_date=WED)
    record = run(scene, FRI)
    assert record.level(FRI) == level
    assert any("older than actions.correction_days" in text for text in record.notices) == (level == 990)
