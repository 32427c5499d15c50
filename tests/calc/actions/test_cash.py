import pytest

from calc.errors import DataError
from tests.support.closing import TUE, WED, pair, run


def test_dividend_in_pounds_that_should_be_pence_is_refused_with_the_remedy():
    scene = pair(a={"currency": "GBX"}, returns=["PR"])
    scene.row("fixings", date=TUE, pair="GBPUSD", rate="1.25")
    scene.action(WED, "A", "dividend", amount=2, currency="GBP")
    message = (
        "dividend of A on 2024-01-03 is 2 GBP, which is not below the price of 100 GBX.*set currency to GBX"
    )
    with pytest.raises(DataError, match=message):
        run(scene, WED)


@pytest.mark.parametrize(
    "actions",
    [
        [("dividend", {"amount": 100})],
        [("dividend", {"amount": 60}), ("special_dividend", {"amount": 40})],
        [("stock_distribution", {"new": 1, "old": 1, "price": 100, "other": "C"})],
        [("buyback", {"new": 1, "old": 2, "price": 200})],
    ],
)
def test_actions_that_leave_nothing_of_the_price_are_refused(actions):
    scene = pair()
    for action, terms in actions:
        scene.action(WED, "A", action, **terms)
    with pytest.raises(DataError, match=r"of A on 2024-01-03 .*Correct its"):
        run(scene, WED)


@pytest.mark.parametrize(
    ("country", "remedy"), [(None, "must give its country"), ("FR", r"add a rate for FR to \[withholding\]")]
)
def test_unknown_tax_rate_is_not_taken_as_zero(country, remedy):
    scene = pair(a={"country": country})
    scene.action(WED, "A", "dividend", amount=1)
    with pytest.raises(DataError, match=remedy):
        run(scene, WED)


def test_capital_return_can_be_taxed():
    scene = pair(actions={"tax_free": []})
    scene.action(WED, "A", "capital_return", amount=10)
    assert run(scene, WED).opening_price(WED, "A", "NTR") == 93
