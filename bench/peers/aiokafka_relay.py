"""Passes records on from one topic to the next: `python aiokafka_relay.py KAFKA PREFIX FROM TO`."""

import gc
import sys

import uvloop
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer


async def relay(kafka, prefix, source, target):
    options = {"bootstrap_servers": kafka, "group_id": f"{prefix}.{source}", "auto_offset_reset": "earliest"}
    async with (
        AIOKafkaConsumer(f"{prefix}.{source}", **options) as consumer,
        AIOKafkaProducer(bootstrap_servers=kafka) as producer,
    ):
        while True:
            for records in (await consumer.getmany(timeout_ms=1000)).values():
                for record in records:
                    await producer.send(f"{prefix}.{target}", record.value, record.key, partition=0)


# As in our workers, so that the comparison is not one of collector settings.
gc.set_threshold(50_000)
uvloop.run(relay(*sys.argv[1:]))
