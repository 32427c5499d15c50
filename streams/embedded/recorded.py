"""A finished run in the dashboard."""

import asyncio

from streams.gateway.hub import Hub
from streams.gateway.server import serve
from streams.gateway.settings import GatewaySettings
from streams.runtime.stopping import run_until_stopped


def show(hub: Hub, settings: GatewaySettings, ended_ns: int) -> None:
    async def serving(stop: asyncio.Event) -> None:
        hub.advance(ended_ns)
        async with serve(hub, settings) as server:
            print(f"The run is at {server.page_url} (Ctrl-C ends it)", flush=True)
            await stop.wait()

    run_until_stopped(serving)
