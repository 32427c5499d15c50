"""The check that stops an index whose level would jump. Each fault is planted in a formula."""

from dataclasses import replace
from decimal import Decimal

import pytest

from calc.closing import continuity
from calc.errors import DataError
from calc.formulas import bond, marking
from calc.formulas.catalogue import FORMULAS
from tests.support.bonds import PLAIN
from tests.support.closing import MON, SAT, THU, TUE, WED, add_listing, pair, run
from tests.support.reviews import Scene, plain_index

each_formula = pytest.mark.parametrize("formula", ["divisor", "shares", "laspeyres", "chain"])


def stop_of(scene, until=MON):
    with pytest.raises(DataError) as stop:
        run(scene, until)
    assert stop.value.code == "level_not_continuous"
    return stop.value.values


def bonds():
    scene = Scene(plain_index(formula="bond", returns=["TR"], weighting={"method": "equal"}), TUE, **PLAIN)
    for name in "AB":
        scene.share(name, 100)
    scene.members(TUE, "AB")
    return scene


@each_formula
def test_split_that_leaves_the_shares_alone_stops_the_index(formula, monkeypatch):
    monkeypatch.setattr(FORMULAS[formula], "adjust_shares", lambda *_: None)
    scene = pair(formula)
    scene.action(WED, "A", "split", new=2, old=1)
    assert stop_of(scene) == {"index": "test.PR", "date": WED, "before": "1000", "after": "750"}


@each_formula
@pytest.mark.parametrize("day", [WED, SAT])
def test_entrant_sized_at_another_price_than_its_close_stops_the_index(formula, day, monkeypatch):
    add_members = marking.add_members

    def at_half_price(context, basket, quotes):
        halved = {
            name: quote._replace(price=quote.price / 2) for name, quote in quotes.items() if name == "C"
        }
        add_members(context, basket, quotes | halved)

    monkeypatch.setattr(marking, "add_members", at_half_price)
    scene = pair(formula, weighting={"method": "equal"})
    add_listing(scene, "C", TUE, 20)
    scene.members(day, "AC")
    assert round(Decimal(stop_of(scene)["after"])) == 500 + 2 * 500


@each_formula
def test_removal_that_is_not_rescaled_stops_the_index(formula, monkeypatch):
    rescale = FORMULAS[formula].rescale

    def only_at_the_base(context, basket, cause, worth):
        if cause == "base":
            rescale(context, basket, cause, worth)

    monkeypatch.setattr(FORMULAS[formula], "rescale", only_at_the_base)
    scene = pair(formula)
    scene.decide(WED, "remove", "A")
    assert stop_of(scene)["after"] == "500"


def test_bond_rebalance_with_a_wrong_divisor_stops_the_index(monkeypatch):
    rebased = bond._rebased

    def too_high(context, positions, level):
        return rebased(context, positions, level * (1 if str(context.day) == TUE else Decimal("1.0001")))

    monkeypatch.setattr(bond, "_rebased", too_high)
    scene = bonds()
    scene.members(WED, "A")
    assert stop_of(scene)["date"] == WED


def test_coupon_that_is_counted_twice_stops_the_index(monkeypatch):
    opened = bond.open_positions

    def doubled(*arguments):
        return {name: replace(held, payments=held.payments * 2) for name, held in opened(*arguments).items()}

    monkeypatch.setattr(bond, "open_positions", doubled)
    assert stop_of(bonds(), "2024-03-18")["date"] == "2024-03-15"


@each_formula
def test_loss_that_a_rule_gives_the_index_is_no_jump(formula):
    scene = pair(formula)
    scene.action(WED, "A", "delisting", price=40)
    assert run(scene, THU).level(THU) == 200 + 500


def test_rounding_to_whole_shares_is_no_jump():
    scene = pair("shares", rounding={"shares": 0})
    scene.action(WED, "A", "dividend", amount=4)
    scene.price(WED, "A", 96)
    # 5 x 100 / 96 shares are rounded back to 5.
    assert run(scene, WED).level(WED) == 5 * 96 + 500


@pytest.mark.parametrize("formula", FORMULAS)
def test_day_without_changes_is_not_checked(formula, monkeypatch):
    monkeypatch.setattr(continuity, "_value", lambda *_: pytest.fail("a quiet day was valued"))
    scene = bonds() if formula == "bond" else pair(formula)
    scene.price(WED, "A", 101)
    run(scene, MON)


def test_two_chainings_at_one_open_may_each_round_the_level():
    scene = pair("laspeyres", rounding={"level": 0})
    scene.action(WED, "A", "dividend", amount=1)
    scene.price(WED, "A", "99.08")
    scene.action(THU, "B", "delisting")
    scene.action(THU, "A", "dividend_correction", amount="1.08", original_date=WED)
    # 1000.4 is chained as 1000, and again after the correction has added 0.4.
    assert run(scene, THU).level(THU) == 1000
