from datetime import timedelta

import polars as pl
import pytest

import indextick
from indextick.reporting.holdings import REST
from tests.support.browser import page  # noqa: F401
from tests.support.provider import CHANGE, DAYS, Provider, command
from tests.support.services import CHECKOUT

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
EXAMPLES = sorted(path.parent.name for path in (CHECKOUT / "examples").glob("*/indices"))


def worth(side, name, day, shares_of):
    split = 2 if name == "S05" and shares_of >= DAYS[25] else 1
    return (
        side.shares[name]
        * split
        * side.closes[day, name]
        * (side.rates[day] if "S08" <= name <= "S11" else 1)
    )


def test_contributions_turnover_and_weights_are_those_of_the_holdings(tmp_path):
    side = Provider()
    report = indextick.report(side.write(tmp_path), series="world.PR", last=DAYS[45])
    before, after = (
        {name: worth(side, name, CHANGE, CHANGE) for name in names} for names in side.lists.values()
    )
    moved = sum(
        abs(before.get(n, 0) / sum(before.values()) - after.get(n, 0) / sum(after.values()))
        for n in side.names
    )
    assert report.changes.drop("index").rows() == [(CHANGE, pytest.approx(moved / 2), 12, ["S12"], ["S03"])]
    start = sum(worth(side, name, DAYS[0], DAYS[0]) for name in before)
    gained = (before["S03"] - worth(side, "S03", DAYS[0], DAYS[0])) / start
    assert report.contributions.filter(instrument="S03")["contribution"][0] == pytest.approx(gained)
    german = sum(value for name, value in after.items() if "S08" <= name <= "S11") / sum(after.values())
    assert report.groups.filter(date=CHANGE, value="DE")["weight"][0] == pytest.approx(german)


def test_a_dividend_counts_for_its_payer(tmp_path):
    folder = Provider().write(tmp_path)
    price, gross = (
        indextick.report(folder, series=f"world.{kind}", first=DAYS[17], last=DAYS[18])
        for kind in ("PR", "GTR")
    )
    more = gross.contributions.join(price.contributions, on="instrument").select(
        "instrument", more=pl.col("contribution") - pl.col("contribution_right")
    )
    total = gross.statistics["total_return"][0] - price.statistics["total_return"][0]
    assert more.filter(instrument="S09")["more"][0] == pytest.approx(total, rel=0.03)


@pytest.mark.parametrize("example", EXAMPLES)
def test_the_contributions_of_every_kind_of_index_add_up_with_little_left_over(example):
    report = indextick.report(CHECKOUT / "examples" / example)
    assert "<svg" in report.html and report.contributions.height
    for (series,), parts in report.contributions.group_by("index"):
        assert parts["contribution"].sum() == pytest.approx(
            report.statistics.filter(index=series)["total_return"][0]
        )
        # Only the first and the last level are rounded, each by up to half a cent.
        first = report.levels.filter(index=series)["level"][0]
        assert abs(parts.filter(instrument=REST)["contribution"][0]) <= 0.01 / first


def test_a_dividend_that_moves_the_weights_is_no_review(tmp_path):
    report = indextick.report(Provider("chain").write(tmp_path), series="world.GTR")
    assert report.changes["date"].to_list() == [CHANGE]


def test_a_list_of_a_closed_day_counts_as_turnover_though_its_members_stay(tmp_path):
    frames = {
        "instruments": pl.DataFrame({"instrument": ["A", "B"], "currency": "USD"}),
        "closes": pl.DataFrame({"date": DAYS[:8], "A": 10, "B": 10}),
        "members": pl.DataFrame(
            {
                "date": [DAYS[0]] * 2 + [DAYS[4] + timedelta(1)] * 2,
                "instrument": [*"ABAB"],
                "shares": [1, 1, 3, 1],
            }
        ).with_columns(index=pl.lit("world")),
    }
    (tmp_path / "world.toml").write_text(Provider().definition)
    report = indextick.report(frames, tmp_path / "world.toml")
    assert report.changes.select("date", "turnover").rows() == [(DAYS[4], 0.25)]


def test_a_member_counts_for_the_sector_that_it_has_on_the_day(tmp_path):
    side = Provider()
    (side.write(tmp_path) / "reference.csv").write_text(f"date,instrument,sector\n{DAYS[9]},S01,hotel\n")
    hotels = indextick.report(tmp_path, series="world.PR").groups.filter(value="hotel")
    whole = sum(worth(side, name, DAYS[9], DAYS[9]) for name in side.lists[DAYS[0]])
    weight = worth(side, "S01", DAYS[9], DAYS[9]) / whole
    assert hotels.select("date", "weight").row(0) == (DAYS[9], pytest.approx(weight))


def test_against_a_weekly_benchmark_both_start_and_end_on_the_same_dates(tmp_path):
    folder = Provider().write(tmp_path)
    weekly = indextick.run(folder).levels.filter(index="world.PR").select("date", "level").gather_every(5)
    report = indextick.report(folder, series="world.PR", benchmark=weekly, first=DAYS[2], last=DAYS[53])
    assert report.statistics["total_return"].to_list() == [weekly["level"][10] / weekly["level"][1] - 1] * 2


def test_headings_say_which_returns_are_of_part_of_a_year_and_which_are_a_yearly_rate(tmp_path):
    (tmp_path / "prices.csv").write_text("Date,A\n2020-03-31,10\n2022-03-31,11\n2023-06-30,12\n")
    command("init", tmp_path / "mine", "--prices", tmp_path / "prices.csv")
    html = indextick.report(tmp_path / "mine").html
    assert "3 years<br><small>a year" in html and "2023<br><small>to 30 Jun" in html and "2022</th>" in html


def test_definitions_are_compared_and_each_binding_cap_is_listed(tmp_path):
    side = Provider()
    plain = {
        "id": "world",
        "formula": "divisor",
        "currency": "USD",
        "returns": ["PR", "GTR"],
        "base_date": DAYS[0],
    }
    plain |= {"base_level": 100, "calendar": "weekdays", "weighting": {"method": "given"}}
    frames = side.frames()
    frames["reference"] = pl.DataFrame(
        {"date": DAYS[0], "instrument": list(side.shares), "shares": side.shares.values(), "free_float": 1}
    )
    capped = plain | {
        "id": "capped",
        "selection": {"method": "rules"},
        "weighting": {"method": "free_float_cap", "cap": 0.1},
    }
    report = indextick.report(frames, [plain, capped], benchmark="world.PR")
    assert report.statistics.select("index", pl.col("tracking_error") > 0).rows() == [
        ("world.PR", None),
        ("capped.PR", True),
    ]
    ((series, day, _, held_down),) = report.limits.rows()
    sizes = {name: worth(side, name, DAYS[0], DAYS[0]) for name in side.names}
    assert (
        (series, day) == ("capped.PR", DAYS[0])
        and max(sizes, key=sizes.get) in held_down
        and min(sizes, key=sizes.get) not in held_down
    )


@pytest.mark.services
async def test_the_page_needs_no_network_keeps_text_as_text_and_prints(page, tmp_path):  # noqa: F811
    side, requests = Provider(), []
    side.names |= dict.fromkeys(side.names, "<img src=x onerror=alert(1)>")
    (tmp_path / "<i>market.csv").write_text(
        "Date,Close\n" + "".join(f"{day},{100 + n % 7}\n" for n, day in enumerate(DAYS))
    )
    command(
        "report",
        side.write(tmp_path / "data"),
        "--out",
        tmp_path / "report.html",
        "--benchmark",
        tmp_path / "<i>market.csv",
    )
    page.on("request", lambda request: requests.append(request.url))
    await page.goto(address := (tmp_path / "report.html").as_uri())
    text = await page.inner_text("body")
    assert await page.title() == "World <b>&" and "<img src=x" in text and "against <i>market" in text
    assert requests == [address] and await page.locator("img, script, b").count() == 0
    assert await page.locator("svg").count() == 4
    assert await page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert (await page.pdf(prefer_css_page_size=True)).count(b"/Type /Page\n") == 2
