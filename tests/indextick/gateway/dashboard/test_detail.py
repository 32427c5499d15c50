from datetime import date
from decimal import Decimal

import numpy as np
import pytest
from playwright.async_api import expect

from calc.inputs.listings import Instrument
from calc.intraday.quotes import QUOTE, QuoteKind, instrument_key
from calc.outputs import Adjustment, Analytics, Composition, Notice, Upcoming
from calc.times import DAY_NS, SECOND_NS, day_number
from tests.support.gateway import DAY, EVE, OPEN_NS, book, close, listing, tick, withdrawal

pytestmark = [pytest.mark.services, pytest.mark.asyncio(loop_scope="session")]


def line(page, table, number):
    return page.get_by_role("table", name=table).locator("tbody tr").nth(number).get_by_role("cell")


async def read_chart(page, *keys):
    chart = page.get_by_role("application")
    for key in keys:
        await chart.press(key)
    return await page.locator("#readout div").all_inner_texts()


async def test_the_days_chart_gives_each_ticks_flag_and_the_mornings_actions(site, page):
    url = await site.start()
    site.publish(Adjustment(DAY, "alpha.PR", "AAA", "special_dividend", "price", Decimal(62), Decimal(60)))
    site.publish(tick("alpha.PR", 2, "99.50"), tick("alpha.PR", 3, "120.00", "U"))
    site.publish(Notice("alpha", "command", "release by desk: a bid", "command", {}, OPEN_NS + 3 * SECOND_NS))
    site.publish(close("alpha.PR", "99.75", DAY, kind="settlement"))
    await page.goto(url)
    await expect(page.get_by_label("from 100.00 to 120.00, low 99.50, high 120.00")).to_be_visible()
    await expect(page.locator("#chart-key")).to_have_text("Previous closeUUncheckedActionCommandTimes in CET")
    assert await read_chart(page, "End") == ["120.00", "09:00:03 CET · U Unchecked", "release by desk: a bid"]
    first = await read_chart(page, "ArrowLeft", "ArrowLeft")
    assert first == ["100.00", "09:00:01 CET · A Official", "Special dividend (AAA)"]
    facts = ["100.00", "100.00", "100.00", "99.50", "99.75", "5 Mar 2024", "09:00:03 CET"]
    await expect(page.locator("#facts dd")).to_have_text(facts)


async def test_the_chart_follows_the_newest_day_until_an_earlier_one_is_asked_for(site, page):
    await page.goto(await site.start())
    await expect(page.get_by_label("alpha.PR on 5 Mar 2024")).to_be_visible()
    site.publish(tick("alpha.PR", 2, "101.00", time_ns=OPEN_NS + DAY_NS))
    await expect(page.get_by_label("alpha.PR on 6 Mar 2024: from 101.00")).to_be_visible()
    await page.get_by_label("Day of the chart").fill("2024-03-05")
    await expect(page.get_by_label("alpha.PR on 5 Mar 2024: from 100.00")).to_be_visible()


async def test_the_history_marks_reviews_and_takes_a_correction_and_a_withdrawal(site, page):
    url = await site.start()
    review = date(2023, 12, 15)
    site.publish(close("alpha.PR", "80.00", date(2022, 1, 3)), close("alpha.PR", "90.00", review))
    site.publish(Composition(review, "alpha.PR", {"AAA": Decimal(1)}))
    await page.goto(url)
    await page.get_by_role("button", name="1Y").click()
    await expect(page.get_by_label("closing levels: from 90.00 to 100.00")).to_be_visible()
    assert await read_chart(page, "Home") == [
        "90.00",
        "15 Dec 2023 · A Official",
        "15 Dec: New weights (1 member)",
    ]

    site.publish(close("alpha.PR", "91.00", review, version=2))
    await expect(page.get_by_label("closing levels: from 91.00 to 100.00")).to_be_visible()
    await expect(page.locator("#chart-key")).to_have_text("Review or change of membersCorrection")
    await page.get_by_role("button", name="All", exact=True).click()
    await expect(page.get_by_label("closing levels: from 80.00 to 100.00")).to_be_visible()
    site.publish(withdrawal("alpha.PR", date(2022, 1, 3)))
    await expect(page.get_by_label("closing levels: from 91.00 to 100.00")).to_be_visible()


async def test_a_month_before_the_31st_starts_on_the_last_day_of_a_shorter_month(site, page):
    url = await site.start(operator=None)
    for level, day in (
        ("70.00", date(2024, 4, 29)),
        ("80.00", date(2024, 4, 30)),
        ("90.00", date(2024, 5, 31)),
    ):
        site.publish(close("alpha.PR", level, day))
    await page.goto(f"{url}#series=alpha.PR")
    await page.get_by_role("button", name="1M").click()
    await expect(page.get_by_label("closing levels: from 80.00 to 90.00")).to_be_visible()


async def test_members_follow_their_prices(site, page):
    url = await site.start()
    site.hub.add_names(
        [Instrument(instrument="BBB", currency="USD", attributes={"name": "<b>Bay</b> Homes"})]
    )
    await page.goto(url)
    await expect(line(page, "Members", 0)).to_have_text(
        ["AAAno trade", "", "60.00EUR", "0.00%", "60.00%", "0.00"]
    )
    site.hub.observe(
        np.array([(OPEN_NS, instrument_key("AAA"), 66, day_number(DAY), QuoteKind.TRADE, 0)], QUOTE)
    )
    # 66 points of 106.
    await expect(line(page, "Members", 0)).to_have_text(["AAA", "", "66.00EUR", "+10.00%", "62.26%", "+6.00"])
    await expect(page.get_by_text("1 of 2 members traded on 5 Mar 2024")).to_be_visible()
    site.publish(listing("alpha.PR", every=""), close("alpha.PR", "106.00", DAY))
    await expect(line(page, "prices and weights", 1)).to_have_text(
        ["BBB", "<b>Bay</b> Homes", "25.00USD", "37.74%"]
    )


async def test_a_bond_index_shows_its_closes_weights_analytics_and_what_is_coming(site, page):
    url = await site.start(operator=None)
    coming = (Upcoming(date(2024, 3, 28), "call", "B1", "price 101"),)
    site.publish(listing("debt.TR", formula="bond", every="", identifiers={"isin": "DE01"}, upcoming=coming))
    site.publish(close("debt.TR", "1000.0000"), Composition(EVE, "debt.TR", {"B1": Decimal("0.25")}))
    measures = map(Decimal, ("1.5", "5.25", "4.1", "4.3", "20", "1000000", "4.75"))
    site.publish(Analytics(EVE, "debt.TR", "B1", *measures))
    await page.goto(f"{url}#series=debt.TR")
    await expect(page.get_by_label("closing levels: from 1,000.0000")).to_be_visible()
    await expect(page.get_by_role("button", name="Day")).to_be_disabled()
    await expect(line(page, "closing weights", 0)).to_have_text(["B1", "", "25.00%"])
    await page.get_by_role("tab", name="Members").press("ArrowRight")
    await expect(line(page, "Upcoming", 0)).to_have_text(["28 Mar 2024", "Call", "B1", "price 101"])
    await page.get_by_role("tab", name="About").click()
    await expect(page.locator("#panel-about")).to_contain_text("ISINDE01")
    await page.get_by_role("tab", name="Analytics").click()
    await expect(line(page, "Bonds", 0)).to_have_text(
        ["B1", "5.250", "4.10", "20.00", "4.750", "1.5000", "1,000,000"]
    )

    await page.get_by_role("row").filter(has_text="beta.PR").click()
    await expect(page.get_by_role("tab", name="Analytics")).to_be_hidden()
    await expect(line(page, "Members", 1).first).to_contain_text("BBB")


async def test_without_a_connection_one_series_figures_never_stand_under_anothers_name(site, page):
    await page.goto(await site.start())
    await expect(page.get_by_label("alpha.PR on 5 Mar 2024")).to_be_visible()
    await site.stop()
    await page.get_by_role("row").filter(has_text="beta.PR").click()
    await expect(page.get_by_role("heading", name="Offices")).to_be_visible()
    for part in ("#facts", "#chart", "#detail-panels"):
        await expect(page.locator(part)).to_be_hidden()


async def test_a_series_in_its_break_is_not_late(site, page):
    url = await site.start()
    site.publish(book("alpha.PR", breaks_ns=((OPEN_NS + 2 * SECOND_NS, OPEN_NS + 900 * SECOND_NS),)))
    site.hub.advance(OPEN_NS + 600 * SECOND_NS)
    await page.goto(url)
    await expect(page.get_by_text("late", exact=True)).to_have_count(2)
    await expect(page.get_by_text("break", exact=True)).to_have_count(1)
