from datetime import date, timedelta
from decimal import Decimal

import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

from calc.bonds.yields import measure
from tests.support.bonds import bond_with

COUNTERS = {
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "30E/360": ql.Thirty360(ql.Thirty360.European),
    "ACT/ACT": ql.ActualActual(ql.ActualActual.ISMA),
    "ACT/ACT ISDA": ql.ActualActual(ql.ActualActual.ISDA),
    "ACT/360": ql.Actual360(),
    "ACT/365F": ql.Actual365Fixed(),
}


def measured(bond, clean, today, **settings):
    return measure([bond], [Decimal(clean) + bond.accrued(today)], today, **settings)[0]


@given(
    day_count=st.sampled_from(sorted(COUNTERS)),
    frequency=st.sampled_from([1, 2, 4, 12]),
    eighths=st.integers(0, 96),
    maturity=st.dates(date(2027, 1, 1), date(2075, 1, 1)).filter(lambda day: day.day < 28),
    today=st.dates(date(2024, 1, 1), date(2024, 12, 31)),
    age_days=st.integers(0, 900),
    clean=st.integers(50, 140),
)
def test_measures_agree_with_quantlibs_own_bond(
    day_count, frequency, eighths, maturity, today, age_days, clean
):
    issue, counter, settlement = today - timedelta(age_days), COUNTERS[day_count], ql.Date.from_date(today)
    dates = ql.MakeSchedule(
        ql.Date.from_date(issue), ql.Date.from_date(maturity), ql.Period(frequency), backwards=True
    )
    theirs = ql.FixedRateBond(0, 100, dates, [eighths / 800], counter, ql.Unadjusted)
    price = ql.BondPrice(clean, ql.BondPrice.Clean)
    found = ql.BondFunctions.bondYield(theirs, price, counter, ql.Compounded, frequency, settlement, 1e-13)
    rate = ql.InterestRate(found, counter, ql.Compounded, frequency)
    ours = bond_with(
        coupon=eighths / 8,
        frequency=frequency,
        day_count=day_count,
        issue_date=issue,
        maturity=maturity,
        first_coupon=dates[1].to_date(),
    )

    assert float(ours.accrued(today)) == pytest.approx(theirs.accruedAmount(settlement), abs=1e-11)
    assert tuple(measured(ours, clean, today)) == pytest.approx(
        (
            100 * found,
            ql.BondFunctions.duration(theirs, rate, ql.Duration.Modified, settlement),
            ql.BondFunctions.duration(theirs, rate, ql.Duration.Macaulay, settlement),
            ql.BondFunctions.convexity(theirs, rate, settlement),
        ),
        abs=1e-7,
    )


def test_a_month_end_bond_at_par_yields_its_coupon_with_the_duration_of_an_annuity():
    found = measured(bond_with(issue_date="2020-08-31", maturity="2034-08-31"), 100, date(2024, 8, 31))
    assert found.yield_percent == pytest.approx(6)
    assert found.modified_duration == pytest.approx((1 - 1.03**-20) / 0.06)


def test_a_zero_coupon_bond_compounds_twice_a_year_and_its_duration_is_its_life():
    found = measured(bond_with(coupon="0", frequency="0"), 80, date(2025, 6, 15))
    growth = 1.25 ** (1 / 9.5)
    assert tuple(found) == pytest.approx((200 * (growth - 1), 4.75 / growth, 4.75, 4.75 * 5.25 / growth**2))


def test_the_yield_counts_step_ups_and_the_redemption_price():
    bond = bond_with(coupon_steps="2029-09-15=10", redemption="102")
    price = 3 / 1.04 + 107 / 1.04**2
    assert measured(bond, price, date(2029, 3, 15)).yield_percent == pytest.approx(8)


def test_yields_can_be_put_on_one_compounding():
    assert measured(bond_with(), 100, date(2024, 3, 15), compounding=1).yield_percent == pytest.approx(6.09)


@pytest.mark.parametrize("percent", [-20, -0.5, 0, 80, 900])
def test_extreme_yields_are_found(percent):
    growth = 1 + percent / 200
    price = sum(3 / growth**half for half in range(1, 13)) + 100 / growth**12
    assert measured(bond_with(), price, date(2024, 3, 15)).yield_percent == pytest.approx(percent, abs=1e-8)


def test_a_bond_without_a_yield_does_not_disturb_the_others():
    today = date(2024, 8, 30)
    no_time_left = bond_with(issue_date="2020-08-31", maturity="2024-08-31")
    hopeless = bond_with(issue_date="2020-09-01", maturity="2024-09-01")
    found = measure([no_time_left, bond_with(), hopeless], [Decimal(103), Decimal(99), Decimal(5)], today)
    [alone] = measure([bond_with()], [Decimal(99)], today)
    assert alone is not None
    assert found == [None, alone, None]
