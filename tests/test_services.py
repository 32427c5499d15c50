"""The pinned client libraries work on the broker and the Redis that the tests start."""

import faust
import pytest
import redis
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, NewTopic

from tests.support.services import RedisServer
from tests.support.waiting import eventually


async def publish(address, topic, values, compression=None):
    admin = AIOKafkaAdminClient(bootstrap_servers=address)
    await admin.start()
    await admin.create_topics([NewTopic(topic, 1, 1)])
    await admin.close()
    async with AIOKafkaProducer(
        bootstrap_servers=address, enable_idempotence=True, compression_type=compression
    ) as producer:
        for value in values:
            await producer.send_and_wait(topic, value)


async def first_record(address, topic):
    async with AIOKafkaConsumer(bootstrap_servers=address, auto_offset_reset="earliest") as consumer:
        consumer.assign([TopicPartition(topic, 0)])
        return (await consumer.getone()).value


@pytest.mark.parametrize("compression", [None, "gzip", "lz4", "snappy", "zstd"])
async def test_records_come_back_whatever_compression_the_producer_used(kafka, prefix, compression):
    await publish(kafka, prefix, [b"41.5" * 100], compression)
    assert await first_record(kafka, prefix) == b"41.5" * 100


async def test_a_faust_agent_reads_a_topic_in_order(kafka, prefix, tmp_path):
    await publish(kafka, prefix, [b"1", b"2", b"3"])
    app = faust.App(
        prefix, broker=f"kafka://{kafka}", web_enabled=False, datadir=tmp_path, topic_disable_leader=True
    )
    seen = []

    @app.agent(app.topic(prefix, value_serializer="raw"))
    async def collect(stream):
        async for value in stream:
            seen.append(value)

    await app.start()
    try:
        await eventually(lambda: len(seen) == 3, "three records")
    finally:
        await app.stop()
    assert seen == [b"1", b"2", b"3"]


@pytest.mark.faults
async def test_a_killed_broker_comes_back_with_its_records(own_kafka):
    await publish(own_kafka.address, "kept", [b"41.5"])
    own_kafka.kill()
    own_kafka.restart()
    assert await first_record(own_kafka.address, "kept") == b"41.5"


@pytest.mark.services
def test_a_killed_redis_comes_back_with_its_data_and_its_password(tmp_path):
    with RedisServer(tmp_path, {"requirepass": "sesame"}) as server:
        with redis.Redis.from_url(server.url, password="sesame") as client:
            client.set("level", "1000.00")
        server.kill()
        server.restart()
        with redis.Redis.from_url(server.url, password="sesame") as client:
            assert client.get("level") == b"1000.00"
        with redis.Redis.from_url(server.url) as client, pytest.raises(redis.AuthenticationError):
            client.get("level")
