"""A running deployment's topics and saved states, as plain iterators. It only ever reads."""

import asyncio
import re
import time
from collections.abc import Callable, Coroutine, Iterator, Mapping
from contextlib import AsyncExitStack, aclosing, contextmanager, suppress
from functools import cached_property, partial
from typing import Any, TypeVar

from aiokafka import TopicPartition
from redis.exceptions import RedisError

from calc.engine.journal import Handover, definition_of
from calc.errors import IndexTickError, RecordError
from calc.formats.snapshots import ReleaseSpan
from calc.inputs.records import Row, gather, parse_row, rows_of
from indextick.audit.recomputation import CALCULATOR, EOD, STREAMS, AuditError, Recomputation, Stream
from indextick.audit.topic_record import EXPIRED, TopicRecord
from indextick.audit.verification import JournalRange
from streams.agents.outbox import number_of
from streams.agents.services import state_key
from streams.ingest.events_follower import EventsFollower
from streams.ingest.reference_data import ReferenceData
from streams.kafka.partition_reader import PartitionReader, reading
from streams.kafka.topics import find_deployment
from streams.runtime.connection import ConnectionSettings
from streams.runtime.outages import OUTAGES, outage_message, quieten_libraries
from streams.state.checkpoints import Checkpoints, opening_of
from streams.state.saved import SavedState
from streams.state.snapshots import Snapshots
from streams.wire.inputs import read_object

T = TypeVar("T")
Span = tuple[int, int]

_PATIENCE_S = 60


class LiveDeployment:
    """Blocking reads of one deployment. `wait` runs a coroutine on the loop that its clients belong to."""

    def __init__(
        self, connection: ConnectionSettings, runner: asyncio.Runner, clients: AsyncExitStack
    ) -> None:
        self.connection, self._runner = connection, runner
        self.deployment = self.wait(find_deployment(connection))
        self._reader: PartitionReader = self.wait(clients.enter_async_context(reading(connection)))
        self._redis = connection.redis_client()
        clients.push_async_callback(self._redis.aclose)

    def wait(self, work: Coroutine[Any, Any, T]) -> T:
        return self._runner.run(work)

    def span(self, topic: str, partition: int) -> Span:
        return self.wait(self._reader.span(topic, partition))

    def records(self, topic: str, partition: int, start: int, end: int) -> Iterator[TopicRecord]:
        """A partition's records. Any number of these can be read side by side, and each holds one fetch."""
        while start < end and (batch := self.wait(self._fetch(topic, partition, start, end))):
            start = batch[-1].offset + 1
            for record in batch:
                yield TopicRecord(record.offset, *_number(record), record.key or b"", record.value or b"")

    def age_s(self, topic: str, partition: int, offset: int) -> float:
        """How long ago the first record from `offset` on was sent, or zero if there is none."""
        first, end = self.span(topic, partition)
        batch = self.wait(self._fetch(topic, partition, max(first, offset), end))
        return max(0.0, time.time() - float(batch[0].timestamp) / 1000) if batch else 0.0

    def events_from(self, offset: int, pattern: re.Pattern[bytes] | None = None) -> Iterator[Row]:
        """The readable rows of `events` from an offset on. A `pattern` spares parsing the other records."""
        first, end = self.span("events", 0)
        for record in self.records("events", 0, max(first, offset), end):
            if pattern and not pattern.search(record.value):
                continue
            good = []
            with suppress(RecordError):
                table, rows = rows_of(read_object(record.value))
                for cells in rows:
                    with suppress(RecordError):
                        good.append(parse_row(table, cells))
            yield from gather(good)

    def reference_data(self) -> ReferenceData:
        self.wait(self._follower.catch_up())
        return self._follower.reference_data

    @cached_property
    def _follower(self) -> EventsFollower:
        return EventsFollower(self._reader)

    def definition_of(self, name: str) -> str:
        """The id of the definition that calculates an index or a series. For a sub-index, its family's."""
        owner = self.reference_data().claims.owner_of(name)
        return owner.id if owner else definition_of(name)

    def output_spans(self, shard: int) -> dict[str, Span]:
        return self.wait(self._reader.spans({topic for _, topic in STREAMS}, shard))

    def published(
        self, shard: int, spans: Mapping[str, Span], starts: Mapping[Stream, int], stream: Stream
    ) -> Iterator[TopicRecord]:
        """A stage's records on a topic. Those of no stage come with the first stream of their topic."""
        (stage, topic), start = stream, starts.get(stream, 0)
        first, end = spans[topic]
        stages = [known for known, known_topic in STREAMS if known_topic == topic]
        if first > start:
            yield TopicRecord(first - 1, EXPIRED, 0, b"", b"")
        for record in self.records(topic, shard, max(first, start), end):
            if stage == (record.stage if record.stage in stages else stages[0]):
                yield record

    def newest(self, stage: str, shard: int, with_parts: bool = True) -> SavedState | None:
        """The snapshot in Redis, or else the newest checkpoint. Unless `with_parts`, a head will do."""
        key = state_key(self.connection, self.deployment, stage, shard)
        with suppress(RedisError):
            if saved := self.wait(Snapshots(self._redis, key).load(with_parts)):
                return saved
        return self.wait(Checkpoints(self._reader, stage, shard).load())

    def redis_outage(self) -> str | None:
        try:
            redis: Any = self._redis
            self.wait(redis.exists(state_key(self.connection, self.deployment, EOD, 0)))
        except RedisError as error:
            return outage_message(error, self.connection)
        return None

    def progress(self, shard: int) -> tuple[dict[str, dict[str, int]], dict[str, list[ReleaseSpan]]]:
        """By stage, how many records the workers have saved as published, and which releases they ran."""
        found = {stage: self.newest(stage, shard, with_parts=False) for stage in (EOD, CALCULATOR)}
        heads = {stage: saved.opened_head() for stage, saved in found.items() if saved}
        return {s: head.published for s, head in heads.items()}, {
            s: head.releases for s, head in heads.items()
        }

    def earliest(self, shard: int) -> tuple[Recomputation, str]:
        """The earliest state that the journal still reaches back to, and where it comes from."""
        run, first = Recomputation(shard, self.deployment.shards), self.span("journal", shard)[0]
        if not first:
            for stage in (EOD, CALCULATOR):
                if opening := self.wait(Checkpoints(self._reader, opening_of(stage), shard).load()):
                    run.load(stage, opening)
            return run, "the journal's start"
        for stage in (EOD, CALCULATOR):
            saved = self.wait(Checkpoints(self._reader, stage, shard).load(first)) or self.newest(
                stage, shard
            )
            if saved is None or saved.offset < first:
                raise AuditError(
                    f"shard {shard}: the journal now starts at offset {first}, and {stage} has saved no "
                    "state since. Use an archive",
                    "journal_expired",
                    shard=shard,
                    offset=first,
                )
            run.load(stage, saved)
        return self._with_handovers(run), "the workers' checkpoints"

    def latest(self, shard: int) -> Recomputation:
        """The newest state that the workers have saved."""
        run = Recomputation(shard, self.deployment.shards)
        for stage in (EOD, CALCULATOR):
            if saved := self.newest(stage, shard):
                run.load(stage, saved)
                run.releases[stage] = saved.opened_head().releases
        return self._with_handovers(run)

    def journal_ends(self) -> list[int]:
        """Of all shards, at as nearly one moment as Kafka can tell."""
        journal = [TopicPartition(self.connection.topic("journal"), n) for n in range(self.deployment.shards)]
        ends = self.wait(self._reader.ends(journal))
        return [ends[partition] for partition in journal]

    def _with_handovers(self, run: Recomputation) -> Recomputation:
        shard = run.shard
        taken, made = run.calculator.handover.number, run.counts[EOD].get("handovers", 0)
        records = self.records("handovers", shard, *self.span("handovers", shard)) if taken < made else ()
        run.add_handovers(
            Handover.unpack(record.value) for record in records if taken < record.number <= made
        )
        return run

    def journal_range(self, start: Recomputation, origin: str) -> JournalRange:
        """The journal from `start` to its end, with what was published.

        The order of asking makes this right while workers run: what they saved as published is within the
        outputs' ends, and all within those comes from before the journal's end.
        """
        shard = start.shard
        (owed, start.releases), spans = self.progress(shard), self.output_spans(shard)
        journal = self.records("journal", shard, start.offset, self.span("journal", shard)[1])
        published: Callable[[Stream], Iterator[TopicRecord]] = partial(self.published, shard, spans, {})
        return JournalRange(start, origin, journal, published, owed)

    async def _fetch(self, topic: str, partition: int, start: int, end: int) -> list[Any]:
        batches: Any = self._reader.batches(topic, partition, start, end)
        async with asyncio.timeout(_PATIENCE_S), aclosing(batches):
            async for batch in batches:
                if batch:
                    return list(batch)
        return []


def _number(record: Any) -> tuple[str, int]:
    try:
        stage, number = number_of(record) if record.headers else ("", 0)
    except (ValueError, AttributeError):
        return "", 0
    return (stage, number) if stage != EXPIRED and 0 <= number < 2**63 else ("", 0)


@contextmanager
def connected(connection: ConnectionSettings) -> Iterator[LiveDeployment]:
    quieten_libraries()
    clients = AsyncExitStack()
    with asyncio.Runner() as runner:
        try:
            yield LiveDeployment(connection, runner, clients)
        except OUTAGES as error:
            raise IndexTickError(
                f"{outage_message(error, connection)}. Check --kafka and --redis.", "outage"
            ) from None
        finally:
            runner.run(clients.aclose())
