"""A finished run in the dashboard."""

import asyncio

from indextick.embedded.engine import EmbeddedEngine
from indextick.gateway.hub import Hub
from indextick.gateway.server import serve
from indextick.gateway.settings import GatewaySettings
from streams.runtime.stopping import run_until_stopped


def serve_finished_run(hub: Hub, settings: GatewaySettings, engine: EmbeddedEngine) -> None:
    async def serving(stop: asyncio.Event) -> None:
        hub.advance(engine.watermark_ns)
        async with serve(hub, settings, read_status=engine.status) as server:
            print(f"The run is at {server.page_url} (Ctrl-C ends it)", flush=True)
            await stop.wait()

    run_until_stopped(serving)
