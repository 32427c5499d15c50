"""Against empyrical, the library behind pyfolio and zipline."""

from datetime import date

import empyrical
import numpy as np
import pandas as pd
import pytest

from calc.level_statistics import Line


def random_levels(seed, frequency="B"):
    days = pd.date_range("2014-03-12", "2024-06-28", freq=frequency)
    return pd.Series(100 * np.cumprod(np.random.default_rng(seed).lognormal(0.0002, 0.01, len(days))), days)


def line_of(levels):
    return Line.of("x", {day.date(): level for day, level in levels.items()})


@pytest.mark.parametrize(("frequency", "a_year"), [("B", 252), ("D", 365), ("W-FRI", 52), ("ME", 12)])
def test_returns_and_risks_are_those_of_empyrical(frequency, a_year):
    levels, benchmark = random_levels(1, frequency), random_levels(2, frequency)
    line, returns = line_of(levels), levels.pct_change().dropna()
    years = (levels.index[-1] - levels.index[0]).days / 365.25
    active = returns - benchmark.pct_change().dropna()
    assert line.total_return == pytest.approx(empyrical.cum_returns_final(returns))
    assert line.annual_return == pytest.approx(
        empyrical.annual_return(returns, annualization=len(returns) / years)
    )
    assert line.volatility == pytest.approx(empyrical.annual_volatility(returns, annualization=a_year))
    assert line.deepest_drawdown()[0] == pytest.approx(empyrical.max_drawdown(returns))
    assert line.tracking_error(line_of(benchmark)) == pytest.approx(
        empyrical.annual_volatility(active, annualization=a_year)
    )
    assert line.year_returns() == pytest.approx(empyrical.aggregate_returns(returns, "yearly").to_dict())


def test_periods_start_at_the_last_level_on_or_before_their_first_day():
    levels = random_levels(3)
    found, last = dict(line_of(levels).period_returns()), levels.iloc[-1]
    assert found["year to date"] == pytest.approx(last / levels["2023-12-29"] - 1)
    assert found["1 month"] == pytest.approx(last / levels["2024-05-28"] - 1)
    assert found["10 years"] == pytest.approx((last / levels["2014-06-27"]) ** 0.1 - 1)
    assert dict(line_of(levels["2024-02":]).period_returns())["6 months"] is None


def test_tracking_error_takes_returns_between_the_dates_that_both_have():
    levels = random_levels(4)
    assert line_of(levels).tracking_error(line_of(2 * levels.drop(levels.index[::7]))) == pytest.approx(0)


def test_a_drawdown_has_its_peak_its_trough_and_its_recovery():
    days = [date(2024, 1, day) for day in range(1, 7)]
    assert Line("x", days, np.array([100, 120, 90, 110, 121, 100.0])).deepest_drawdown() == (
        -0.25,
        *days[1:3],
        days[4],
    )
