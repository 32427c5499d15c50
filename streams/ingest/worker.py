"""The ingest worker: input topics in, the journal and `rejects` out.

Whoever takes a partition over goes on from the last frame that the journal has acknowledged, as heartbeats
or the group's commits tell it. That may repeat frames, and readers drop what they have seen.
"""

import asyncio
import logging
from contextlib import AsyncExitStack

from aiokafka import TopicPartition
from aiokafka.errors import OffsetOutOfRangeError

from calc.times import SECOND_NS
from streams.ingest.events_follower import EventsFollower
from streams.ingest.frame_gap import FrameGap
from streams.ingest.framer import Framer
from streams.ingest.group_membership import GroupMembership, group_consumer
from streams.ingest.health import IngestHealth, StartingIngest
from streams.ingest.input_partition import InputPartition
from streams.ingest.input_reader import InputReader, input_consumer
from streams.ingest.journal_writer import JournalWriter
from streams.ingest.topic_changes import TopicChanged, TopicChanges
from streams.kafka.clients import started
from streams.kafka.partition_reader import reading
from streams.kafka.topic_ids import identifying
from streams.kafka.topics import Deployment
from streams.monitor.activity import running
from streams.runtime.connection import ConnectionSettings
from streams.runtime.outages import watch_kafka
from streams.runtime.settings import WorkerSettings
from streams.runtime.stopping import run_together
from streams.standby.heartbeats import Heartbeats, resign

log = logging.getLogger(__name__)

# On the wall clock, the ends move the watermarks. On the feed clock they only show what waits.
_END_POLL_S = {"wall": 0.1, "feed": 1.0}


async def run_ingest(
    connection: ConnectionSettings, deployment: Deployment, settings: WorkerSettings, stop: asyncio.Event
) -> None:
    while not stop.is_set():
        try:
            async with AsyncExitStack() as clients:
                await _ingest(clients, connection, deployment, settings, stop)
        except TopicChanged as change:
            log.warning("%s. Ingest starts again.", change)


async def _ingest(
    clients: AsyncExitStack,
    connection: ConnectionSettings,
    deployment: Deployment,
    settings: WorkerSettings,
    stop: asyncio.Event,
) -> None:
    enter, wall = clients.enter_async_context, settings.clock == "wall"
    grace_ns = int(settings.grace * SECOND_NS) if wall else None
    topics = TopicChanges(await enter(identifying(connection)))
    await topics.start()
    producer = await enter(started(connection.producer()))
    journal = JournalWriter(connection, producer, deployment.shards, topics.known, grace_ns)
    clients.callback(journal.abandon)
    follower = EventsFollower(await enter(reading(connection)))
    with running("ingest", StartingIngest(follower)):
        await follower.catch_up()
    heartbeats = Heartbeats("ingest", connection, deployment, settings)
    partitions = [
        InputPartition(
            f"{name}:{n}", TopicPartition(connection.topic(name), n), topic.id, grace_ns, heartbeats, journal
        )
        for name, topic in sorted(topics.known.items())
        for n in range(topic.partitions)
    ]
    consumer = await enter(started(input_consumer(connection)))
    ends = await enter(reading(connection, committed=False))
    reader = InputReader(consumer, ends, partitions, Framer(follower, journal.rejects), journal)
    await reader.start()
    admin = await enter(started(connection.admin()))
    in_group = await enter(started(group_consumer(connection, settings)))
    member = GroupMembership(connection, in_group, admin, partitions)
    clients.enter_context(running("ingest", IngestHealth(partitions, member, reader, topics, wall)))
    heartbeats.review()

    async def read_and_drain() -> None:
        try:
            await reader.read(FrameGap(settings.frame_gap), stop)
        except OffsetOutOfRangeError:
            await topics.check()
            raise
        await journal.flush()
        await resign(*(partition.lease for partition in partitions))
        await member.commit()

    await run_together(
        read_and_drain(),
        reader.poll_ends(_END_POLL_S[settings.clock]),
        heartbeats.run(),
        member.run(),
        follower.keep_up(),
        topics.watch(),
        watch_kafka(connection, stop),
    )
