"""The services, and the processes of one side of a comparison with the CPU time that they use."""

import os
import re
import sys
from collections.abc import AsyncIterator, Iterable, Iterator, Sequence
from contextlib import ExitStack, asynccontextmanager, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from urllib.request import urlopen
from uuid import uuid4

import orjson
import psutil
from aiokafka import TopicPartition

from bench.kafka.market import Market, Record
from calc.times import SECOND_NS
from streams.kafka.clients import started
from tests.support.cluster import Cluster, Worker
from tests.support.services import KafkaBroker, RedisServer
from tests.support.waiting import wait_until

PATIENCE_S = 300
_PEERS = Path(__file__).parents[1] / "peers"
_JAVA = "-Xms1g", "-Xmx1g", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1"


class Side(Cluster):
    """Topics under a prefix of their own, and the processes that work on them, by name."""

    def __init__(self, folder: Path, kafka: str, redis: str, **settings: object) -> None:
        prefix = f"bench-{uuid4().hex[:12]}"
        super().__init__(folder / prefix, kafka, redis, prefix, **{"shards": 1, "partitions": 1} | settings)
        self.processes: dict[str, Worker] = {}
        self.shards = self.deploy().shards

    def start_workers(self, market: Market) -> None:
        self.send("events", *(orjson.dumps(e, option=orjson.OPT_SERIALIZE_NUMPY) for e in market.events()))
        if self.settings["clock"] == "feed":
            for topic in ("events", "fx"):
                self.send(topic, market.last_heartbeat()[1])
        self.processes |= {role: self.start(role) for role in ("ingest", "calculator", "eod")}

    def start_peer(self, script: str, *arguments: object, program: Sequence[Any] = (sys.executable,)) -> None:
        name, where = f"{script} {len(self.processes)}", (self.connection.kafka, self.connection.prefix)
        self.processes[name] = self.launch(_PEERS / script, *where, *arguments, program=program, name=script)

    def cpu_s(self) -> dict[str, float]:
        """User and system time so far, of all threads."""
        return {
            name: sum(psutil.Process(known.pid).cpu_times()[:2]) for name, known in self.processes.items()
        }

    def cpu_since(self, before_s: dict[str, float]) -> dict[str, float]:
        return {name: now_s - before_s[name] for name, now_s in self.cpu_s().items()}

    def metric(self, process: str, name: str) -> float:
        """The sum over its labels."""
        url = re.findall(r"Metrics are at (\S+/metrics)", self.processes[process].output)[-1]
        with urlopen(url) as page:
            return sum(map(float, re.findall(rf"^indextick_{name}\b\S* (\S+)$", page.read().decode(), re.M)))

    def await_end_of_day(self, time_ns: int) -> None:
        """It publishes nothing during a window, but its work on the trades counts too."""
        if "eod" in self.processes:
            all_shards_s = self.shards * (time_ns // SECOND_NS)
            wait_until(lambda: self.metric("eod", "event_time_seconds") >= all_shards_s, "eod", PATIENCE_S)

    @asynccontextmanager
    async def listening(self, topic: str) -> AsyncIterator[Any]:
        partitions = [TopicPartition(self.connection.topic(topic), shard) for shard in range(self.shards)]
        async with started(self.connection.consumer()) as consumer:
            consumer.assign(partitions)
            for partition, end in (await consumer.end_offsets(partitions)).items():
                consumer.seek(partition, end)
            yield consumer

    async def heard(self, consumer: Any) -> list[bytes]:
        fetched = await consumer.getmany(timeout_ms=1000)
        if not fetched and any(process.poll() is not None for process in self.processes.values()):
            raise RuntimeError("a process has ended")
        return [record.value for records in fetched.values() for record in records]


class Rig:
    def __init__(self, stack: ExitStack) -> None:
        self.folder = folder = Path(stack.enter_context(TemporaryDirectory()))
        self._stack = stack
        self.kafka, self.redis = os.getenv("INDEXTICK_TEST_KAFKA"), os.getenv("INDEXTICK_TEST_REDIS")
        self.kafka = (
            self.kafka or stack.enter_context(KafkaBroker(folder / "kafka", java_options=_JAVA)).address
        )
        self.redis = self.redis or stack.enter_context(RedisServer(folder / "redis")).url

    def side(self, **settings: object) -> Side:
        """With one shard and one partition of trades, unless told."""
        return self._stack.enter_context(Side(self.folder, self.kafka, self.redis, **settings))


@contextmanager
def rig() -> Iterator[Rig]:
    with ExitStack() as stack:
        yield Rig(stack)


def batches_of(producer: Any, records: Iterable[Record]) -> Sequence[Any]:
    batches = [producer.create_batch()]
    for key, value in records:
        while batches[-1].append(key=key, value=value, timestamp=None) is None:
            batches.append(producer.create_batch())
    return batches
