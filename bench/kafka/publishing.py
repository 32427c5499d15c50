"""Ticks to Kafka, per second of CPU: the calculator's publisher against bare orjson and `send_batch`.

Both start from the same columns and wait for the broker. Ours also numbers each record in a header, and its
producer is idempotent. Connecting is not counted.
"""

import asyncio
from collections.abc import Awaitable, Callable
from functools import partial
from time import process_time
from typing import Any

import numpy as np
import orjson
from aiokafka import AIOKafkaProducer

from bench.figures import interleaved, ratios, report, require
from bench.kafka.market import START_NS
from bench.kafka.rig import Side, rig
from calc.outputs import TickBatch
from calc.times import SECOND_NS, format_time
from streams.agents.publisher import Publisher
from streams.kafka.clients import started
from streams.runtime import stopping
from streams.runtime.tuning import tune_process

SERIES, SECONDS, ROUNDS = 10_000, 10, 9
OURS, BARE = "indextick", "orjson + send_batch"
Publish = Callable[[Side, Any, list[TickBatch]], Awaitable[None]]


def ticks_at(second: int) -> TickBatch:
    series = [f"index-{number:05}.PR" for number in range(SERIES)]
    levels = [f"{level:.2f}" for level in np.random.default_rng(second).uniform(500, 5000, SERIES)]
    rest = ["A"] * SERIES, [True] * SERIES, ["UTC"] * SERIES
    return TickBatch(START_NS + second * SECOND_NS, series, [second] * SERIES, levels, *rest)


async def publish(side: Side, producer: Any, batches: list[TickBatch]) -> None:
    publisher = Publisher(side.connection, producer, "calculator", 0)
    for ticks in batches:
        publisher.publish(ticks)
        await publisher.flush()


async def publish_bare(side: Side, producer: Any, batches: list[TickBatch]) -> None:
    send = partial(producer.send_batch, topic=side.connection.topic("ticks"), partition=0)
    for ticks in batches:
        time, batch, deliveries = format_time(ticks.time_ns), producer.create_batch(), []
        columns = ticks.indices, ticks.seqs, ticks.levels, ticks.flags, ticks.representative
        for index, seq, level, flag, mark in zip(*columns, strict=True):
            value = orjson.dumps(
                {
                    "time": time,
                    "index": index,
                    "seq": seq,
                    "level": level,
                    "flag": flag,
                    "representative": mark,
                }
            )
            while batch.append(key=index.encode(), value=value, timestamp=None) is None:
                deliveries.append(await send(batch))
                batch = producer.create_batch()
        await asyncio.gather(*deliveries, await send(batch))


def rate(side: Side, producer: Callable[[], Any], how: Publish, batches: list[TickBatch]) -> float:
    async def timed() -> float:
        async with started(producer()) as connected:
            began_s = process_time()
            await how(side, connected, batches)
            return SERIES * SECONDS / (process_time() - began_s)

    return stopping.run(timed())


def run() -> None:
    tune_process()
    batches = list(map(ticks_at, range(1, SECONDS + 1)))
    with rig() as services:
        ours, bare = services.side(), services.side()
        plain = partial(AIOKafkaProducer, bootstrap_servers=bare.connection.kafka, max_batch_size=900_000)
        cases = {
            OURS: partial(rate, ours, ours.connection.producer, publish, batches),
            BARE: partial(rate, bare, plain, publish_bare, batches),
        }
        interleaved(cases, 1)
        mine, theirs = (side.records("ticks", convert=lambda r: (r.key, r.value)) for side in (ours, bare))
        require(mine == theirs and len(mine) == SERIES * SECONDS, "both write the same keys and values")
        del mine, theirs
        rates = interleaved(cases, ROUNDS)
    for name, found in rates.items():
        report(f"{name}, ticks per CPU second", found, "")
    report(f"{OURS} / {BARE}", ratios(rates[OURS], rates[BARE]), "%", scale=100, at_least=60)
