"""Passes records on from one topic to the next: `python aiokafka_relay.py KAFKA PREFIX FROM TO`."""

import gc
import sys

import uvloop
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer


async def relay(kafka, prefix, source, target):
    options = {"bootstrap_servers": kafka, "group_id": f"{prefix}.{source}", "auto_offset_reset": "earliest"}
    async with (
        AIOKafkaConsumer(f"{prefix}.{source}", **options) as consumer,
        AIOKafkaProducer(bootstrap_servers=kafka, max_batch_size=4 << 20) as producer,
    ):
        while True:
            for records in (await consumer.getmany(timeout_ms=1000)).values():
                # A fetch is at most a megabyte, so it fits.
                batch = producer.create_batch()
                for record in records:
                    batch.append(key=record.key, value=record.value, timestamp=None)
                await producer.send_batch(batch, f"{prefix}.{target}", partition=0)


# As in our workers, so that the comparison is not one of collector settings.
gc.set_threshold(50_000)
uvloop.run(relay(*sys.argv[1:]))
