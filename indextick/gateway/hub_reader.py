"""Filling the hub from Kafka: the outputs, the journal's prices and time, and the instruments' names."""

import asyncio
import logging
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from typing import Any

from aiokafka import AIOKafkaConsumer, TopicPartition

from calc.engine.sequencer import Sequencer
from calc.times import EARLIEST_NS
from indextick.gateway.hub import Hub
from indextick.gateway.output_decoder import OutputDecoder
from indextick.gateway.reading_lag import ReadingLag
from indextick.gateway.settings import GatewaySettings
from streams.kafka.clients import started
from streams.kafka.partition_reader import reading, whole_records
from streams.kafka.topics import deploy
from streams.runtime.connection import ConnectionSettings
from streams.runtime.stopping import run_together
from streams.wire.journal import decode_entry
from streams.wire.outputs import OUTPUT_TOPICS, decode

log = logging.getLogger(__name__)

_HOUR_MS = 3_600_000
_POLL_MS = 200
# A partition that is left out of a fetch in flight waits this long for the next.
_FETCH_WAIT_MS = 50
Offsets = Mapping[TopicPartition, int]


class HubReader:
    def __init__(self, connection: ConnectionSettings, hub: Hub, settings: GatewaySettings) -> None:
        self.lag = ReadingLag()
        self._connection, self._hub, self._decoder = connection, hub, OutputDecoder(hub)
        self._lookback_ms = int(settings.rebuild_hours * _HOUR_MS)
        self._topics = {connection.topic(topic): topic for topic in OUTPUT_TOPICS}
        # Every partition of the journal has all the quotes.
        self._journal = TopicPartition(connection.topic("journal"), 0)
        self._next_outputs: dict[TopicPartition, int] = {}
        self._next_event = 0

    async def run(self) -> None:
        """Read until Kafka fails. Run again, it goes on with the outputs where it was, and skips none."""
        shards = (await deploy(self._connection)).shards
        await run_together(self._follow_outputs(shards), self._follow_journal(), self._follow_names())

    async def _follow_outputs(self, shards: int) -> None:
        partitions = [TopicPartition(topic, shard) for topic in self._topics for shard in range(shards)]
        async with self._consumer(partitions) as consumer:
            if self._hub.ready:
                for partition, offset in self._next_outputs.items():
                    consumer.seek(partition, offset)
            else:
                await self._rebuild(consumer, partitions)
            await run_together(self._read_outputs(consumer, None), self.lag.watch("its output", consumer))

    async def _rebuild(self, consumer: AIOKafkaConsumer, partitions: list[TopicPartition]) -> None:
        # The directory comes first: its time zones say which day a tick belongs to.
        later = [partition for partition in partitions if self._topics[partition.topic] != "directory"]
        consumer.pause(*later)
        await self._read_outputs(consumer, await consumer.end_offsets(list({*partitions} - {*later})))
        unread_ns = EARLIEST_NS
        for partition in later:
            is_ticks = self._topics[partition.topic] == "ticks"
            if is_ticks and (last := await self._skip_old(consumer, partition)):
                unread_ns = max(unread_ns, getattr(decode("ticks", last.value), "time_ns", EARLIEST_NS))
        consumer.resume(*later)
        await self._read_outputs(consumer, await consumer.end_offsets(later))
        self._hub.finish_rebuild(unread_ns)
        log.info("The gateway has rebuilt the history of %d series", len(self._hub.series))

    async def _read_outputs(self, consumer: AIOKafkaConsumer, ends: Offsets | None) -> None:
        async for partition, records in _batches(consumer, ends):
            whole = await whole_records(self._connection, records)
            await self._decoder.publish(self._topics[partition.topic], whole)
            self._next_outputs[partition] = records[-1].offset + 1

    async def _follow_names(self) -> None:
        """Read the instruments' names from `events`, which unlike the journal is kept for ever."""
        async with reading(self._connection) as reader:
            async for records in reader.batches("events", 0, self._next_event):
                await self._decoder.publish_names(records)
                if records:
                    self._next_event = records[-1].offset + 1

    async def _follow_journal(self) -> None:
        """Follow the journal from its end at once, and fill in the prices from before that meanwhile."""
        self._hub.feed.is_filling_in = True
        async with self._consumer([self._journal]) as consumer:
            ends = await consumer.end_offsets([self._journal])
            consumer.seek(self._journal, ends[self._journal])
            watch = self.lag.watch("the journal", consumer)
            await run_together(self._read_journal(consumer, None), self._fill_in_prices(ends), watch)

    async def _fill_in_prices(self, ends: Offsets) -> None:
        async with self._consumer([self._journal]) as consumer:
            await self._skip_old(consumer, self._journal)
            await self._read_journal(consumer, ends)
        self._hub.feed.is_filling_in = False

    async def _read_journal(self, consumer: AIOKafkaConsumer, ends: Offsets | None) -> None:
        sequencer = Sequencer()
        async for _, records in _batches(consumer, ends):
            for record in await whole_records(self._connection, records):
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
    """Fetched records, until every partition of `ends` is read that far, or without `ends` for ever."""
    while ends is None or any([await consumer.position(partition) < end for partition, end in ends.items()]):
        for batch in (await consumer.getmany(timeout_ms=_POLL_MS)).items():
            yield batch
