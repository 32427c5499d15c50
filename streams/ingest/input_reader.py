"""The loop that fetches the input partitions that this worker holds, and has their frames written."""

import asyncio
import logging
import time
from collections.abc import Mapping, Sequence
from typing import Any

from aiokafka import TopicPartition
from aiokafka.errors import OffsetOutOfRangeError

from calc.engine.journal import Frame
from streams.ingest.frame_gap import FrameGap
from streams.ingest.framer import Framer
from streams.ingest.input_partition import InputPartition
from streams.ingest.journal_writer import JournalWriter
from streams.ingest.source import InputSource
from streams.kafka.aiokafka_internals import fetch_only_values
from streams.kafka.fetched_values import FetchedValues
from streams.kafka.partition_reader import PartitionReader
from streams.runtime.connection import ConnectionSettings

log = logging.getLogger(__name__)

_POLL_MS = 50
MOST_RECORDS = 50_000
# Each frame costs every worker, so a backlog is read in large ones. With one record of the largest size on
# top, the quotes of a partition's bytes fit into a journal record.
_PARTITION_BYTES, _FETCH_BYTES = 4 << 20, 8 << 20
# These take many times as long to check, and trades wait meanwhile.
_EVENTS_BYTES = 1 << 20


def input_consumer(connection: ConnectionSettings) -> Any:
    return connection.consumer(
        isolation_level="read_committed",
        fetch_max_wait_ms=_POLL_MS,
        auto_offset_reset="none",
        max_partition_fetch_bytes=_PARTITION_BYTES,
        fetch_max_bytes=_FETCH_BYTES,
    )


def _most_bytes(topic: str) -> int:
    return _EVENTS_BYTES if topic.endswith(".events") else _PARTITION_BYTES


class InputReader:
    """`ends` must count what is not yet committed, so that time waits for a transaction that is open."""

    def __init__(
        self,
        consumer: Any,
        ends: PartitionReader,
        partitions: Sequence[InputPartition],
        framer: Framer,
        journal: JournalWriter,
    ) -> None:
        self.sources: dict[TopicPartition, InputSource] = {}
        self.ends_seen_s = 0.0
        self._consumer, self._ends, self._framer, self._journal = consumer, ends, framer, journal
        self._partitions = {partition.at: partition for partition in partitions}

    @property
    def slowest(self) -> tuple[int, str]:
        """The lowest watermark of all workers, and its source."""
        return min(((p.source or p).watermark_ns, p.name) for p in self._partitions.values())

    def is_behind_transaction(self, at: TopicPartition) -> bool:
        stable = self._consumer.last_stable_offset(at)
        return stable is not None and self.sources[at].next_offset == stable < self._partitions[at].end_offset

    async def start(self) -> None:
        """Assign all partitions, paused, so that taking one over disturbs no other."""
        fetch_only_values(self._consumer, _most_bytes)
        self._consumer.assign(list(self._partitions))
        self._consumer.pause(*self._partitions)
        for at in self._partitions:
            self._consumer.seek(at, 0)
        for at, first_offset in (await self._ends.firsts(self._partitions)).items():
            self._partitions[at].first_offset = first_offset

    async def read(self, gap: FrameGap, stop: asyncio.Event) -> None:
        """Run until `stop`. Without a backlog, frames are a `gap` apart."""
        loop = asyncio.get_running_loop()
        while not stop.is_set():
            self._follow_leases()
            self._pause_sources_ahead()
            fetched = await self._fetch()
            gap_s = gap.after(sum(map(len, fetched.values())), loop.time())
            next_fetch_s = loop.time() + gap_s
            positions = {at: await self._consumer.position(at) for at in self.sources}
            pauses = gap_s and self._is_caught_up({at: positions[at] for at in fetched})
            if pauses:
                # Else the consumer would fetch ahead, and what it got would be stale after the pause.
                self._consumer.pause(*self.sources)
            frames: list[Frame] = []
            for at, source in self.sources.items():
                if at in fetched or source.has_progress(positions[at]):
                    records = fetched.get(at, FetchedValues(at))
                    if frame := await self._framer.frame(source, records, positions[at]):
                        frames.append(frame)
            if frames:
                self._journal.write(frames)
            if pauses:
                await asyncio.sleep(next_fetch_s - loop.time())
            await self._journal.make_room()
        for partition in self._partitions.values():
            partition.source = None

    async def poll_ends(self, every_s: float) -> None:
        """Tell each source where it ends. The clock is read first, so a frozen worker cannot outrun input."""
        while True:
            sources, asked_ns = dict(self.sources), time.time_ns()
            for at, end_offset in (await self._ends.ends(sources)).items() if sources else ():
                self._partitions[at].end_offset = end_offset
                sources[at].note_end(end_offset, asked_ns)
            self.ends_seen_s = time.monotonic()
            await asyncio.sleep(every_s)

    def _follow_leases(self) -> None:
        changed = [p for p in self._partitions.values() if p.lease.holds != (p.source is not None)]
        for partition in changed:
            if partition.lease.holds:
                self.sources[partition.at] = source = partition.start_source()
                self._consumer.seek(partition.at, source.next_offset)
            else:
                partition.source = None
                del self.sources[partition.at]
        if changed:
            log.info("ingest has %d of %d input partitions", len(self.sources), len(self._partitions))

    def _pause_sources_ahead(self) -> None:
        """Fetch the sources that are held, except those that are far ahead."""
        slowest_ns = self.slowest[0]
        wanted = {at for at, source in self.sources.items() if not source.is_far_ahead(slowest_ns)}
        if wanted != (fetching := self._partitions.keys() - self._consumer.paused()):
            self._consumer.resume(*(wanted - fetching))
            self._consumer.pause(*(fetching - wanted))

    async def _fetch(self) -> Mapping[TopicPartition, FetchedValues]:
        try:
            return dict(await self._consumer.getmany(timeout_ms=_POLL_MS, max_records=MOST_RECORDS))
        except OffsetOutOfRangeError as error:
            for at, offset in error.args[0].items():
                await self._skip_expired(at, offset)
            return {}

    async def _skip_expired(self, at: TopicPartition, offset: int) -> None:
        first, end = (await self._ends.firsts([at]))[at], (await self._ends.ends([at]))[at]
        if offset > end:
            raise OffsetOutOfRangeError(
                f"partition {at.partition} of {at.topic} ends at {end}, and was read up to {offset}. If it "
                "stays so, Kafka has lost records: delete the topic and create it again"
            )
        if offset < first:
            log.error(
                "%d records of %s expired before ingest read them", first - offset, self._partitions[at].name
            )
        self._consumer.seek(at, max(offset, first))

    def _is_caught_up(self, positions: Mapping[TopicPartition, int]) -> bool:
        """Whether a fetch has brought something, and all there was. An open transaction is not there yet."""
        ends = (position >= self._consumer.last_stable_offset(at) for at, position in positions.items())
        return bool(positions) and all(ends)
