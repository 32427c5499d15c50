import asyncio
from contextlib import nullcontext
from itertools import product
from time import monotonic

import orjson
import pytest
from aiokafka import AIOKafkaProducer

from calc.times import SECOND_NS
from streams.ingest.worker import run_ingest
from streams.kafka.clients import started
from streams.kafka.partition_reader import reading
from streams.kafka.topics import deploy
from streams.runtime.connection import ConnectionSettings
from streams.runtime.settings import WorkerSettings
from streams.runtime.stopping import run_together
from streams.wire.journal import decode_entry
from tests.support.waiting import eventually

NOON_NS = 1_709_294_400 * SECOND_NS


async def test_a_silent_partition_holds_back_the_others_until_it_speaks(kafka, prefix, monkeypatch):
    monkeypatch.setattr("streams.ingest.source._MOST_ROWS_AHEAD", 5)
    connection = ConnectionSettings(kafka=kafka, prefix=prefix)
    deployment = await deploy(connection, shards=1, partitions=1)

    async def send(topic, **record):
        await producer.send_and_wait(connection.topic(topic), orjson.dumps(record), partition=0)

    async def rates(first):
        times = [NOON_NS + second * SECOND_NS for second in range(first, first + 10)]
        await send("fx", time=times, pair="EURUSD", rate=1.1)
        await send("fx", time=times[-1])

    async def journal_has(source, time_ns):
        """Returns how many quotes it has by then."""

        async def frames():
            records = reader.records("journal", 0, *await reader.span("journal", 0))
            found = [frame async for record in records for frame in decode_entry(record.value).frames]
            return any((frame.source, frame.watermark_ns) == (source, time_ns) for frame in found) and found

        return sum(len(frame.quotes) for frame in await eventually(frames, f"{source} at {time_ns}"))

    async def play():
        assert await journal_has("fx:0", NOON_NS + 10 * SECOND_NS) == 10
        await rates(11)
        await send("events", time=NOON_NS + 20 * SECOND_NS)
        assert await journal_has("events:0", NOON_NS + 20 * SECOND_NS) == 10
        await send("trades", time=NOON_NS + 20 * SECOND_NS)
        assert await journal_has("fx:0", NOON_NS + 20 * SECOND_NS) == 20

    async with started(connection.producer()) as producer, reading(connection) as reader:
        await rates(1)
        await run_together(
            play(), run_ingest(connection, deployment, WorkerSettings(clock="feed"), asyncio.Event())
        )


@pytest.mark.parametrize("transactional", [False, True])
async def test_rates_that_come_within_the_gap_share_a_frame_and_none_is_lost(kafka, prefix, transactional):
    connection = ConnectionSettings(kafka=kafka, prefix=prefix)
    deployment = await deploy(connection, shards=1, partitions=1)

    async def send(second):
        record = {"time": NOON_NS + second * SECOND_NS, "pair": "EURUSD", "rate": 1.1}
        async with producer.transaction() if transactional else nullcontext():
            await producer.send_and_wait(connection.topic("fx"), orjson.dumps(record), partition=0)

    async def frames_of(count):
        records = reader.records("journal", 0, *await reader.span("journal", 0))
        sizes = [len(decode_entry(record.value).quotes) async for record in records]
        return sum(sizes) == count and sum(map(bool, sizes))

    async def play():
        await eventually(lambda: frames_of(1), "the first rate")
        began_s = monotonic()
        for second in range(1, 41):
            await send(second)
        frames = await eventually(lambda: frames_of(41), "all the rates")
        # True at any speed: the first frame, and then one for each second that has begun.
        assert frames <= 2 + (monotonic() - began_s)

    settings = WorkerSettings(clock="feed", frame_gap=1)
    sender = AIOKafkaProducer(bootstrap_servers=kafka, transactional_id=prefix if transactional else None)
    async with started(sender) as producer, reading(connection) as reader:
        await send(0)
        await run_together(play(), run_ingest(connection, deployment, settings, asyncio.Event()))


async def test_a_backlog_of_more_than_a_fetch_holds_reaches_the_journal_once_with_its_rejects(kafka, prefix):
    connection = ConnectionSettings(kafka=kafka, prefix=prefix)
    deployment = await deploy(connection, shards=1, partitions=3)
    partitions, records, spaces = range(3), range(12), b" " * 500_000

    async def read(topic):
        return [record.value async for record in reader.records(topic, 0, *await reader.span(topic, 0))]

    async def prices():
        found = [price for value in await read("journal") for price in decode_entry(value).quotes["price"]]
        return len(found) >= 33 and sorted(found)

    async def play():
        assert await eventually(prices, "all the trades") == [n for n in range(1, 37) if n % 12 != 11]
        rejects = await eventually(read_all_rejects, "all the rejects")
        assert sorted((r["partition"], r["offset"]) for r in rejects) == [(n, 10) for n in partitions]

    async def read_all_rejects():
        return len(found := await read("rejects")) >= 3 and list(map(orjson.loads, found))

    async with started(connection.producer()) as producer, reading(connection) as reader:
        instrument = {"table": "instruments", "instrument": "A", "currency": "EUR"}
        await producer.send_and_wait(connection.topic("events"), orjson.dumps(instrument))
        for number, (partition, offset) in enumerate(product(partitions, records), 1):
            trade = {
                "time": NOON_NS + number * SECOND_NS,
                "instrument": "A",
                "price": number * (offset != 10),
            }
            await producer.send_and_wait(
                connection.topic("trades"), orjson.dumps(trade) + spaces, partition=partition
            )
        await run_together(
            play(), run_ingest(connection, deployment, WorkerSettings(clock="feed"), asyncio.Event())
        )
