import csv
import subprocess
import sys
from datetime import date, datetime
from decimal import Decimal

import pytest
import QuantLib
from hypothesis import given
from hypothesis import strategies as st

from calc.bonds.yields import measure
from tests.support.bonds import bond_basis, bond_with

day = date.fromisoformat


def close_to(value):
    return pytest.approx(float(value), abs=1e-13)


def coupons(bond):
    return {str(due): float(amount) for due, amount in bond.coupons(date.min, date.max)}


@pytest.mark.parametrize(
    ("day_count", "years"),
    [
        ("30/360", 136 / 360),  # the 31st stays the 31st, since the period began on a 15th
        ("30/360 US", 136 / 360),
        ("30E/360", 135 / 360),
        ("ACT/ACT", 138 / 182 / 2),
        ("Actual/Actual (ICMA)", 138 / 182 / 2),
        ("ACT/ACT ISDA", 108 / 365 + 30 / 366),
        ("act/360", 138 / 360),
        ("ACT/365F", 138 / 365),
        ("ACT/365", 138 / 365),
    ],
)
def test_interest_accrues_in_the_bonds_own_day_count(day_count, years):
    assert float(bond_with(day_count=day_count).accrued(day("2024-01-31"))) == close_to(6 * years)


@given(st.dates(date(2020, 3, 15), date(2030, 3, 14)))
def test_accrued_interest_is_the_bond_basis_since_the_last_coupon(today):
    last = max(due for y in range(2020, 2031) for m in (3, 9) if (due := date(y, m, 15)) <= today)
    assert float(bond_with().accrued(today)) == close_to(6 * bond_basis(last, today))


@pytest.mark.parametrize("today", ["2020-03-01", "2020-03-15", "2024-09-15", "2030-03-15", "2031-01-01"])
def test_nothing_has_accrued_before_the_issue_on_a_coupon_date_or_from_maturity_on(today):
    assert bond_with().accrued(day(today)) == 0


def test_a_coupon_belongs_to_the_stretch_that_ends_on_its_date():
    bond = bond_with()
    assert bond.coupons(day("2024-03-14"), day("2024-03-15")) == [(day("2024-03-15"), 3)]
    assert bond.coupons(day("2024-03-15"), day("2024-09-14")) == []
    assert bond.coupons(day("2020-03-01"), day("2020-03-31")) == []


def test_the_first_coupon_is_short_unless_first_coupon_makes_it_long():
    short = coupons(bond_with(issue_date="2020-02-01"))
    assert (short["2020-03-15"], short["2020-09-15"]) == (close_to(6 * 44 / 360), 3)
    bond = bond_with(issue_date="2020-02-01", first_coupon="2020-09-15")
    assert list(coupons(bond).items())[:2] == [("2020-09-15", close_to(6 * 224 / 360)), ("2021-03-15", 3)]
    assert float(bond.accrued(day("2020-04-01"))) == close_to(1)


@pytest.mark.parametrize(
    ("terms", "due", "days"),
    [
        ({"issue_date": "2020-02-29"}, "2020-03-15", 16),
        ({"issue_date": "2020-03-01"}, "2020-09-15", 194),
        ({"issue_date": "2020-03-14", "settings": {"shortest_first_period_days": 0}}, "2020-03-15", 1),
        ({"issue_date": "2020-02-01", "settings": {"shortest_first_period_days": 60}}, "2020-09-15", 224),
        ({"frequency": "12", "settings": {"shortest_first_period_days": 60}}, "2020-04-15", 30),
        ({"issue_date": "2020-03-01", "first_coupon": "2020-03-15"}, "2020-03-15", 14),
        ({"issue_date": "2020-03-01", "maturity": "2020-03-15"}, "2020-03-15", 14),
    ],
)
def test_a_bond_issued_after_a_record_date_skips_that_coupon_unless_its_terms_name_it(terms, due, days):
    assert next(iter(coupons(bond_with(**terms)).items())) == (due, close_to(6 * days / 360))


def test_a_funds_bonds_that_were_issued_just_before_a_coupon_date_all_accrue_from_their_issue(shared):
    """The fund's market values imply the accrued interest, to within the rounding of prices and coupons."""
    today, misses = day("2025-12-18"), []
    with (shared / "data" / "holdings" / "LQD_holdings.csv").open(encoding="utf-8-sig") as file:
        rows = [row for row in csv.DictReader(file) if row["Accrual Date"].endswith("2025")]
    for row in (row for row in rows if row["Accrual Date"] == row["Effective Date"]):
        issue, end = (datetime.strptime(row[key], "%b %d, %Y").date() for key in ("Accrual Date", "Maturity"))
        terms = {"issue_date": str(issue), "maturity": str(end), "coupon": row["Coupon (%)"]}
        literal = bond_with({"shortest_first_period_days": 0}, **terms)
        if (literal.dates[1] - issue).days < 15 and literal.period(today) == 1:
            value, par = (float(row[key].replace(",", "")) for key in ("Market Value", "Par Value"))
            misses.append(100 * value / par - float(row["Price"]) - float(bond_with(**terms).accrued(today)))
    assert misses == pytest.approx([0] * 58, abs=0.015)


def test_a_long_first_coupon_from_a_regular_date_pays_for_both_periods():
    assert next(iter(coupons(bond_with(first_coupon="2021-03-15")).items())) == ("2021-03-15", 6)


def test_odd_first_coupons_in_actual_days_match_the_isda_examples():
    """ISDA, "EMU and market conventions" (1998): 410.96 and 915.76 on 10,000 at 10%."""
    terms = {"coupon": "10", "day_count": "ACT/ACT"}
    short = bond_with(**terms, frequency="1", issue_date="1999-02-01", maturity="2005-07-01")
    long = bond_with(**terms, issue_date="2002-08-15", first_coupon="2003-07-15", maturity="2008-01-15")
    assert round(coupons(short)["1999-07-01"], 4) == 4.1096
    assert round(coupons(long)["2003-07-15"], 4) == 9.1576


@pytest.mark.parametrize("day_count", ["30/360", "30/360 US", "30E/360", "ACT/ACT"])
def test_a_month_end_bond_pays_equal_coupons_on_month_ends(day_count):
    bond = bond_with(issue_date="2023-02-28", maturity="2025-02-28", day_count=day_count)
    assert coupons(bond) == {"2023-08-31": 3, "2024-02-29": 3, "2024-08-31": 3, "2025-02-28": 3}


def test_only_the_us_variant_counts_the_end_of_february_as_the_30th():
    terms = {"issue_date": "2022-08-31", "maturity": "2030-08-31"}
    assert float(bond_with(**terms).accrued(day("2023-03-15"))) == close_to(6 * 17 / 360)
    assert float(bond_with(**terms, day_count="30/360 US").accrued(day("2023-03-15"))) == close_to(0.25)


@pytest.mark.parametrize(
    ("terms", "december"),
    [
        ({}, "2023-12-31"),
        ({"end_of_month": "false"}, "2023-12-30"),
        ({"first_coupon": "2023-12-30"}, "2023-12-30"),
    ],
)
def test_a_bond_due_on_30_june_pays_on_31_december_unless_its_terms_say_otherwise(terms, december):
    bond = bond_with(issue_date="2023-06-30", maturity="2024-06-30", **terms)
    assert coupons(bond) == {december: 3, "2024-06-30": 3}


def test_a_schedule_on_the_30th_returns_to_it_after_february():
    bond = bond_with(issue_date="2023-08-30", maturity="2025-08-30")
    assert list(coupons(bond)) == ["2024-02-29", "2024-08-30", "2025-02-28", "2025-08-30"]


def test_money_market_day_counts_pay_for_the_actual_days():
    assert coupons(bond_with(day_count="ACT/360"))["2023-09-15"] == close_to(6 * 184 / 360)


def test_a_step_up_applies_to_the_periods_that_start_from_its_date():
    bond = bond_with(coupon_steps="2026-03-15=8; 2024-03-15=7")
    paid = coupons(bond)
    assert [paid[due] for due in ("2024-03-15", "2024-09-15", "2026-03-15", "2030-03-15")] == [3, 3.5, 3.5, 4]
    assert float(bond.accrued(day("2024-04-15"))) == close_to(7 / 12)


@pytest.mark.parametrize("frequency", ["0", ""])
def test_a_zero_coupon_bond_accrues_and_pays_nothing(frequency):
    bond = bond_with(coupon="0", frequency=frequency)
    assert (bond.accrued(day("2024-01-31")), coupons(bond)) == (0, {})


def test_the_global_evaluation_date_neither_matters_nor_changes():
    with QuantLib.SavedSettings():
        QuantLib.Settings.instance().evaluationDate = later = QuantLib.Date(1, 1, 2100)
        bond = bond_with(issue_date="2011-03-15")
        [at_par] = measure([bond], [Decimal(100)], day("2024-03-15"))
        assert at_par.yield_percent == pytest.approx(6)
        assert QuantLib.Settings.instance().evaluationDate == later


def test_quantlib_is_not_loaded_until_a_bond_is_priced():
    code = "import sys, calc.closing.day, calc.formulas.bond; sys.exit('QuantLib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
