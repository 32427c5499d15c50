from dataclasses import replace

import pytest
from playwright.async_api import expect

from calc.outputs import Alert, Mover, Notice, Upcoming
from calc.times import SECOND_NS
from indextick.gateway.refusal import Refusal
from indextick.gateway.tokens import add_token
from tests.support.gateway import DAY, OPEN_NS, close, listing, tick, trade

pytestmark = [pytest.mark.services, pytest.mark.asyncio(loop_scope="session")]

MARKUP = "<img src=x onerror=alert(1)><b>&amp;"


def unchecked(index, state="open"):
    return Alert(
        OPEN_NS,
        index,
        "unchecked",
        "it jumped",
        "deviation",
        {},
        state,
        (Mover("AAA", "60", "75", "+15.00"),),
    )


async def give_reason(page, reason):
    await page.get_by_label("Reason").fill(reason)
    await page.keyboard.press("Enter")


async def test_an_unchecked_index_shows_its_cause_and_is_released_with_a_reason(site, page):
    await page.goto(await site.start())
    for index in ("alpha.PR", "alpha.GTR"):
        site.publish(tick(index, 2, "115.00", "U"), unchecked(index))
    alerts = page.get_by_role("tabpanel", name="Alerts")
    await expect(alerts.get_by_role("cell")).to_have_text(
        ["AAA", "60.00", "75.00", "+25.00%", "+15.00", "–", "Not known"]
    )
    await expect(page).to_have_title("(1) indextick")
    await expect(page.locator("#urgent")).to_have_text("Alert. Unchecked: Property.")

    await page.keyboard.press("Alt+a")
    await expect(alerts).to_be_focused()
    await alerts.get_by_role("button", name="Release Property").press("Enter")
    site.publish(tick("alpha.PR", 3, "116.00", "U"))
    await expect(page.get_by_role("checkbox", name="alpha.PR 116.00 (+16.00%) U")).to_be_checked()
    await give_reason(page, "  ")
    await expect(page.get_by_text("Give a reason.")).to_be_visible()
    await give_reason(page, "A takeover bid")
    await expect(page.get_by_role("status")).to_have_text("Release sent for alpha.PR, alpha.GTR.")
    assert site.commands == [("release", "alpha", "desk", "A takeover bid")]

    site.publish(unchecked("alpha.PR", "cleared"), unchecked("alpha.GTR", "cleared"))
    await expect(alerts).to_have_text("No open alerts.", use_inner_text=True)
    await expect(alerts).to_be_focused()
    await page.get_by_role("tab", name="Notices").first.click()
    await expect(page.locator("#notices b")).to_have_text(
        ["Cleared: unchecked"] * 2 + ["Alert: unchecked"] * 2
    )


async def test_a_mover_is_followed_until_it_is_back_and_no_old_price_passes_for_now(site, page):
    await page.goto(await site.start())
    trade(site.hub, "AAA", 75, 0)
    site.publish(unchecked("alpha.PR"))
    now = page.locator(".alert td:is(.now, .since)")
    await expect(now).to_have_text(["75.001 s", "No new trade"])
    trade(site.hub, "AAA", 60.5, 10)
    await expect(now).to_have_text(["60.500 s", "Back"])

    await page.route("**/movers?*", lambda route: None)
    await expect(now).to_have_text(["–", "Not known"])
    await page.unroute_all()
    await page.reload()
    site.hub.advance(OPEN_NS + 610 * SECOND_NS)
    await expect(now).to_have_text(["–", "Backlast 60.50, 10 min ago"])
    await site.stop()
    await expect(now).to_have_text(["–", "Not known"])


async def test_one_series_is_suspended_and_resumed(site, page):
    await page.goto(await site.start())
    detail = page.get_by_role("region", name="Selected series")
    await detail.get_by_role("button", name="Suspend").click()
    await give_reason(page, "Bad feed")
    await expect(page.get_by_role("dialog")).to_be_hidden()
    site.publish(Alert(OPEN_NS, "alpha.PR", "suspended", "by desk", "suspended"))
    await detail.get_by_role("button", name="Resume").click()
    await give_reason(page, "Feed is back")
    await expect(page.get_by_role("status")).to_have_text("Resume sent for alpha.PR.")
    assert site.commands == [
        ("suspend", "alpha.PR", "desk", "Bad feed"),
        ("resume", "alpha.PR", "desk", "Feed is back"),
    ]


async def test_an_operator_who_is_limited_to_one_series_releases_it(site, page, tmp_path):
    token = add_token(tmp_path / "tokens.toml", "on-call", "operator", ["alpha.PR"])
    url = await site.start(operator=None, tokens=tmp_path / "tokens.toml")
    site.publish(unchecked("alpha.PR"), unchecked("alpha.GTR"))
    await page.goto(f"{url}#token={token}")
    await page.get_by_role("tabpanel", name="Alerts").get_by_role("button", name="Release").click()
    await give_reason(page, "Checked")
    await expect(page.get_by_role("dialog")).to_be_hidden()
    assert site.commands == [("release", "alpha.PR", "on-call", "Checked")]


async def test_a_command_that_fails_says_why_and_keeps_its_reason(site, page):
    async def refuse(_):
        raise Refusal(503, "unavailable", "Kafka did not take the command.")

    await page.goto(await site.start())
    site.server.gateway.send_command = refuse
    await page.get_by_role("button", name="Suspend").click()
    await give_reason(page, "Bad feed")
    await expect(page.get_by_role("dialog").get_by_role("alert")).to_have_text(
        "Kafka did not take the command."
    )
    await expect(page.get_by_label("Reason")).to_have_value("Bad feed")


async def test_in_a_flood_of_alerts_the_most_urgent_comes_first(site, page):
    url = await site.start()
    site.publish(
        unchecked("beta.PR"),
        *(Alert(OPEN_NS + n, f"i{n}", "not_opened", "", "too_few_traded") for n in range(1000)),
    )
    await page.goto(url)
    await expect(page.get_by_role("tab", name="Alerts 1,001")).to_be_visible()
    await expect(page.locator(".alert").first).to_contain_text("Offices")
    await page.get_by_role("button", name="Show more (976 left)").click()
    await expect(page.locator(".alert")).to_have_count(50)


async def test_names_and_reasons_stay_text(site, page):
    url = await site.start(operator=MARKUP)
    site.publish(listing("alpha.PR", name=MARKUP, upcoming=(Upcoming(DAY, "split", MARKUP),)))
    site.publish(
        Alert(OPEN_NS, "alpha.PR", "unchecked", MARKUP, "deviation", movers=(Mover(MARKUP, "1", "2", "+1"),))
    )
    site.publish(Notice("alpha", "command", MARKUP, "command", {}, OPEN_NS))
    await page.goto(url)
    await page.get_by_role("tab", name="Upcoming").click()
    await page.get_by_role("tab", name="Notices").first.click()
    for place in ("#account", "#grid", "#name", ".alert p", ".alert table", "#panel-upcoming", "#notices"):
        await expect(page.locator(place)).to_contain_text(MARKUP)
    await expect(page.locator("img")).to_have_count(1)


async def test_an_unchecked_close_shows_its_flag_and_its_member_and_is_released(site, page):
    await page.goto(await site.start())
    movers = (Mover("AAA", "60", "600", "+540.00"),)
    site.publish(replace(close("alpha.PR", "640.00", DAY), flag="U"))
    site.publish(
        Alert(OPEN_NS, "alpha", "unchecked_close", "AAA moved", "close_unchecked", {}, "open", movers)
    )
    alerts = page.get_by_role("tabpanel", name="Alerts")
    await expect(alerts.get_by_role("cell")).to_have_text(
        ["AAA", "60.00", "600.00", "+900.00%", "+540.00", "–", "Not known"]
    )
    await expect(page.locator(".row[data-flag=U]")).to_contain_text("640.00")

    await alerts.get_by_role("button", name="Release Property").click()
    await give_reason(page, "A takeover bid")
    await expect(page.get_by_role("status")).to_contain_text("Release sent")
    assert site.commands == [("release", "alpha", "desk", "A takeover bid")]


async def test_a_familys_id_is_sent_only_if_its_sub_indices_are_chosen_too(site, page):
    await page.goto(await site.start())
    sub = "alpha-country-de.PR.USD"
    site.publish(listing(sub, definition="alpha"), tick(sub, 1))
    await page.get_by_role("button", name="3 series").click()
    await expect(page.locator(f"[data-index='{sub}'] b")).to_have_text(sub)
    site.publish(unchecked("alpha.PR"), unchecked("alpha.GTR"))
    release = page.get_by_role("tabpanel", name="Alerts").get_by_role("button", name="Release Property")
    for with_sub_index in (False, True):
        await release.click()
        await page.get_by_role("dialog").get_by_label(sub).set_checked(with_sub_index)
        await give_reason(page, "Checked")
        await expect(page.get_by_role("dialog")).to_be_hidden()
    assert [index for _, index, *_ in site.commands] == ["alpha.PR", "alpha.GTR", "alpha"]
