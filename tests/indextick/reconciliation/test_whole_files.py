"""Differences that run through a whole file of levels, each made from our own levels."""

from datetime import timedelta

import numpy as np
import polars as pl
import pytest

import indextick
from tests.support.provider import DAYS, Provider

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
DATE, LEVEL = pl.col("date"), pl.col("level")
IN_EUROS = LEVEL / pl.Series(Provider().rates.values())
YEARS = (DATE - DAYS[0]).dt.total_days() / 365


@pytest.fixture(scope="module")
def reconcile(tmp_path_factory):
    folder = Provider().write(tmp_path_factory.mktemp("data"))
    levels = indextick.run(folder).levels.filter(index="world.NTR").select("date", "level")
    return lambda members=None, **changes: indextick.reconcile(
        folder, levels.with_columns(**changes).drop_nulls(), members
    )


@pytest.mark.parametrize(
    ("changes", "cause", "said"),
    [
        ({"level": LEVEL.shift(1)}, "date", "one calculation day late"),
        ({"level": LEVEL.shift(-1)}, "date", "one calculation day early"),
        ({"date": DATE - timedelta(1)}, "date", "one calendar day early"),
        ({"level": IN_EUROS.round(2)}, "currency", "in EUR, and ours in USD"),
        ({"level": (LEVEL * (-0.02 * YEARS).exp()).round(2)}, "fee", "lose a steady 2.00% a year"),
        ({"level": (LEVEL * (0.002 * YEARS).exp()).round(2)}, "fee", "gain a steady 0.20% a year"),
        ({"level": pl.when(DAYS[30] == DATE).then(LEVEL.shift(1)).otherwise(LEVEL)}, "price", "They repeat"),
        (
            {"level": pl.when(DAYS[30] < DATE).then(LEVEL / 10).otherwise(LEVEL).round(2)},
            "unknown",
            "a new base",
        ),
    ],
)
def test_it_is_one_finding_about_the_right_series(changes, cause, said, reconcile):
    result = reconcile(**changes)
    assert (result.series, result.findings["cause"].to_list()) == ("world.NTR", [cause])
    assert said in result.findings["message"][0]
    assert result.agrees == (cause == "fee" and result.days["gap_bp"].abs().max() < 1)


def test_what_another_currency_leaves_is_searched_too(reconcile):
    result = reconcile(level=(IN_EUROS * pl.when(DAYS[30] == DATE).then(1.002).otherwise(1)).round(2))
    assert result.findings.select("first_date", "cause").rows() == [
        (DAYS[1], "currency"),
        (DAYS[30], "price"),
    ]
    assert result.findings["largest_bp"][1] == pytest.approx(20, abs=0.2)


@pytest.mark.parametrize("level", [LEVEL / 7.3, (LEVEL / 7.3).round(2), (LEVEL * 7.3).round(2)])
def test_another_base_is_no_finding_whatever_its_digits(level, reconcile):
    result = reconcile(level=level)
    assert result.agrees and result.findings.is_empty()


def test_days_that_they_lack_are_named_also_at_the_end(reconcile):
    lacking = [DAYS[18], DAYS[25], DAYS[40], DAYS[-1]]
    result = reconcile(level=pl.when(~DATE.is_in(lacking)).then(LEVEL))
    assert result.findings.is_empty() and list(result.only_ours) == lacking


def test_among_days_that_nothing_explains_no_dividend_is_blamed_by_chance(reconcile):
    assert {"dividend", "tax"}.isdisjoint(reconcile(level=pl.lit(1000)).findings["cause"])


def test_a_random_walk_is_no_row_of_prices_that_come_back(reconcile):
    walk = np.exp(np.cumsum(np.random.default_rng(1).normal(0, 0.0003, len(DAYS))))
    findings = reconcile(level=(LEVEL * pl.Series(walk)).round(2)).findings
    assert set(findings["cause"]) == {"unknown"} and findings.height <= 2


def test_a_list_that_lacks_a_weight_draws_a_warning(reconcile):
    with pytest.warns(UserWarning, match="'S02' has no weight"):
        reconcile(pl.DataFrame({"date": DAYS[5], "instrument": ["S01", "S02"], "weight": [0.5, None]}))


@pytest.mark.parametrize(
    ("day", "name", "why"),
    [(DAYS[0] - timedelta(7), "S01", "none of their dates"), (DAYS[5], "US01", "none of their instruments")],
)
def test_lists_that_cannot_be_compared_draw_a_warning(day, name, why, reconcile):
    with pytest.warns(UserWarning, match=why):
        reconcile(pl.DataFrame({"date": [day], "instrument": name, "weight": 1.0}))
