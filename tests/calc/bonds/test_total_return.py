"""Two 6% bonds of 100 face each, at 100 on 1 March 2024.

A pays on 15 March and has accrued 166 days. B has just paid. A day's interest is 1/60.
"""

from datetime import date, timedelta
from decimal import Decimal

import pytest

from calc.definitions.definition import parse_definition
from calc.errors import DataError
from calc.outputs import Adjustment, Analytics, Composition, Notice
from tests.support.bonds import PLAIN, BondRun, market_of

DAYS = [str(day) for n in range(35) if (day := date(2024, 3, 1) + timedelta(n)).weekday() < 5]
BASE_VALUE = 200 + 166 / 60
TERMS = {
    "A": {},
    "B": {"issue_date": "2020-03-01", "maturity": "2034-03-01"},
    "C": {"issue_date": "2024-01-01", "maturity": "2034-01-01"},
}


def run(*actions, terms=None, quotes=None, lists=None, tables=None, **settings):
    """`quotes` changes the closes by bond and day: "*" stands for every day, and None for no close."""
    closes = []
    for name in TERMS:
        own = (quotes or {}).get(name, {})
        for day in DAYS:
            if (quote := own.get(day, own.get("*", {}))) is not None:
                closes.append({"date": day, "instrument": name, "price": 100, "ask": 101, **quote})
    market = market_of(
        instruments=[
            {"instrument": name, **PLAIN, "amount_outstanding": 100, **own, **(terms or {}).get(name, {})}
            for name, own in TERMS.items()
        ],
        closes=closes,
        members=[
            {"date": day, "index": "x", "instrument": name}
            for day, names in {DAYS[0]: "AB", **(lists or {})}.items()
            for name in names
        ],
        actions=actions,
        **(tables or {}),
    )
    definition = {"id": "x", "name": "x", "formula": "bond", "currency": "USD", "returns": ["TR"]}
    definition |= {
        "base_date": DAYS[0],
        "base_level": 1000,
        "calendar": "weekdays",
        "rounding": {"level": 10},
    }
    return BondRun(
        parse_definition({**definition, "weighting": {"method": "market_value"}, **settings}),
        market,
        DAYS[-1],
    )


def action(kind, ex_date, **terms):
    return {"ex_date": f"2024-{ex_date}", "instrument": "A", "type": kind, **terms}


def worth(result, day, base=BASE_VALUE):
    """Market value plus cash, as the level of a day in 2024 implies them."""
    return pytest.approx(float(result.closes[f"2024-{day}"]) * base / 1000, abs=1e-9)


def growth(result, since, day):
    return pytest.approx(float(result.closes[f"2024-{day}"] / result.closes[f"2024-{since}"]), abs=1e-12)


def notices(result, kind):
    return [notice.message for notice in result.of(Notice) if notice.kind == kind]


def test_a_coupon_becomes_cash_that_earns_nothing():
    result = run()
    assert worth(result, "03-14") == 200 + (179 + 13) / 60
    assert worth(result, "03-15") == 200 + 3 + 14 / 60
    assert worth(result, "04-04") == 200 + 3 + (19 + 33) / 60


def test_a_rebalance_reinvests_the_cash_with_entrants_at_the_ask_and_the_others_at_the_bid():
    result = run(lists={"2024-03-20": "BC"})
    assert worth(result, "03-20") == 200 + 3 + (5 + 19) / 60
    assert growth(result, "03-20", "03-21") == (200 + (20 + 80) / 60) / (201 + (19 + 79) / 60)


@pytest.mark.parametrize(
    ("changes", "told"),
    [({"bonds": {"entry_price": "bid"}}, 0), ({"quotes": {"C": {"2024-03-20": {"ask": None}}}}, 1)],
)
def test_an_entrant_comes_in_at_the_bid_by_choice_or_for_want_of_an_ask(changes, told):
    result = run(lists={"2024-03-20": "BC"}, **changes)
    assert growth(result, "03-20", "03-21") == (200 + 100 / 60) / (200 + 98 / 60)
    assert notices(result, "fallback") == ["C has no ask on 2024-03-20: it enters at its bid"] * told


def test_a_missing_close_is_the_last_bid_even_for_an_entrant_and_interest_still_accrues():
    result = run(lists={"2024-03-20": "C"}, quotes={"C": {"2024-03-21": None}})
    assert growth(result, "03-20", "03-21") == (100 + 80 / 60) / (101 + 79 / 60)
    assert notices(result, "fallback") == [
        "C has no close on 2024-03-21: its price of 2024-03-20, 100, is used"
    ]


def test_a_bond_that_never_had_a_price_stops_the_index():
    with pytest.raises(DataError, match="B has no price on or before 2024-03-01"):
        run(quotes={"B": {"*": None}})


def test_a_tap_or_partial_redemption_waits_for_the_next_rebalance():
    change = {"date": "2024-03-05", "instrument": "A", "amount_outstanding": 40}
    result = run(lists={"2024-03-20": "AB"}, tables={"reference": [change]})
    assert worth(result, "03-20") == 200 + 3 + (5 + 19) / 60
    assert growth(result, "03-20", "03-21") == (140 + (0.4 * 6 + 20) / 60) / (140 + (0.4 * 5 + 19) / 60)


@pytest.mark.parametrize(
    ("event", "proceeds"),
    [
        (action("call", "03-11", price=102), 102 + 176 / 60),
        (action("tender", "03-11", price=95), 95 + 176 / 60),
        (action("call", "03-09", price=102), 102 + 174 / 60),  # a Saturday
        (action("call", "03-15", price=102), 102 + 3),
        (action("call", "03-18", price=102), 102 + 3 + 3 / 60),
        (action("delisting", "03-11"), 100 + 176 / 60),
        (action("insolvency", "03-11", price=30), 30),
    ],
)
def test_a_redemption_pays_its_price_and_the_interest_to_its_date_into_cash(event, proceeds):
    assert worth(run(event), "03-25") == proceeds + 100 + 24 / 60


def test_a_bond_that_matures_on_a_weekend_pays_par_and_its_last_coupon_on_monday():
    result = run(
        terms={"A": {"issue_date": "2020-03-16", "maturity": "2024-03-16"}},
        quotes={"A": {"*": {"price": 99}}},
    )
    base = 199 + 165 / 60
    assert worth(result, "03-15", base) == 199 + (179 + 14) / 60
    assert worth(result, "03-18", base) == 103 + 100 + 17 / 60
    assert result.of(Composition)[-1].weights == {"B": 1}


def test_an_index_whose_bonds_are_all_called_stands_still_in_cash():
    result = run(action("call", "03-11", price=100), action("call", "03-11", price=100, instrument="B"))
    assert worth(result, "04-04") == 200 + (176 + 10) / 60


def test_a_listed_bond_that_has_been_called_is_left_out_with_a_notice():
    result = run(action("call", "03-11", price=100), lists={"2024-03-20": "AB"})
    assert growth(result, "03-20", "03-21") == (100 + 20 / 60) / (100 + 19 / 60)
    assert notices(result, "redeemed") == ["A is left out after 2024-03-20: it is no longer outstanding"]


@pytest.mark.parametrize(
    ("event", "coupon"),
    [
        (action("flat_trading", "03-11"), 0),
        (action("flat_trading", "03-15"), 0),
        (action("flat_trading", "03-20"), 3),
        (action("default", "03-15"), 0),
        (action("default", "03-20"), 0),
    ],
)
def test_a_flat_bond_accrues_and_pays_nothing_and_a_default_takes_back_the_missed_coupon(event, coupon):
    assert worth(run(event), "03-25") == 100 + coupon + 100 + 24 / 60


def test_a_missed_coupon_is_not_taken_back_from_past_levels_or_once_it_is_reinvested():
    result = run(action("default", "03-21"), lists={"2024-03-20": "AB"})
    assert worth(result, "03-20") == 200 + 3 + (5 + 19) / 60
    assert growth(result, "03-20", "03-21") == (200 + 20 / 60) / (200 + (5 + 19) / 60)


def test_a_bond_that_enters_flat_is_bought_without_accrued_interest():
    result = run(action("default", "02-01", instrument="C"), lists={"2024-03-20": "C"})
    assert growth(result, "03-20", "03-25") == 100 / 101


@pytest.mark.parametrize("ex_date", ["03-11", "03-15", "03-20"])
def test_a_bond_that_defaults_on_its_principal_stays_at_its_bid(ex_date):
    result = run(
        action("default", ex_date),
        terms={"A": {"maturity": "2024-03-15"}},
        quotes={"A": {"2024-03-25": {"price": 40}}},
    )
    assert worth(result, "03-25") == 40 + 100 + 24 / 60


def test_a_cured_bond_pays_its_arrears_and_accrues_again():
    result = run(action("default", "03-15"), action("flat_trading_end", "03-22", amount=3))
    assert worth(result, "03-21") == 200 + 20 / 60
    assert worth(result, "03-25") == 200 + 3 + (10 + 24) / 60


def test_an_exchange_for_a_twin_without_prices_leaves_the_level_as_it_was():
    result = run(action("exchange", "03-11", other="C"), terms={"C": PLAIN}, quotes={"C": {"*": None}})
    assert result.closes == run().closes
    assert list(result.of(Composition)[-1].weights) == ["B", "C"]


def test_an_exchange_gives_new_bonds_and_cash_and_settles_accrued_interest():
    result = run(action("exchange", "03-11", other="C", new=4, old=5, amount=12))
    cash = 12 + 176 / 60 - 0.8 * 70 / 60
    assert worth(result, "03-25") == 0.8 * (100 + 84 / 60) + cash + 100 + 24 / 60


def test_an_exchange_into_a_member_adds_to_its_amount():
    assert (
        worth(run(action("exchange", "03-11", other="B")), "03-25") == 2 * (100 + 24 / 60) + (176 - 10) / 60
    )


@pytest.mark.parametrize(
    ("event", "words"),
    [
        (
            action("dividend", "03-11", amount=1),
            "the dividend of A on 2024-03-11 cannot apply: a bond's actions",
        ),
        (action("call", "03-11", price=100, currency="EUR"), "give its terms in USD"),
        (action("exchange", "03-11", other="Z"), "add Z to instruments"),
    ],
)
def test_an_action_that_makes_no_sense_for_the_bond_stops_the_index(event, words):
    with pytest.raises(DataError, match=words):
        run(event)


def test_a_settlement_lag_moves_accrual_and_coupons_ahead_by_business_days():
    result, base = run(bonds={"settlement_days": 1}), 200 + (169 + 3) / 60
    assert worth(result, "03-14", base) == 200 + 3 + 14 / 60
    assert worth(result, "03-15", base) == 200 + 3 + (3 + 17) / 60


def test_a_call_before_a_coupon_that_the_lag_has_counted_does_not_pay_twice():
    result = run(action("call", "03-14", price=100), bonds={"settlement_days": 2})
    assert worth(result, "03-14", 200 + (170 + 4) / 60) == 200 + (179 + 17) / 60


def test_a_foreign_bond_and_its_cash_follow_the_fixing():
    fixings = [
        {"date": day, "pair": "EURUSD", "rate": rate} for day, rate in ((DAYS[0], 1.1), ("2024-03-25", 1.2))
    ]
    result = run(terms={"A": {"currency": "EUR"}}, tables={"fixings": fixings})
    assert worth(result, "03-25", 1.1 * (100 + 166 / 60) + 100) == 1.2 * (103 + 10 / 60) + 100 + 24 / 60


def test_the_committees_price_replaces_the_bid_until_there_is_a_newer_one():
    decision = {"date": "2024-03-11", "index": "x", "decision": "price", "instrument": "A", "price": 90}
    decision |= {"operator": "committee", "reason": "no market"}
    result = run(tables={"decisions": [decision]}, quotes={"A": {"2024-03-12": None}})
    assert worth(result, "03-11") == 190 + (176 + 10) / 60
    assert worth(result, "03-12") == 190 + (177 + 11) / 60
    assert worth(result, "03-13") == 200 + (178 + 12) / 60


def test_equal_weights_count_accrued_interest():
    result = run(weighting={"method": "equal"})
    assert (
        growth(result, "03-01", "03-04") == ((100 + 169 / 60) / (100 + 166 / 60) + (100 + 3 / 60) / 100) / 2
    )


def test_the_book_opens_at_the_previous_close_and_reaches_the_close_at_the_days_bids():
    bids = {day: {"price": 95 + place} for place, day in enumerate(DAYS)}
    result = run(lists={"2024-03-20": "AC"}, quotes={"A": bids, "C": {"*": {"price": 99}}})
    assert list(result.books) == DAYS[1:]
    for day, book in result.books.items():
        traded = {"A": bids[day]["price"], "B": 100, "C": 99}
        closing = [traded.get(name, price) for name, price in zip(book.instruments, book.prices, strict=True)]
        for prices, level in ((book.prices, book.previous_close), (closing, result.closes[day])):
            value = sum(
                multiplier * price for multiplier, price in zip(book.multipliers, prices, strict=True)
            )
            assert round(value / book.divisor, 10) == level
        assert book.frozen == {"cash USD"}


def test_the_valuation_lists_dirty_prices_and_payments_that_add_up_to_the_level():
    result = run(action("call", "03-18", price=102))
    lines = result.valuations["2024-03-25"].lines
    assert [(line.instrument, line.price, str(line.price_date), line.source) for line in lines] == [
        ("A coupon", 3, "2024-03-15", "cash"),
        ("A call", pytest.approx(Decimal("102.05")), "2024-03-18", "cash"),
        ("B", Decimal("100.4"), "2024-03-25", "close"),
    ]
    assert round(sum(line.points for line in lines), 10) == result.closes["2024-03-25"]


def test_each_payment_and_its_reversal_is_an_adjustment():
    rows = run(action("default", "03-21")).of(Adjustment)
    assert [(str(row.date), row.type, row.quantity, float(row.before), float(row.after)) for row in rows] == [
        ("2024-03-15", "coupon", "cash", 0, 3),
        ("2024-03-21", "default", "cash", 3, 0),
        ("2024-03-21", "default", "accrued", round(5 / 60, 16), 0),
    ]


def analytics(result, day=DAYS[0]):
    return {row.instrument: row for row in result.of(Analytics) if str(row.date) == day}


# Both are on a coupon date. A, at par, yields 6% for 10 years. B doubles in 5 years.
PAIR = {
    "terms": {"A": TERMS["B"], "B": {"coupon": 0, "maturity": "2029-03-01", "amount_outstanding": 300}},
    "quotes": {"B": {"*": {"price": 50}}},
}
YIELDS, DURATIONS = (6, 200 * (2**0.1 - 1)), ((1 - 1.03**-20) / 0.06, 5 / 2**0.1)


def test_the_index_averages_yield_and_duration_by_market_value_and_the_coupon_by_amount():
    rows = analytics(run(**PAIR))
    assert [float(rows[name].yield_percent) for name in "AB"] == pytest.approx(YIELDS, abs=1e-6)
    assert (rows[""].market_value, rows[""].coupon, rows[""].accrued) == (250, Decimal("1.5"), 0)
    assert float(rows[""].yield_percent) == pytest.approx(0.4 * YIELDS[0] + 0.6 * YIELDS[1], abs=1e-6)
    assert float(rows[""].modified_duration) == pytest.approx(
        0.4 * DURATIONS[0] + 0.6 * DURATIONS[1], abs=1e-6
    )
    assert float(rows[""].macaulay_duration) == pytest.approx(0.4 * DURATIONS[0] * 1.03 + 0.6 * 5, abs=1e-6)
    assert float(rows["B"].convexity) == pytest.approx(5 * 5.5 / 2**0.2, abs=1e-6)


def test_the_averages_can_be_weighted_otherwise_and_published_alone():
    settings = {"yield_weights": "duration", "coupon_weights": "market_value", "analytics": "index"}
    [index] = analytics(run(**PAIR, bonds=settings)).values()
    risks = 0.4 * DURATIONS[0], 0.6 * DURATIONS[1]
    expected = (risks[0] * YIELDS[0] + risks[1] * YIELDS[1]) / sum(risks)
    assert (float(index.yield_percent), index.coupon) == (pytest.approx(expected, abs=1e-6), Decimal("2.4"))
    assert run(**PAIR, bonds={"analytics": "none"}).of(Analytics) == []


def test_a_flat_bond_counts_in_the_market_value_but_not_in_the_averages():
    rows = analytics(run(action("default", "03-11"), terms={"A": {"coupon": 9}}), "2024-03-25")
    assert (rows["A"].accrued, rows["A"].yield_percent, rows["A"].market_value) == (0, None, 100)
    assert (rows[""].yield_percent, rows[""].coupon) == (rows["B"].yield_percent, 6)
    assert rows[""].market_value == Decimal("200.40")


def test_a_given_list_has_the_amounts_of_its_own_date_though_the_schedule_weighs_earlier():
    schedule = {"months": [3], "rebalance": "last business day", "weighting": "selection"}
    schedule["selection"] = "3 business days before rebalance"
    tap = {"date": "2024-03-28", "instrument": "B", "amount_outstanding": 300}
    record = run(lists={"2024-03-29": "AB"}, tables={"reference": [tap]}, schedule=schedule)
    a, b = 100 + 14 / 60, 3 * (100 + 28 / 60)
    assert float(record.of(Composition)[-1].weights["B"]) == pytest.approx(b / (a + b))
