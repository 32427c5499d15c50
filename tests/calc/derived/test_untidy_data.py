"""Plausible data that could pass for a return, lose a weekend, or split a group in two."""

from datetime import date

import polars as pl
import pytest

import indextick

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
FRIDAY, SATURDAY, SUNDAY, MONDAY = (date(2024, 1, day) for day in (5, 6, 7, 8))


def parent(base_date, **keys):
    head = {"id": "p", "formula": "divisor", "currency": "USD", "returns": ["PR"], "base_level": 1000}
    return head | {"base_date": base_date, "calendar": "24/7", "weighting": {"method": "equal"}} | keys


def child(**rules):
    head = {"id": "c", "formula": "leveraged", "currency": "USD", "base_level": 1000, "base_date": FRIDAY}
    return head | {"calendar": "data", "derived": {"of": "p.PR", **rules}}


def market(names=("A",), currency="USD", **attributes):
    closes = [(day, name, 100.0) for day in (FRIDAY, SATURDAY, SUNDAY, MONDAY) for name in names]
    return {
        "instruments": pl.DataFrame({"instrument": names, "currency": currency, **attributes}),
        "closes": pl.DataFrame(closes, ["date", "instrument", "price"], orient="row"),
        "members": pl.DataFrame({"date": FRIDAY, "index": "p", "instrument": names}),
    }


def test_earlier_closes_of_a_parent_on_another_scale_stop_its_child():
    data = market() | {
        "underlyings": pl.DataFrame({"date": [FRIDAY, SATURDAY, SUNDAY], "index": "p.PR", "level": 1250})
    }
    with pytest.raises(
        indextick.DataError, match="PR starts at 1000 on 2024-01-07, where underlyings has 1250"
    ):
        indextick.run(data, [parent(SUNDAY), child(factor=2)])


def test_a_child_on_its_parents_days_ticks_and_resets_at_the_weekend():
    window = {"from": "09:00", "to": "09:03", "timezone": "UTC", "every": "1min"}
    times = [f"{SATURDAY}T09:0{minute}:30Z" for minute in (0, 1)]
    data = market() | {"trades": pl.DataFrame({"time": times, "instrument": "A", "price": [85, 100]})}
    levels = indextick.run(data, [parent(FRIDAY, intraday=window), child(factor=3, reset=10)]).levels
    # Reset at 90, where it has lost 30%. From there the parent gains a ninth.
    assert levels.filter(index="c", date=SATURDAY)["level"][0] == round(700 * (1 + 3 / 9), 2)


def test_a_code_counts_as_one_whether_or_not_it_is_written_as_a_float():
    data = market(list("ABCD"), code=["10", "10.0", "20", "30"])
    weighting = {"method": "equal", "limits": {"codes": {"each": "code", "cap": 0.4}}}
    result = indextick.run(data, parent(FRIDAY, weighting=weighting, subindices={"by": {"by": "code"}}))
    assert result.compositions.filter(index="p.PR")["weight"].to_list() == pytest.approx([0.2, 0.2, 0.3, 0.3])
    assert set(result.levels["index"]) == {"p.PR", "p-by-10.PR", "p-by-20.PR", "p-by-30.PR"}


@pytest.mark.parametrize("tenor", ["1M", "SW", "30D", "forward"])
def test_a_named_forward_does_not_displace_a_spot_rate_without_a_name(tenor):
    rows = [(day, "EURUSD", 1.1, None, None) for day in (FRIDAY, MONDAY)]
    rows += [(FRIDAY, "EURUSD", 1.11, "WM", tenor), (MONDAY, "EURUSD", 1.14, "WM", tenor)]
    fixings = pl.DataFrame(rows, ["date", "pair", "rate", "fixing", "tenor"], orient="row")
    levels = indextick.run(market(currency="EUR") | {"fixings": fixings}, parent(FRIDAY, fixing="WM")).levels
    assert set(levels["level"]) == {1000}
