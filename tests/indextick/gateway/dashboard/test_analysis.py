"""Returns, comparisons, downloads and the next closes."""

import csv
import io
import re
from datetime import date

import pytest
from playwright.async_api import expect

from calc.inputs.listings import Instrument
from indextick.embedded.engine import EmbeddedEngine
from indextick.files.output.export_folder import ExportFolder
from indextick.gateway.tokens import add_token
from tests.support.engine import MON, TUE, Run, at, two_shares
from tests.support.gateway import DAY, EVE, close, listing, tick

pytestmark = [pytest.mark.services, pytest.mark.asyncio(loop_scope="session")]

HOSTILE = "=cmd|'<img src=x onerror=alert(1)>'!A1 Müller"


async def test_returns_start_at_the_last_close_by_each_periods_first_day(site, page):
    url = await site.start()
    for day, level in {
        "2021-03-01": "12.5",
        "2023-12-29": "125",
        "2024-02-02": "80",
        "2024-02-05": "1",
    }.items():
        site.publish(close("alpha.PR", level, date.fromisoformat(day)))
    await page.goto(url)
    await page.get_by_role("tab", name="Returns").click()
    rows = page.locator("#panel-returns tbody tr")
    for text in ("1 month+25.00%", "Year to date−20.00%", "3 yearsa year+100.00%", "2024to date−20.00%"):
        await expect(rows.filter(has_text=text)).to_have_count(1)
    await expect(rows.filter(has_text="5 years")).to_have_count(0)


async def test_series_are_compared_from_the_first_day_that_all_have_or_from_the_previous_close(site, page):
    url = await site.start()
    site.publish(close("alpha.PR", "10", date(2024, 2, 28)), close("alpha.PR", "80", date(2024, 3, 1)))
    site.publish(listing("big.PR", name=HOSTILE), close("big.PR", "5000", date(2024, 2, 29)))
    site.publish(close("big.PR", "4000"), tick("big.PR", 1, "4100.00"), tick("alpha.PR", 2, "99.00"))
    await page.goto(url)
    for search in ("onerror", "beta.PR"):
        await page.get_by_label("Compare with").fill(search)
        await page.keyboard.press("Enter")
    chart, readout = page.locator("#chart"), page.locator("#readout div")
    await expect(chart).to_have_attribute("aria-label", re.compile("against big.PR, beta.PR"))
    await chart.press("Home")
    await expect(readout).to_contain_text(["alpha.PR 100.00", "big.PR 102.50 A", "beta.PR 100.00 A"])

    await page.get_by_role("button", name="Take beta.PR off").click()
    await page.reload()
    await page.get_by_role("button", name="1M").click()
    await expect(page.locator("#chart-key")).to_contain_text("1 Mar 2024 = 100")
    await chart.press("End")
    await expect(readout).to_have_text(["alpha.PR 125.00", "4 Mar 2024 · A Official", "big.PR 80.00 A"])


async def test_downloads_are_whole_carry_the_token_and_hold_no_formula(site, page, tmp_path):
    token = add_token(tmp_path / "tokens.toml", "fund", "vendor", ["alpha.PR"])
    ExportFolder(tmp_path / "export").add_version("alpha.PR", EVE, 1, {"closing.parquet": b"PAR1\xff\x00"})
    url = await site.start(operator=None, tokens=tmp_path / "tokens.toml", exports=tmp_path / "export")
    site.hub.add_names([Instrument(instrument="AAA", currency="EUR", attributes={"name": HOSTILE})])
    site.publish(*(tick("alpha.PR", seq) for seq in range(2, 10_003)))
    await page.goto(f"{url}#token={token}")
    await page.get_by_role("tab", name="Downloads").click()

    async def download(label, name):
        async with page.expect_download() as saving:
            await page.get_by_role("button", name=f"Download {label}").click()
        saved = await saving.value
        assert saved.suggested_filename == f"alpha.PR_{name}"
        return (await saved.path()).read_bytes()

    async def column(label, name, heading):
        text = (await download(label, name)).decode("utf-8-sig")
        return [row[heading] for row in csv.DictReader(io.StringIO(text))]

    assert await column("Closes", "closes.csv", "level") == ["100.00"]
    assert await column("Ticks", f"{DAY}_ticks.csv", "seq") == list(map(str, range(1, 10_003)))
    assert await column("Members", "members.csv", "name") == [f"'{HOSTILE}", ""]
    assert await download("closing.parquet", f"{EVE}_v1_closing.parquet") == b"PAR1\xff\x00"
    await page.get_by_label("Ticks and files of").fill("2024-03-01")
    await expect(page.locator("#panel-downloads button")).to_have_text(
        ["Closes", "Ticks of 1 Mar 2024", "Members"]
    )


async def test_the_next_closes_lack_less_as_their_inputs_come(site, page):
    run = Run(*two_shares(), wall=True, start_ns=at(MON, "00:00")).until(at(TUE, "09:30:00"))
    engine = EmbeddedEngine()
    engine.shard = run.shard
    await page.goto(await site.start(status=engine.status, status_every=0.01))
    await page.get_by_role("tab", name="Next closes").click()
    await expect(page.locator("#closes li p")).to_have_text(["Closes: A, B"])
    await expect(page.locator("#closes-caption")).to_contain_text("Waiting: 1 of 1 index")
    run.send({"table": "closes", "date": TUE, "instrument": "A", "price": "100"}).until(at(TUE, "09:31:00"))
    await expect(page.locator("#closes li p")).to_have_text(["Closes: B"])
    await site.stop()
    await expect(page.locator("#closes")).to_have_text("The next closes are not known without a connection.")
