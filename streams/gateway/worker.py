"""`worker gateway`. It stores nothing and joins no group: each reads every shard, so any number can run."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager
from functools import partial
from typing import Any

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import KafkaError

from calc.engine.sequencer import Sequencer
from calc.inputs.commands import Command
from calc.outputs import Notice
from calc.times import DAWN_NS
from streams.connection import Connection
from streams.gateway.hub import Hub
from streams.gateway.intake import Intake
from streams.gateway.racing import until_first_ends
from streams.gateway.refusal import Refusal
from streams.gateway.server import Server, serve
from streams.gateway.settings import GatewaySettings
from streams.kafka.clients import started
from streams.kafka.events import send_events
from streams.kafka.topics import ensure_topics
from streams.monitor.activity import NOTICES, running
from streams.outages import report_outage, watch_kafka
from streams.wire.journal import decode_entry
from streams.wire.outputs import OUTPUT_TOPICS, decode

log = logging.getLogger(__name__)

_HOUR_MS = 3_600_000
_POLL_MS = 200
# A partition that is left out of a fetch in flight waits this long for the next.
_FETCH_WAIT_MS = 50
_COMMAND_S = 10.0
_RETRY_S = 2.0
_OUTAGE = (KafkaError, OSError)
Offsets = Mapping[TopicPartition, int]


async def run_gateway(
    connection: Connection,
    settings: GatewaySettings,
    stop: asyncio.Event,
    on_listening: Callable[[Server], None] | None = None,
) -> None:
    """Serve until `stop`. `on_listening` learns the ports and the hub, before the history is rebuilt."""
    hub = Hub(settings)
    hub.ready = False
    hub.listeners.add(partial(_count_notice, hub))
    async with serve(hub, settings, partial(_send_command, connection)) as server:
        log.info("The gateway is at %s", server.url)
        if on_listening:
            on_listening(server)
        with running("gateway", server.gateway):
            reader = _Reader(connection, hub, settings)
            await until_first_ends(stop.wait(), reader.run(), watch_kafka(connection, stop))


def _count_notice(hub: Hub, news: object) -> None:
    if hub.ready and isinstance(news, Notice):
        NOTICES.labels(news.kind).inc()


async def _send_command(connection: Connection, command: Command) -> None:
    try:
        async with asyncio.timeout(_COMMAND_S):
            await send_events(connection, [command])
    except _OUTAGE:
        raise Refusal(503, "not_sent", "Kafka did not confirm the command. Send it again.") from None


class _Reader:
    def __init__(self, connection: Connection, hub: Hub, settings: GatewaySettings) -> None:
        self._connection, self._hub, self._intake = connection, hub, Intake(hub)
        self._lookback_ms = int(settings.rebuild_hours * _HOUR_MS)
        self._topics = {connection.topic(topic): topic for topic in OUTPUT_TOPICS}
        # Every partition of the journal has all the quotes.
        self._journal = TopicPartition(connection.topic("journal"), 0)

    async def run(self) -> None:
        """Clients stay connected while Kafka is away. Reading again is harmless: repeats are dropped."""
        while True:
            try:
                shards = await ensure_topics(self._connection)
                await until_first_ends(self._follow_outputs(shards), self._follow_journal())
            except _OUTAGE as error:
                report_outage(error, self._connection)
                await asyncio.sleep(_RETRY_S)

    async def _follow_outputs(self, shards: int) -> None:
        partitions = [TopicPartition(topic, shard) for topic in self._topics for shard in range(shards)]
        # The directory comes first: its time zones say which day a tick belongs to.
        later = [partition for partition in partitions if self._topics[partition.topic] != "directory"]
        async with self._consumer(partitions) as consumer:
            consumer.pause(*later)
            await self._read_outputs(consumer, await consumer.end_offsets(list({*partitions} - {*later})))
            unread_ns = DAWN_NS
            for partition in later:
                if self._topics[partition.topic] == "ticks" and (
                    last := await self._skip_old(consumer, partition)
                ):
                    unread_ns = max(unread_ns, getattr(decode("ticks", last.value), "time_ns", DAWN_NS))
            consumer.resume(*later)
            await self._read_outputs(consumer, await consumer.end_offsets(later))
            self._hub.rebuilt(unread_ns)
            log.info("The gateway has rebuilt the history of %d series", len(self._hub.series))
            await self._read_outputs(consumer, None)

    async def _read_outputs(self, consumer: AIOKafkaConsumer, ends: Offsets | None) -> None:
        async for partition, records in _batches(consumer, ends):
            await self._intake.take(self._topics[partition.topic], records)

    async def _follow_journal(self) -> None:
        """Follow it from its end at once, and fill in the prices from before that meanwhile."""
        async with self._consumer([self._journal]) as consumer:
            ends = await consumer.end_offsets([self._journal])
            consumer.seek(self._journal, ends[self._journal])
            await until_first_ends(self._read_journal(consumer, None), self._fill_in_prices(ends))

    async def _fill_in_prices(self, ends: Offsets) -> None:
        async with self._consumer([self._journal]) as consumer:
            await self._skip_old(consumer, self._journal)
            await self._read_journal(consumer, ends)
        await asyncio.Future()

    async def _read_journal(self, consumer: AIOKafkaConsumer, ends: Offsets | None) -> None:
        sequencer = Sequencer()
        async for _, records in _batches(consumer, ends):
            for record in records:
                self._hub.observe(sequencer.admit(decode_entry(record.value, with_events=False)))
                self._hub.advance(sequencer.time_ns)
                await asyncio.sleep(0)

    async def _skip_old(self, consumer: AIOKafkaConsumer, partition: TopicPartition) -> Any:
        """Go to the last hours before the partition's newest record. Returns the last one skipped, if any."""
        first = (await consumer.beginning_offsets([partition]))[partition]
        end = (await consumer.end_offsets([partition]))[partition]
        if first == end:
            return None
        since_ms = (await _record_at(consumer, partition, end - 1)).timestamp - self._lookback_ms
        start = (await consumer.offsets_for_times({partition: max(since_ms, 0)}))[partition].offset
        last = await _record_at(consumer, partition, start - 1) if start > first else None
        consumer.seek(partition, start)
        return last

    @asynccontextmanager
    async def _consumer(self, partitions: list[TopicPartition]) -> AsyncIterator[AIOKafkaConsumer]:
        async with started(self._connection.consumer(fetch_max_wait_ms=_FETCH_WAIT_MS)) as consumer:
            consumer.assign(partitions)
            yield consumer


async def _record_at(consumer: AIOKafkaConsumer, partition: TopicPartition, offset: int) -> Any:
    consumer.seek(partition, offset)
    consumer.resume(partition)
    return await consumer.getone(partition)


async def _batches(
    consumer: AIOKafkaConsumer, ends: Offsets | None
) -> AsyncIterator[tuple[TopicPartition, list[Any]]]:
    """Until every partition of `ends` is read that far, or without `ends` for ever."""
    while ends is None or any([await consumer.position(partition) < end for partition, end in ends.items()]):
        for batch in (await consumer.getmany(timeout_ms=_POLL_MS)).items():
            yield batch
