from contextlib import AsyncExitStack

import pytest_asyncio

from indextick.gateway.hub import Hub
from indextick.gateway.server import serve
from indextick.gateway.settings import GatewaySettings
from tests.support.browser import chromium, fresh_page
from tests.support.gateway import book, close, listing, tick
from tests.support.services import free_port

NAMES = {"alpha.PR": "Property", "alpha.GTR": "Property", "beta.PR": "Offices"}


class Site:
    """A real gateway whose three series closed at 100 and have ticked once. `commands` are those it took."""

    def __init__(self):
        self.port = free_port()
        self.commands = []
        self._serving = AsyncExitStack()

    async def start(self, mode="live", operator="desk", status=None, **options):
        settings = GatewaySettings(**{"port": self.port, "stale_after": 86400} | options)
        self.hub = Hub(settings, mode)
        for index, name in NAMES.items():
            self.publish(listing(index, name=name), close(index, "100.00"), book(index), tick(index, 1))
        recorded = mode == "recorded"
        serving = serve(
            self.hub,
            settings,
            None if recorded else self._take,
            None if recorded else operator,
            read_status=status,
        )
        self.server = await self._serving.enter_async_context(serving)
        return self.server.page_url

    async def stop(self):
        await self._serving.aclose()

    def publish(self, *outputs):
        for output in outputs:
            self.hub.publish(output)

    async def _take(self, command):
        self.commands.append((command.command, command.index, command.operator, command.reason))


@pytest_asyncio.fixture(scope="session", loop_scope="session")
async def browser():
    async with chromium() as browser:
        yield browser


@pytest_asyncio.fixture(loop_scope="session")
async def page(browser):
    async with fresh_page(browser) as page:
        yield page


@pytest_asyncio.fixture(loop_scope="session")
async def site():
    site = Site()
    yield site
    await site.stop()
