"""The dashboard in Chromium with 10,000 series, all of which tick each second.

A quarter of them are in families. The gateway runs in this process, so it shares the machine with the page.
"""

import asyncio
import random
import shutil
import time
from collections import defaultdict
from datetime import date
from decimal import Decimal
from itertools import count

from playwright.async_api import Page, async_playwright

from bench.figures import report
from calc.book import Book
from calc.inputs.listings import Instrument
from calc.intraday.book_packer import pack_book
from calc.intraday.window import Window
from calc.outputs import Alert, Level, Listing, Mover, PublishedBook, TickBatch
from calc.times import DAY_NS, SECOND_NS, day_number
from indextick.gateway.hub import Hub
from indextick.gateway.server import serve
from indextick.gateway.settings import GatewaySettings
from streams.runtime import stopping

SERIES, MEMBERS, INSTRUMENTS, ALERTS, FAMILY_SIZE = 10_000, 200, 5000, 100, 100
ROUNDS, WATCH_S = 5, 4
_EVE, _DAY = date(2024, 3, 4), date(2024, 3, 5)
_MIDNIGHT_NS = day_number(_DAY) * DAY_NS
# Each gives the milliseconds from an act to the end of the frame that shows it.
_PAINTED = "await new Promise((done) => requestAnimationFrame(() => setTimeout(done)))"
_TYPE = f"""async (text) => {{
    const began = performance.now(), field = document.getElementById("search");
    field.value = text;
    field.dispatchEvent(new Event("input"));
    {_PAINTED};
    return performance.now() - began;
}}"""
_SCROLL = f"""async (top) => {{
    const began = performance.now();
    document.getElementById("grid").scrollTop = top;
    {_PAINTED};
    return performance.now() - began;
}}"""


def filled_hub(settings: GatewaySettings, series: int) -> Hub:
    hub, chance = Hub(settings), random.Random(1)
    shares = [f"S{number}" for number in range(INSTRUMENTS)]
    hub.add_names(
        Instrument(instrument=share, currency="EUR", attributes={"name": f"{share} plc"}) for share in shares
    )
    window = Window("UTC", _MIDNIGHT_NS, _MIDNIGHT_NS, _MIDNIGHT_NS + DAY_NS - 1, SECOND_NS)
    ones = (Decimal(1),) * MEMBERS
    for number in range(series):
        in_family = number < series // 4
        definition = f"family{number // FAMILY_SIZE}" if in_family else f"index{number}"
        name = f"{definition}-part-{number}.PR" if in_family and number % FAMILY_SIZE else f"{definition}.PR"
        terms = "divisor", "EUR", 2, "UTC", "1s", {"isin": f"XX{number:010}"}, _EVE, None, "1"
        members = tuple(chance.sample(shares, MEMBERS))
        book = Book(name, _DAY, "EUR", Decimal(100), Decimal(2), members, ones, ones, ("EUR",) * MEMBERS)
        hub.publish(Listing(name, definition, f"Index number {number}", *terms))
        hub.publish(Level(_EVE, name, Decimal("100.00")))
        hub.publish(PublishedBook(_DAY, name, "final", 0, bytes(pack_book(book, window))))
        if number % (series // ALERTS) == 1:
            movers = tuple(Mover(member, "1", "2", "+0.50") for member in members[:5])
            hub.publish(Alert(_MIDNIGHT_NS, name, "unchecked", "it jumped", "deviation", movers=movers))
    return hub


async def tick_for_ever(hub: Hub) -> None:
    names, chance = list(hub.series), random.Random(2)
    for seq in count(1):
        levels = [f"{chance.uniform(99, 101):.2f}" for _ in names]
        seqs, *rest = ([value] * len(names) for value in (seq, "A", False, "UTC"))
        hub.publish(TickBatch(_MIDNIGHT_NS + seq * SECOND_NS, names, seqs, levels, *rest))
        hub.advance(_MIDNIGHT_NS + seq * SECOND_NS)
        # The first ones come at once, to fill the sparklines.
        await asyncio.sleep(seq > 32)


async def busy_share(page: Page) -> float:
    """The processor time of the page's thread, as a share of the time that passes."""
    session = await page.context.new_cdp_session(page)
    await session.send("Performance.enable")

    async def spent_s() -> float:
        metrics = (await session.send("Performance.getMetrics"))["metrics"]
        return float(next(each["value"] for each in metrics if each["name"] == "ThreadTime"))

    before_s, began_s = await spent_s(), time.monotonic()
    await asyncio.sleep(WATCH_S)
    return (await spent_s() - before_s) / (time.monotonic() - began_s)


async def use(page: Page, url: str, found: defaultdict[tuple[str, str], list[float]]) -> None:
    began_s = time.monotonic()
    await page.goto(url)
    await page.wait_for_selector(".row")
    found["from the address to the first rows", "ms"].append(1000 * (time.monotonic() - began_s))
    found["the page's thread while all tick", "%"].append(100 * await busy_share(page))
    for top in range(4000, 44_000, 4000):
        found["a jump of the list, until painted", "ms"].append(await page.evaluate(_SCROLL, top))
    for text in ("i", "in", "index", "index7", "index77", ""):
        found["a key in the search, until painted", "ms"].append(await page.evaluate(_TYPE, text))
    await page.get_by_role("grid").get_by_role("button", name="Change").click()
    found["the page's thread while all tick, sorted by change", "%"].append(100 * await busy_share(page))
    await page.get_by_role("searchbox").fill("S4321")
    await page.wait_for_selector("#member-matches button")
    began_s = time.monotonic()
    await page.locator("#member-matches button").click()
    await page.wait_for_selector("#holders td")
    found["from a member to its first 50 indices", "ms"].append(1000 * (time.monotonic() - began_s))


async def measure(series: int, rounds: int) -> None:
    settings = GatewaySettings(port=0, stale_after=3600)
    hub, found = filled_hub(settings, series), defaultdict[tuple[str, str], list[float]](list)
    ticking = asyncio.create_task(tick_for_ever(hub))
    path = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    async with (
        serve(hub, settings) as server,
        async_playwright() as playwright,
        await playwright.chromium.launch(executable_path=path, args=["--disable-gpu"]) as browser,
    ):
        while next(iter(hub.series.values())).seq <= 32:
            await asyncio.sleep(0.1)
        for _ in range(rounds):
            async with await browser.new_page(viewport={"width": 1440, "height": 900}) as page:
                await use(page, server.url, found)
    ticking.cancel()
    for (name, unit), samples in found.items():
        report(name, samples, unit)


def run() -> None:
    stopping.run(measure(SERIES, ROUNDS))
