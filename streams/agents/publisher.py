"""A stage's outputs for one shard, numbered per topic so that none is published twice after a restart."""

from collections.abc import Iterable, Mapping
from itertools import count, islice
from typing import Any

from calc.engine.journal import Handover
from calc.outputs import Published
from streams.connection import Connection
from streams.kafka.outlet import Outlet
from streams.kafka.reader import Reader
from streams.monitor.activity import PUBLISHED
from streams.wire.outputs import encode, topic_of

NUMBER_HEADER = "n"
_FIRST_LOOK = 4


def number_of(record: Any) -> tuple[str, int]:
    """The stage that published a record, and its number among that stage's on its partition."""
    stage, _, number = dict(record.headers).get(NUMBER_HEADER, b":0").partition(b":")
    return stage.decode(), int(number)


def records_of(output: Published | Handover) -> tuple[str, list[bytes], list[bytes]]:
    """The topic, keys and values."""
    if isinstance(output, Handover):
        return "handovers", [b""], [output.pack()]
    return topic_of(output), *encode(output)


class Publisher:
    """`counts` is how many records the stage has made for each topic. It is part of the stage's snapshot."""

    def __init__(self, connection: Connection, producer: Any, stage: str, shard: int) -> None:
        self.counts: dict[str, int] = {}
        self._connection, self._producer, self._stage, self._shard = connection, producer, stage, shard
        self._header = stage.encode() + b":%d"
        self._published: dict[str, int] = {}
        self._outlets: dict[str, Outlet] = {}

    async def resume(self, reader: Reader, topics: Iterable[str], counts: Mapping[str, int]) -> None:
        """Go on from a snapshot's `counts`, and learn from the topics what went out after it."""
        self.counts = dict(counts)
        for topic, (first, end) in (await reader.spans(topics, self._shard)).items():
            look, last = _FIRST_LOOK, 0
            while not last and end > first:
                start = max(first, end - look)
                async for record in reader.records(topic, self._shard, start, end):
                    stage, number = number_of(record)
                    last = max(last, number if stage == self._stage else 0)
                look, end = look * 16, start
            self._published[topic] = last

    def publish(self, output: Published | Handover) -> bool:
        """Returns whether the caller must `flush` before it goes on."""
        topic, keys, values = records_of(output)
        made = self.counts.get(topic, 0)
        self.counts[topic] = made + len(values)
        headers = ([(NUMBER_HEADER, self._header % number)] for number in count(made + 1))
        records = zip(keys, values, headers, strict=False)
        known = max(0, self._published.get(topic, 0) - made)
        if known >= len(values):
            return False
        PUBLISHED.labels(topic).inc(len(values) - known)
        outlet = self.outlet(topic)
        outlet.send_all(islice(records, known, None), len(values[0]) * len(values))
        return outlet.full

    def outlet(self, topic: str) -> Outlet:
        if topic not in self._outlets:
            self._outlets[topic] = Outlet(self._producer, self._connection.topic(topic), self._shard)
        return self._outlets[topic]

    async def flush(self) -> None:
        for outlet in list(self._outlets.values()):
            await outlet.flush()

    def abandon(self) -> None:
        for outlet in self._outlets.values():
            outlet.abandon()
