"""A wrong price, from Kafka to vendors, the operator and the pager, and back. Everything here is real."""

import socket
from asyncio import to_thread
from contextlib import AsyncExitStack
from itertools import groupby

import pytest
from aiohttp import web
from aiohttp.test_utils import TestServer as Listener
from playwright.async_api import expect

from indextick.gateway.tokens import add_token
from tests.support.browser import page as page
from tests.support.cluster import STAGES, Cluster
from tests.support.fix import FixClient
from tests.support.gateway import VendorClient
from tests.support.midday import Midday, trade
from tests.support.monitoring import Alertmanager, Prometheus, get, logged_port
from tests.support.services import HOST, free_port
from tests.support.waiting import eventually

SERIES = "homes.PR"


class Pager:
    """Takes Alertmanager's webhook calls."""

    def __init__(self):
        self.alerts = []
        self.app = web.Application()
        self.app.router.add_post("/", self._called)

    async def _called(self, request):
        self.alerts += (await request.json())["alerts"]
        return web.Response()

    async def until(self, status):
        def called():
            return [a for a in self.alerts if (a["labels"]["alertname"], a["status"]) == wanted]

        wanted = "IndexUnchecked", status
        return (await eventually(called, f"a webhook call with {wanted}"))[0]


@pytest.fixture
async def stack():
    async with AsyncExitStack() as stack:
        yield stack


async def test_a_wrong_price_reaches_everyone_as_u_until_the_operator_releases_it(
    stack, page, kafka, redis_url, prefix, tmp_path
):
    tokens, fix_port, market = tmp_path / "tokens.toml", free_port(), Midday()
    vendor_token = add_token(tokens, "vendor", "vendor", [SERIES])
    desk_token = add_token(tokens, "desk", "operator", [])
    with Cluster(tmp_path, kafka, redis_url, prefix, metrics_port=0) as cluster:
        workers = [*map(cluster.start, STAGES)]
        workers.append(cluster.start("gateway", "--tokens", tokens, "--fix-port", fix_port))
        pager = Pager()
        webhook = await stack.enter_async_context(Listener(pager.app, host=HOST))
        manager = stack.enter_context(Alertmanager(tmp_path / "alertmanager", str(webhook.make_url("/"))))
        ports = [logged_port(worker, "Metrics are") for worker in workers]
        prometheus = stack.enter_context(Prometheus(tmp_path / "prometheus", ports, manager))
        url = f"http://{HOST}:{logged_port(workers[-1], 'The gateway is')}"
        fix = await stack.enter_async_context(FixClient(fix_port, tmp_path, vendor_token))
        vendor = await stack.enter_async_context(VendorClient(url, vendor_token))
        await eventually(lambda: all(get(port, "/readyz")[0] == 200 for port in ports), "ready workers")

        # The level is 5 A + 10 B.
        shares = *market.share("A", 100), *market.share("B", 50)
        await to_thread(cluster.send, "events", market.calendar(), *shares, *market.index("homes", A=5, B=10))
        await to_thread(cluster.send, "trades", trade("A", 100), trade("B", 50))
        steady, broken = await vendor.stream(), await vendor.stream()
        await eventually(lambda: _has_ticked(vendor), "the first tick at the gateway")
        for stream in (steady, broken):
            await stream.subscribe(SERIES, after={SERIES: 0})
        await broken.until("tick", level="1000.00", flag="A")
        await fix.logged_on()
        fix.request("all", SERIES)
        await fix.until_entry({269: "3", 270: "1000.00", 58: "A"})
        await page.goto(f"{url}/#token={desk_token}")
        row = page.locator(f'.row[data-index="{SERIES}"]')
        await expect(row).to_have_attribute("data-flag", "A")
        await eventually(lambda: prometheus.query('indextick_series{flag="A"} == 1'), "a first scrape")
        assert ("IndexUnchecked", SERIES) not in prometheus.firing()

        broken.socket.get_extra_info("socket").shutdown(socket.SHUT_RDWR)
        await to_thread(cluster.send, "trades", trade("B", 5))
        await steady.until("tick", level="550.00", flag="U")
        await fix.until_entry({269: "3", 270: "550.00", 58: "U"})
        await expect(row).to_have_attribute("data-flag", "U")
        alerts = page.get_by_role("tabpanel", name="Alerts")
        await expect(alerts.get_by_role("cell")).to_contain_text(["B", "50.00", "5.00", "−90.00%", "−450.00"])
        paged = await pager.until("firing")
        assert paged["labels"] == {"alertname": "IndexUnchecked", "index": SERIES, "severity": "critical"}
        assert ("IndexUnchecked", SERIES) in prometheus.firing()

        # The right price alone does not end it.
        await to_thread(cluster.send, "trades", trade("B", 50))
        await steady.until("tick", level="1000.00", flag="U")
        await expect(alerts.get_by_role("cell").last).to_have_text("Back")
        await alerts.get_by_role("button", name="Release").click()
        await page.get_by_label("Reason").fill("A slipped decimal point")
        await page.keyboard.press("Enter")
        await steady.until("tick", level="1000.00", flag="A")
        await fix.until_entry({269: "3", 270: "1000.00", 58: "A"})
        await expect(row).to_have_attribute("data-flag", "A")
        await pager.until("resolved")
        notices = [notice["message"] for notice in (await vendor.get("/notices"))["items"]]
        assert "release by desk: A slipped decimal point" in notices

        mended = await vendor.stream()
        await mended.subscribe(SERIES, after={SERIES: broken.seqs(SERIES)[-1]})
        last_seq = (await mended.until("tick"))["seq"]
        await steady.until("tick", seq=last_seq)
        ticks = broken.of_type("tick") + mended.of_type("tick")
        assert [tick["seq"] for tick in ticks] == list(range(1, last_seq + 1))
        assert ticks == steady.of_type("tick")
        assert [flag for flag, _ in groupby(tick["flag"] for tick in ticks) if flag != "I"] == ["A", "U", "A"]


async def _has_ticked(vendor):
    status, latest = await vendor.request(f"/series/{SERIES}/latest")
    return status == 200 and latest["seq"]
