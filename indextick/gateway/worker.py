"""Runs `worker gateway`. It joins no group and reads every shard, so any number can run."""

import asyncio
import logging
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

from calc.inputs.commands import Command
from calc.outputs import Notice
from indextick.gateway.gateway import Gateway
from indextick.gateway.hub import Hub
from indextick.gateway.hub_reader import HubReader
from indextick.gateway.reading_lag import ReadingLag
from indextick.gateway.refusal import Refusal
from indextick.gateway.server import Server, serve
from indextick.gateway.settings import GatewaySettings
from indextick.gateway.status_process import read_status
from streams.kafka.events import send_events
from streams.monitor.activity import NOTICES, Wait, running
from streams.monitor.gauges import Gauges
from streams.runtime.connection import ConnectionSettings
from streams.runtime.outages import OUTAGES, retrying, watch_kafka
from streams.runtime.stopping import run_together

log = logging.getLogger(__name__)

_COMMAND_S = 10.0


async def run_gateway(
    connection: ConnectionSettings,
    settings: GatewaySettings,
    stop: asyncio.Event,
    on_listening: Callable[[Server], None] | None = None,
) -> None:
    """Serve until `stop`. `on_listening` learns the ports and the hub, before the history is rebuilt."""
    hub = Hub(settings)
    hub.ready = False
    hub.listeners.add(partial(_count_notice, hub))
    send, status = partial(_send_command, connection), partial(read_status, connection)
    async with serve(hub, settings, send, connection=connection, read_status=status) as server:
        log.info("The gateway is at %s", server.url)
        if on_listening:
            on_listening(server)
        reader = HubReader(connection, hub, settings)
        with running("gateway", _Health(server.gateway, reader.lag)):
            # Only the reading starts again after an outage, so clients stay connected.
            reading = retrying(reader.run, connection, stop)
            await run_together(stop.wait(), reading, watch_kafka(connection, stop))


@dataclass(frozen=True, slots=True)
class _Health:
    gateway: Gateway
    lag: ReadingLag

    @property
    def ready(self) -> bool:
        return self.gateway.ready

    def read(self, gauges: Gauges) -> None:
        self.gateway.read(gauges)

    def waits(self) -> Iterable[Wait]:
        return self.lag.waits()


def _count_notice(hub: Hub, event: object) -> None:
    if hub.ready and isinstance(event, Notice):
        NOTICES.labels(event.kind).inc()


async def _send_command(connection: ConnectionSettings, command: Command) -> None:
    try:
        async with asyncio.timeout(_COMMAND_S):
            await send_events(connection, [command])
    except OUTAGES:
        raise Refusal(503, "not_sent", "Kafka did not confirm the command. Send it again.") from None
