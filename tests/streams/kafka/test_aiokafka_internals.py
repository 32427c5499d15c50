import asyncio
import gc
import random
from contextlib import AsyncExitStack
from itertools import chain

import aiokafka.client
import pytest
from aiokafka import AIOKafkaClient, TopicPartition
from aiokafka.consumer.fetcher import FetchResult, PartitionRecords
from aiokafka.errors import CorruptRecordException
from aiokafka.protocol.metadata import MetadataRequest
from aiokafka.record.default_records import DefaultRecordBatchBuilder
from aiokafka.record.memory_records import MemoryRecords

from streams.kafka.aiokafka_internals import (
    RememberingMetadata,
    batch_fetches,
    cancel_deliveries,
    fetch_only_values,
)
from streams.kafka.clients import started
from streams.kafka.fetched_values import FetchedValues
from streams.kafka.topics import deploy
from streams.runtime.connection import ConnectionSettings
from tests.support.services import HOST, free_port
from tests.support.waiting import eventually


async def test_a_batched_fetch_waits_for_its_bytes(kafka, prefix):
    connection = ConnectionSettings(kafka=kafka, prefix=prefix)
    await deploy(connection, shards=1, partitions=1)
    topic, consumer = connection.topic("rejects"), connection.consumer()
    batch_fetches(consumer, min_bytes=10_000, max_wait_ms=30_000)
    async with started(connection.producer()) as producer, started(consumer):
        await producer.send_and_wait(topic, b"small")
        consumer.assign([TopicPartition(topic, 0)])
        # By default it would come at once, and with only the bytes set, after half a second.
        assert await consumer.getmany(timeout_ms=2000) == {}
        await producer.send_and_wait(topic, b"x" * 10_000)
        assert (await consumer.getone()).value == b"small"


async def write_every_kind_of_batch(connection, topic, chance):
    """Tombstones, every codec, and transactions that overlap or abort. Returns the values that count."""
    async with AsyncExitStack() as stack:
        producers = [
            await stack.enter_async_context(
                started(connection.producer(compression_type=codec, transactional_id=id))
            )
            for codec, id in [
                (None, None),
                ("gzip", None),
                ("snappy", None),
                ("lz4", topic + "a"),
                ("zstd", topic + "b"),
            ]
        ]
        written, open_batches = [], {producer: [] for producer in producers[3:]}
        for producer in [*chance.choices(producers, k=80), *open_batches]:
            if producer in open_batches and not open_batches[producer]:
                await producer.begin_transaction()
            written.append(
                values := [
                    chance.choice([None, b"", chance.randbytes(40)]) for _ in range(chance.randint(1, 9))
                ]
            )
            batch = producer.create_batch()
            for value in values:
                batch.append(key=b"key", value=value, timestamp=None, headers=[("name", b"value")])
            await (await producer.send_batch(batch, topic, partition=0))
            if producer in open_batches:
                open_batches[producer].append(values)
                if len(written) > 80 or chance.random() < 0.5:
                    aborts = chance.random() < 0.5
                    await (producer.abort_transaction() if aborts else producer.commit_transaction())
                    for values in open_batches[producer] if aborts else ():
                        values.clear()
                    open_batches[producer] = []
        await producers[0].send_and_wait(topic, b"last", partition=0)
    return [*chain.from_iterable(written), b"last"]


async def test_values_alone_are_those_of_the_records_from_any_offset_and_however_they_are_cut(kafka, prefix):
    connection, chance = ConnectionSettings(kafka=kafka, prefix=prefix), random.Random(4)
    await deploy(connection, shards=1, partitions=1)
    at = TopicPartition(connection.topic("trades"), 0)
    written = await write_every_kind_of_batch(connection, at.topic, chance)

    async def read(start, most_records, most_bytes=None, fetch_bytes=1 << 20):
        options = {"isolation_level": "read_committed", "max_partition_fetch_bytes": fetch_bytes}
        async with started(connection.consumer(fetch_max_wait_ms=10, **options)) as consumer:
            if most_bytes:
                fetch_only_values(consumer, lambda _: most_bytes)
            consumer.assign([at])
            consumer.seek(at, start)
            found = []
            while not found or found[-1][1] != b"last":
                for taken in (await consumer.getmany(timeout_ms=1000, max_records=most_records)).values():
                    if most_bytes:
                        assert sum(len(value or b"") for value in taken.values[:-1]) < most_bytes
                        found += zip(taken.offsets, taken.values, strict=True)
                    else:
                        found += [(record.offset, record.value) for record in taken]
            return found

    records = await read(0, 10_000)
    assert [value for _, value in records] == written
    for start in (0, *chance.sample(range(records[-1][0]), 20)):
        cuts = chance.choice([1, 7, 10_000]), chance.choice([1, 200, 10**6]), chance.choice([500, 1 << 20])
        assert await read(start, *cuts) == [record for record in records if record[0] >= start]


async def test_values_alone_keep_the_gaps_of_compaction_and_are_refused_with_a_wrong_crc(kafka):
    builder, at = DefaultRecordBatchBuilder(2, 0, 0, -1, -1, -1, 1000), TopicPartition("trades", 0)
    for offset in (0, 3, 4):
        builder.append(offset, None, None, b"price %d" % offset, [])

    async def take(fetched):
        async with started(ConnectionSettings(kafka=kafka).consumer()) as consumer:
            fetch_only_values(consumer, lambda _: 1000)
            consumer.assign([at])
            consumer.seek(at, 1)
            records = PartitionRecords(at, MemoryRecords(fetched), None, 1, None, None, True, 1)
            assignment = consumer._subscription.subscription.assignment
            result = FetchResult(at, assignment=assignment, partition_records=records, backoff=0)
            consumer._fetcher._records[at] = result
            return result.getall(10)

    batch = bytes(builder.build())
    assert await take(batch) == FetchedValues(at, [3, 4], [b"price 3", b"price 4"])
    with pytest.raises(CorruptRecordException):
        await take(batch.replace(b"price 3", b"price 8"))


async def test_fetched_bytes_are_freed_without_the_garbage_collector(kafka, prefix, request):
    connection = ConnectionSettings(kafka=kafka, prefix=prefix)
    await deploy(connection, shards=1, partitions=1)
    at = TopicPartition(connection.topic("trades"), 0)
    gc.collect()
    gc.disable()
    request.addfinalizer(gc.enable)
    async with started(connection.producer()) as producer, started(connection.consumer()) as consumer:
        fetch_only_values(consumer, lambda _: 1000)
        consumer.assign([at])
        for _ in range(10):
            await producer.send_and_wait(at.topic, b"trade")
            await eventually(lambda: consumer.getmany(timeout_ms=100, max_records=5), "the record")
        assert sum(type(one) is PartitionRecords for one in gc.get_objects()) <= 1


async def test_a_producer_whose_broker_has_gone_closes_once_its_deliveries_are_cancelled(own_kafka, prefix):
    connection = ConnectionSettings(kafka=own_kafka.address, prefix=prefix)
    await deploy(connection, shards=1, partitions=1)
    async with started(connection.producer()) as producer:
        await producer.send_and_wait(connection.topic("rejects"), b"delivered")
        own_kafka.kill()
        await producer.send(connection.topic("rejects"), b"never delivered")
        closing = asyncio.create_task(producer.stop())
        await asyncio.wait([closing], timeout=1)
        assert not closing.done()
        cancel_deliveries(producer)
        await eventually(closing.done, "the producer to close")


async def test_a_client_that_has_last_heard_only_of_a_broker_that_is_gone_finds_the_others(
    kafka, monkeypatch
):
    monkeypatch.setattr(aiokafka.client, "ClusterMetadata", aiokafka.client.ClusterMetadata)
    RememberingMetadata.install()
    client = AIOKafkaClient(bootstrap_servers=kafka)
    await client.bootstrap()
    try:
        metadata = await client.send(node := client.get_random_node(), MetadataRequest([]))
        metadata.brokers = [(node + 1, HOST, free_port(), None)]
        client.cluster.update_metadata(metadata)
        assert not await client.force_metadata_update()
        assert await client.force_metadata_update()
        assert [broker.nodeId for broker in client.cluster.brokers()] == [node]
    finally:
        await client.close()
