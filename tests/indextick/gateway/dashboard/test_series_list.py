import re

import pytest
from playwright.async_api import expect

from calc.inputs.listings import Instrument
from calc.outputs import Alert, TickBatch
from calc.times import SECOND_NS
from tests.support.gateway import DAY, OPEN_NS, ZONE, book, close, listing, tick

pytestmark = [pytest.mark.services, pytest.mark.asyncio(loop_scope="session")]


def cells(page, index):
    return page.get_by_role("row").filter(has_text=index).get_by_role("gridcell")


def ids(page):
    return page.locator(".row b")


async def test_a_row_follows_its_series_from_tick_to_close(site, page):
    await page.goto(await site.start())
    site.publish(tick("beta.PR", 2, "1234.50", "I"))
    site.hub.advance(OPEN_NS + 9 * SECOND_NS)
    row = cells(page, "beta.PR")
    await expect(row).to_have_text(["beta.PROffices", "", "1,234.50EUR", "+1,134.50%+1,134.50", "I", "7 s"])
    await expect(row.get_by_role("img", name="I, Indicative")).to_be_visible()
    await expect(row.locator("polyline")).to_have_attribute("points", "0.0,26.0 80.0,0.0")

    site.publish(close("beta.PR", "98.70", DAY))
    await expect(row).to_have_text(["beta.PROffices", "", "98.70EUR", "−1.30%−1.30", "A", "Close5 Mar"])


async def test_a_series_that_misses_its_ticks_is_late_unless_it_is_suspended(site, page):
    await page.goto(await site.start())
    site.publish(
        tick("alpha.PR", 2, time_ns=OPEN_NS + 31 * SECOND_NS),
        Alert(OPEN_NS, "beta", "suspended", "", "suspended"),
    )
    await expect(page.locator(".row > :last-child")).to_have_text(["0 s", "30 slate", "30 ssuspended"])


async def test_a_heartbeat_that_runs_ahead_of_the_rows_makes_no_series_late(site, page):
    sockets = []
    await page.route_web_socket(
        "**/stream", lambda socket: sockets.append((socket, socket.connect_to_server()))
    )
    await page.goto(await site.start())
    await expect(ids(page)).to_have_count(3)
    to_page, from_gateway = sockets[-1]
    ahead = '[{"type": "heartbeat", "feed": "live", "time": "2024-03-05T08:05:00Z"}]'
    # A second heartbeat would vouch for the rows, so the page is kept from silence by empty frames.
    from_gateway.on_message(lambda _: to_page.send("[]"))
    to_page.send(ahead)
    await expect(page.locator("#clock")).to_have_text("5 Mar 2024, 08:05:00 UTC")
    await expect(page.locator(".row > :last-child")).to_have_text(["0 s"] * 3)


async def test_series_are_found_by_name_identifier_and_flag(site, page):
    await page.goto(await site.start())
    site.publish(listing("gamma.PR", identifiers={"isin": "DE0001234567"}), tick("alpha.GTR", 2, flag="U"))
    search = page.get_by_role("searchbox")
    await search.fill("PROPERTY")
    await expect(ids(page)).to_have_text(["alpha.PR", "alpha.GTR"])
    await page.get_by_role("button", name="U, Unchecked 1").click()
    await expect(ids(page)).to_have_text(["alpha.GTR"])
    await search.fill("de00012")
    await expect(page.get_by_text("No series matches.")).to_be_visible()
    await page.get_by_role("button", name="All 1").click()
    await expect(ids(page)).to_have_text(["gamma.PR"])


async def test_a_sorted_list_follows_the_ticks_and_keeps_what_has_no_value_last(site, page):
    await page.goto(await site.start())
    site.publish(listing("a.PR"), tick("alpha.PR", 2, "99.00"), tick("beta.PR", 2, "1000.00"))
    heading = page.get_by_role("grid").get_by_role("columnheader", name="Level")
    await heading.get_by_role("button").click()
    await expect(ids(page)).to_have_text(["beta.PR", "alpha.GTR", "alpha.PR", "a.PR"])
    await heading.get_by_role("button").click()
    await expect(heading).to_have_attribute("aria-sort", "ascending")
    site.publish(tick("beta.PR", 3, "5.00"))
    await expect(ids(page)).to_have_text(["beta.PR", "alpha.PR", "alpha.GTR", "a.PR"])


async def test_ten_thousand_series_are_within_reach_of_a_few_dozen_rows(site, page):
    url = await site.start()
    names = [f"many-{number}.PR" for number in range(10_000)]
    columns = ([value] * len(names) for value in (1, "50.00", "A", False, ZONE))
    site.publish(TickBatch(OPEN_NS + SECOND_NS, names, *columns))
    await page.goto(url)
    await expect(page.get_by_role("grid")).to_have_attribute("aria-rowcount", "10004")
    await page.get_by_role("grid").press("End")
    await expect(cells(page, "many-9999.PR").first).to_be_in_viewport()
    assert await ids(page).count() < 40
    site.publish(tick("many-9999.PR", 2, "51.25"))
    await expect(cells(page, "many-9999.PR").nth(2)).to_have_text("51.25")


async def test_the_keyboard_goes_from_the_search_to_a_series_and_back(site, page):
    await page.goto(await site.start())
    await expect(ids(page)).to_have_count(3)
    for key in ("/", *"prop", "ArrowDown", "ArrowDown", "Enter"):
        await page.keyboard.press(key)
    await expect(page.get_by_role("region", name="Selected series")).to_be_focused()
    await expect(page.locator("#subtitle")).to_have_text("alpha.GTR · Gross total return · EUR")
    await expect(page).to_have_url(re.compile(r"/#series=alpha\.GTR$"))
    await page.keyboard.press("Escape")
    await expect(page.get_by_role("grid")).to_be_focused()
    await expect(page.get_by_role("grid")).to_have_attribute("aria-activedescendant", "row-alpha.GTR")


async def test_a_family_is_one_row_that_shows_its_faults_and_opens_by_keys_or_by_its_address(site, page):
    url, parts = await site.start(), ["alpha-de.PR", "alpha-fr.PR", "alpha-us.PR"]
    site.publish(*(output for name in parts for output in (tick(name, 1), listing(name, definition="alpha"))))
    await page.goto(url)
    await expect(ids(page)).to_have_text(["alpha.PR", "beta.PR"])
    await expect(page.locator(".fault")).to_have_count(0)
    site.publish(tick(parts[0], 2, flag="U"), Alert(OPEN_NS, "alpha-fr", "suspended", "", "suspended"))
    site.publish(Alert(OPEN_NS, parts[2], "silent_members", "", "silent"))
    await expect(page.locator("[data-fold=danger] .fault")).to_have_text("1 U, 1 suspended, 1 alerted")

    for key in ("ArrowRight", "ArrowDown", "ArrowDown"):
        await page.get_by_role("grid").press(key)
    await expect(ids(page)).to_have_text(["alpha.PR", "alpha.GTR", *parts, "beta.PR"])
    await expect(page).to_have_url(re.compile(r"#series=alpha-de\.PR$"))
    await page.keyboard.press("ArrowLeft")
    await expect(page.get_by_role("button", name="5 series")).to_have_attribute("aria-expanded", "false")
    await expect(page.get_by_role("grid")).to_have_attribute("aria-activedescendant", "row-alpha.PR")
    await page.get_by_role("button", name="U, Unchecked 1").click()
    await expect(ids(page)).to_have_text(parts[:1])
    await page.reload()
    await expect(page.locator(".row[aria-selected=true] b")).to_have_text(parts[0])


async def test_the_keyboard_goes_from_a_members_identifier_to_an_index_that_holds_it(site, page):
    url, name = await site.start(), "<img src=x onerror=alert(1)>=1+1"
    site.hub.add_names(
        [Instrument(instrument="BBB", currency="USD", attributes={"name": name, "sedol": "B0YBKJ7"})]
    )
    site.publish(*(book(f"more-{number:02}.PR") for number in range(50)))
    await page.goto(url)
    await page.get_by_role("searchbox").fill("b0ybk")
    await expect(page.locator("#member-matches button")).to_have_text([f"BBB {name}"])
    await page.keyboard.press("ArrowDown")
    await page.keyboard.press("Enter")
    dialog = page.get_by_role("dialog", name="Indices that hold BBB")
    await expect(dialog).to_contain_text(f"{name} · SEDOL B0YBKJ7")
    await expect(dialog.get_by_role("row").nth(2).get_by_role("cell")).to_have_text(
        ["beta.PR", "Offices", "40.00%", "5 Mar 2024"]
    )
    await dialog.get_by_role("button", name="Find more").click()
    await expect(dialog).to_contain_text("52 indices, at the latest prices.")
    await dialog.get_by_role("button", name="beta.PR").press("Enter")
    await expect(page.locator("#name")).to_have_text("Offices")
    await expect(page.locator("img")).to_have_count(1)
