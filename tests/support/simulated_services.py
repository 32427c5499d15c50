"""Kafka, Redis and the clock as the simulation has them: in memory, with delays drawn from one seed.

Real workers run on these through the same client calls. The tests beside the simulation use the real servers.
"""

import asyncio
import selectors
from collections import defaultdict
from types import SimpleNamespace
from typing import NamedTuple

from aiokafka import TopicPartition
from aiokafka.errors import CommitFailedError, KafkaConnectionError
from redis.exceptions import ConnectionError as RedisConnectionError

from streams.kafka.fetched_values import FetchedValues
from streams.runtime.stopping import pause


class VirtualLoop(asyncio.SelectorEventLoop):
    """Where a real loop would sleep, this one sets its clock forward."""

    def __init__(self):
        self.now_s = 0.0
        selector = selectors.SelectSelector()
        selector.select = self._skip
        super().__init__(selector)

    def time(self):
        return self.now_s

    def _skip(self, seconds):
        assert seconds is not None, "every task waits for another"
        self.now_s += seconds
        return []


class Record(NamedTuple):
    topic: str
    partition: int
    offset: int
    key: bytes | None
    value: bytes | None
    headers: list

    @property
    def serialized_value_size(self):
        return len(self.value)


class Servers:
    """Kafka's and Redis's data. `on_write` is called with each process that is in the middle of a write."""

    def __init__(self, rng, on_write):
        self.rng, self.on_write = rng, on_write
        self.logs, self.hashes, self.committed = defaultdict(list), defaultdict(dict), {}
        # The process that the group has given each input partition.
        self.owners = {}
        self.kafka_down = self.redis_down = False
        self.appended = defaultdict(asyncio.Event)

    def append(self, topic, partition, value, key=None, headers=()):
        log = self.logs[TopicPartition(topic, partition)]
        log.append(Record(topic, partition, len(log), key, value, headers))
        if appended := self.appended.pop((topic, partition), None):
            appended.set()
        return log[-1]


class Process:
    """Stands in for a `ConnectionSettings`. While it is not `awake`, it sends and receives nothing."""

    prefix = kafka = redis_address = "simulated"

    def __init__(self, servers):
        self.servers, self.awake, self.stop = servers, asyncio.Event(), asyncio.Event()
        self.awake.set()
        # The topics to which its records do not get through, for now.
        self.cut_off = set()
        self.partitions, self.listener = [], None

    async def network_delay(self):
        await asyncio.sleep(self.servers.rng.expovariate(200))
        await self.awake.wait()

    async def ask_kafka(self):
        await self.network_delay()
        if self.servers.kafka_down:
            raise KafkaConnectionError("down")

    def topic(self, name):
        return name

    def consumer(self, **_):
        return Consumer(self)

    admin = consumer

    def producer(self):
        return Producer(self)


class Client:
    def __init__(self, process):
        self._process, self._servers = process, process.servers

    async def start(self):
        pass

    stop = start


class Batch(list):
    record_count = list.__len__

    def append(self, key, value, timestamp, headers):
        """Small, so that a crash can come between the records of one output."""
        return None if len(self) >= 8 else super().append((value, key, headers)) or True


class Producer(Client):
    create_batch = Batch

    def __init__(self, process):
        super().__init__(process)
        self._txn_manager = SimpleNamespace(_sequence_numbers=defaultdict(int))

    async def send_batch(self, batch, topic, partition):
        await self._process.awake.wait()
        if topic != "heartbeats":
            self._servers.on_write(self._process)
        return asyncio.create_task(self._deliver(batch, topic, partition))

    async def _deliver(self, batch, topic, partition):
        """A batch on its way lands even if its sender has died, and its acknowledgement can be lost."""
        await asyncio.sleep(self._servers.rng.expovariate(50))
        while topic in self._process.cut_off:
            await asyncio.sleep(0.1)
        if self._servers.kafka_down:
            raise KafkaConnectionError("down")
        first, *_ = (self._servers.append(topic, partition, *record) for record in batch)
        await self._process.ask_kafka()
        return first


class Consumer(Client):
    def __init__(self, process):
        super().__init__(process)
        self._positions, self._paused = {}, set()

    def subscribe(self, topics, listener):
        self._process.listener = listener
        listener.on_partitions_assigned(self._process.partitions)

    def assign(self, partitions):
        self._positions, self._paused = dict.fromkeys(partitions, 0), set()

    def assignment(self):
        return set(self._positions)

    def seek(self, partition, offset):
        self._positions[partition] = offset

    async def position(self, partition):
        return self._positions[partition]

    def highwater(self, partition):
        return len(self._servers.logs[partition])

    last_stable_offset = highwater

    def pause(self, *partitions):
        self._paused |= set(partitions)

    def resume(self, *partitions):
        self._paused -= set(partitions)

    def paused(self):
        return set(self._paused)

    async def beginning_offsets(self, partitions):
        return dict.fromkeys(partitions, 0)

    async def end_offsets(self, partitions):
        await self._process.ask_kafka()
        return {partition: len(self._servers.logs[partition]) for partition in partitions}

    async def getmany(self, *partitions, timeout_ms, max_records=None):
        await self._process.ask_kafka()
        fetched = {}
        for partition, start in self._positions.items():
            records = self._servers.logs[partition][start : start + self._servers.rng.randint(1, 40)]
            if records and partition not in self._paused:
                fetched[partition], self._positions[partition] = records, start + len(records)
        # Ingest takes only values, and gets the time to gather a little, so that the journal has few records.
        if max_records:
            fetched = {
                at: FetchedValues(at, [r.offset for r in records], [r.value for r in records])
                for at, records in fetched.items()
            }
            await asyncio.sleep(4 * timeout_ms / 1000)
        elif partitions and not fetched:
            await pause(self._servers.appended[partitions[0]], 4 * timeout_ms / 1000)
        return fetched

    async def commit(self, offsets):
        await self._process.ask_kafka()
        if any(self._servers.owners[partition] is not self._process for partition in offsets):
            raise CommitFailedError("the group has moved on")
        self._servers.committed |= offsets

    async def list_consumer_group_offsets(self, group):
        await self._process.ask_kafka()
        committed = self._servers.committed.items()
        return {at: SimpleNamespace(offset=offset, metadata=note) for at, (offset, note) in committed}


class Redis(Client):
    async def hkeys(self, key):
        return [name.encode() for name in await self._hash(key)]

    async def hget(self, key, name):
        return (await self._hash(key)).get(name)

    async def hmget(self, key, names):
        return list(map((await self._hash(key)).get, names))

    async def hset(self, key, name=None, value=None, mapping=None):
        (await self._hash(key)).update(mapping or {name: value})

    async def eval(self, script, count, key, *arguments):
        """What the scripts in `streams.state.snapshot_scripts` do. No part here needs pieces."""
        return await (self._commit(key, *arguments) if arguments[1:] else self._contents(key))

    async def _contents(self, key):
        fields = await self._hash(key)
        parts = [(name.encode(), len(part)) for name, part in fields.items() if name.startswith("part:")]
        return [fields["offset"], fields["head"], *sum(parts, ())] if "head" in fields else []

    async def _commit(self, key, offset, head, digest, naming, *names):
        self._servers.on_write(self._process)
        fields = await self._hash(key)
        if fields.get("offset", -1) >= offset:
            return b"behind"
        if fields.get("digest") != digest:
            if naming == "unnamed" or not fields.keys() >= set(names):
                return b"incomplete"
            for name in [name for name in fields if name.startswith("part:") and name not in names]:
                del fields[name]
        fields.update(offset=offset, head=head, digest=digest)
        return b"saved"

    async def _hash(self, key):
        await self._process.network_delay()
        if self._servers.redis_down:
            raise RedisConnectionError("down")
        return self._servers.hashes[key]
