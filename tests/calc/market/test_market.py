from datetime import date
from decimal import Decimal as D

import pytest

from calc.inputs.prices import Closes
from calc.inputs.records import parse_record
from calc.market.currencies import find_rate
from calc.market.market import Market

FIRST, SECOND, THIRD, FOURTH = (date(2024, 1, day) for day in (1, 2, 3, 4))


def add(market, table, **cells):
    for row in parse_record({"table": table} | cells):
        market.add(row)


def dividends_due(market):
    return [action.amount for action in market.actions.due(FIRST, THIRD).get("A", ())]


@pytest.mark.parametrize(
    ("pairs", "rate"),
    [
        ({"GBPJPY": 190, "JPYGBP": "0.005", "GBPUSD": 2, "USDJPY": 150}, 190),
        ({"JPYGBP": "0.005", "GBPUSD": 2, "USDJPY": 150}, 200),
        ({"GBPUSD": 2, "USDJPY": 150, "EURGBP": "0.8", "EURJPY": 168}, 300),
        ({"GBPUSD": 2, "EURGBP": "0.8", "EURJPY": 168}, 210),
        ({"GBPUSD": 2, "EURJPY": 168}, None),
    ],
)
def test_rate_comes_from_the_pair_its_inverse_then_a_cross_through_dollars_then_euros(pairs, rate):
    assert find_rate({pair: D(value) for pair, value in pairs.items()}, "GBP", "JPY") == rate


def test_named_fixing_serves_only_those_who_ask_and_a_late_one_is_seen():
    market = Market()
    add(market, "fixings", date="2024-01-01", pair="EURUSD", rate="1.1")
    assert market.rates(SECOND, "london").rate("EUR", "USD") == D("1.1")
    add(market, "fixings", date="2024-01-02", pair="EURUSD", rate="1.2", fixing="london")
    add(market, "fixings", date="2024-01-03", pair="EURUSD", rate="1.3")
    assert [market.rates(SECOND, name).rate("EUR", "USD") for name in ("london", None)] == [
        D("1.2"),
        D("1.1"),
    ]


def test_a_fixing_is_named_in_any_case_and_spacing():
    market = Market()
    for name, rate in ((None, "1.1"), ("LONDON 1600", "1.2"), ("london-1200", "1.3")):
        add(market, "fixings", date="2024-01-02", pair="EURUSD", rate=rate, fixing=name)
    assert market.rates(SECOND, "london-1600").rate("EUR", "USD") == D("1.2")


def test_action_is_amended_and_cancelled_by_its_id_and_a_repeat_is_ignored():
    market, row = Market(), {"ex_date": "2024-01-02", "instrument": "A", "type": "dividend"}
    for _ in range(2):
        add(market, "actions", **row, amount=1)
        add(market, "actions", **row, amount=2, id="x")
    assert dividends_due(market) == [1, 2]
    add(market, "actions", **row, amount=3, id="x")
    assert dividends_due(market) == [1, 3]
    add(market, "actions", **row | {"type": "cancel"}, id="x")
    assert dividends_due(market) == [1]


def test_last_price_prefers_the_newer_date_and_then_the_close_also_after_forgetting():
    history = Market().prices
    history.add(Closes(FIRST, {"A": D(1), "B": D(1), "C": D(1)}))
    history.add(Closes(SECOND, {"A": D(2)}))
    history.add(Closes(FOURTH, {"A": D(4)}))
    history.add_last_trades(SECOND, {"A": D(9), "B": D(3)})
    for _ in range(2):
        assert [history.last(name, THIRD).price for name in "ABC"] == [2, 3, 1]
        history.forget_before(THIRD)
    assert "A" not in history.closes.get(FIRST).prices
    assert history.last("C", THIRD, since=SECOND) is None
