"""Bare aiokafka and orjson, which only store each price: `python aiokafka_reader.py KAFKA PREFIX BOOK`.

At a heartbeat it sends the level of one index, which shows what it has read.
"""

import sys

import orjson
import uvloop
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer
from ticks import Indices


async def read(kafka, prefix, book):
    indices = Indices(book, count=1)
    prices = indices.prices
    options = {"bootstrap_servers": kafka, "group_id": prefix, "auto_offset_reset": "earliest"}
    async with (
        AIOKafkaConsumer(f"{prefix}.trades", **options) as consumer,
        AIOKafkaProducer(bootstrap_servers=kafka) as producer,
    ):
        while True:
            for records in (await consumer.getmany(timeout_ms=1000)).values():
                for record in records:
                    trade = orjson.loads(record.value)
                    if "price" in trade:
                        prices[trade["instrument"]] = trade["price"]
                    else:
                        await producer.send(f"{prefix}.ticks", orjson.dumps(*indices.ticks(trade["time"])))


uvloop.run(read(*sys.argv[1:]))
