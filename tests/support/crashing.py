"""`python crashing.py NOTE worker ROLE` runs that worker, and kills it at the step that the file NOTE names.

A step counts only once work of the kind that matters has come after the note: trades, ticks or closes.
"""

import asyncio
import os
import signal
import sys
from pathlib import Path

from aiokafka import AIOKafkaConsumer

from indextick.cli.main import main
from streams.kafka.partition_writer import PartitionWriter

NOTE = Path(sys.argv.pop(1))
ROLE = sys.argv[2]
# The journal's partitions, or the shards, that have had such work.
busy = set()


def is_due(step):
    return NOTE.exists() and NOTE.read_text() == step


def crash_at(step, when=True):
    if when and is_due(step):
        print(f"killed at: {step}", file=sys.stderr, flush=True)
        os.kill(os.getpid(), signal.SIGKILL)


def around(owner, name):
    """Put the decorated function in a method's place. It gets the method, and then its arguments."""

    def replace(function):
        method = getattr(owner, name)
        setattr(owner, name, lambda *arguments, **named: function(method, *arguments, **named))

    return replace


def instrument_ingest():
    from streams.ingest.framer import Framer

    @around(Framer, "frame")
    async def frame(method, framer, source, records, next_offset):
        crash_at("read", records)
        if records and NOTE.exists():
            busy.add(source.name)
        return await method(framer, source, records, next_offset)

    @around(PartitionWriter, "_deliver")
    async def deliver(method, writer, batch):
        halfway = busy and is_due("wrote one shard") and writer.topic.endswith("journal")
        if halfway and writer._partition.partition:
            await asyncio.Future()
        delivered = await method(writer, batch)
        crash_at("wrote one shard", halfway)
        return delivered

    @around(AIOKafkaConsumer, "commit")
    async def commit(method, consumer, offsets):
        crash_at("wrote all shards", busy)
        await method(consumer, offsets)
        crash_at("committed", busy)


def instrument_agent():
    from redis.asyncio import Redis

    from streams.agents.publisher import Publisher, records_of
    from streams.agents.shard_worker import ShardWorker
    from streams.agents.state_store import StateStore

    topic = {"calculator": "ticks", "eod": "levels"}[ROLE]
    saving = set()

    @around(ShardWorker, "_process")
    async def process(method, *arguments):
        crash_at("read")
        await method(*arguments)

    @around(Publisher, "publish")
    def publish(method, publisher, output):
        if NOTE.exists() and publisher.holds and records_of(output)[0] == topic:
            crash_at("calculated")
            busy.add(publisher._shard)
        return method(publisher, output)

    @around(PartitionWriter, "_deliver")
    async def deliver(method, writer, batch):
        ours = writer.topic.endswith(topic)
        if busy and not ours and is_due("published some") and not writer.topic.endswith("heartbeats"):
            await asyncio.Future()
        delivered = await method(writer, batch)
        crash_at("published some", busy and ours)
        crash_at("copied", busy and writer.topic.endswith("checkpoints"))
        return delivered

    @around(StateStore, "save")
    async def save(method, store, packed, publisher, **named):
        if store._shard in busy:
            await publisher.flush()
            crash_at("published all")
            saving.add(store.key)
        return await method(store, packed, publisher, **named)

    @around(Redis, "eval")
    async def commit(method, redis, script, count, key, *arguments):
        crash_at("saved parts", key in saving)
        outcome = await method(redis, script, count, key, *arguments)
        crash_at("saved", key in saving)
        return outcome


instrument_ingest() if ROLE == "ingest" else instrument_agent()
main()
