"""Every use of aiokafka's private names. Its version is pinned, and a test holds each name to its effect."""

import asyncio
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import chain, dropwhile, islice
from threading import Lock
from typing import Any, ClassVar
from weakref import WeakSet, proxy

import aiokafka.client
import aiokafka.conn
from aiokafka.cluster import ClusterMetadata
from aiokafka.conn import AIOKafkaConnection
from aiokafka.consumer.fetcher import FetchResult
from aiokafka.errors import CorruptRecordException, KafkaConnectionError

from streams.kafka.fetched_values import FetchedValues


def batch_fetches(consumer: Any, min_bytes: int, max_wait_ms: int) -> None:
    """Set `fetch_min_bytes` and `fetch_max_wait_ms` on a consumer that is made but not yet started."""
    consumer._fetch_min_bytes, consumer._fetch_max_wait_ms = min_bytes, max_wait_ms


def fetch_only_values(consumer: Any, most_bytes: Callable[[str], int]) -> None:
    """Have a started consumer's `getmany` give `FetchedValues`, which cost a fifth of its records.

    A partition gives no further record once its values have `most_bytes(topic)`. The rest waits its turn.
    """

    class Results(dict[Any, Any]):
        """The fetcher's results by partition. Each gets another `getall` as it arrives."""

        def __setitem__(self, at: Any, result: Any) -> None:
            if isinstance(result, FetchResult):
                records = _records(result._partition_records)
                result.getall = partial(_take_values, proxy(result), records, most_bytes(at.topic))
            super().__setitem__(at, result)

    consumer._fetcher._records = Results()


def _take_values(result: Any, records: Iterator[Any], most_bytes: int, most: int) -> FetchedValues:
    """As `FetchResult.getall`."""
    at, offsets, values, size_bytes = result._topic_partition, [], [], 0
    if result.check_assignment(at):
        for record in islice(records, most):
            offsets.append(record.offset)
            values.append(value := record.value)
            if value and (size_bytes := size_bytes + len(value)) >= most_bytes:
                break
        if is_cut := len(values) == most or size_bytes >= most_bytes:
            result._partition_records.next_fetch_offset = offsets[-1] + 1
        result._update_position()
        if not is_cut:
            result._partition_records = None
    return FetchedValues(at, offsets, values)


def _records(fetched: Any) -> Iterator[Any]:
    """The records from the fetch's offset on, which may lie inside its first batch."""
    # aiokafka's own iterator is a cycle until it has run, and would keep all the fetched bytes alive.
    start, fetched._records_iterator = fetched.next_fetch_offset, None
    return dropwhile(lambda record: record.offset < start, chain.from_iterable(_batches(fetched)))


def _batches(fetched: Any) -> Iterator[Any]:
    """As `PartitionRecords._unpack_records` under `read_committed`, but it leaves each batch whole."""
    while fetched._records.has_next():
        batch = fetched._records.next_batch()
        if not batch.validate_crc():
            raise CorruptRecordException(f"Invalid CRC - {fetched._tp}")
        if batch.producer_id is not None:
            fetched._consume_aborted_up_to(batch.base_offset)
        if batch.is_control_batch:
            if fetched._contains_abort_marker(batch):
                fetched._aborted_producers.discard(batch.producer_id)
        elif not (batch.is_transactional and batch.producer_id in fetched._aborted_producers):
            yield batch
        fetched.next_fetch_offset = batch.next_offset


def cancel_deliveries(producer: Any) -> None:
    """Let a producer close that would otherwise try for ever to deliver to a broker that has gone."""
    producer._sender.sender_task.cancel()


def move_sequence(producer: Any, partition: Any, records: int) -> None:
    """Move an idempotent producer's next sequence number, within 2^31. Nothing may be in flight."""
    numbers = producer._txn_manager._sequence_numbers
    numbers[partition] = (numbers[partition] + records) % 2**31


class RememberingMetadata(ClusterMetadata):  # type: ignore[misc]
    """A client's view of the cluster, which falls back on every broker that this process has heard of.

    Metadata lists only the brokers that are up, and aiokafka asks no others, not even those it was given.
    So a client that had last heard of one broker would wait for that one for ever.
    """

    _ever_listed: ClassVar[dict[str | None, dict[int, Any]]] = {}
    _listed_cluster: str | None = None

    @classmethod
    def install(cls) -> None:
        aiokafka.client.ClusterMetadata = cls

    def update_metadata(self, metadata: Any) -> None:
        super().update_metadata(metadata)
        self._listed_cluster = cluster = getattr(metadata, "cluster_id", None)
        self._ever_listed[cluster] = self._ever_listed.get(cluster, {}) | self._brokers

    def failed_update(self, exception: Any) -> None:
        self._brokers: dict[int, Any] = self._brokers | self._ever_listed.get(self._listed_cluster, {})
        super().failed_update(exception)


class CuttableConnection(AIOKafkaConnection):  # type: ignore[misc]
    """A connection that `cut` ends from any thread, even while it connects. Brokers in `shunned` get none."""

    made: ClassVar["WeakSet[CuttableConnection]"] = WeakSet()
    shunned: ClassVar[set[tuple[str, int]]] = set()
    _lock = Lock()
    _connecting: "asyncio.Task[Any] | None" = None

    @classmethod
    def install(cls) -> None:
        """Have all clients of this process use such connections, Faust's too."""
        aiokafka.conn.AIOKafkaConnection = cls

    @classmethod
    def in_use(cls) -> list["CuttableConnection"]:
        with cls._lock:
            return [one for one in cls.made if one._connecting or one.connected()]

    async def connect(self) -> Any:
        if (self.host, self.port) not in self.shunned:
            with self._lock:
                self.made.add(self)
            self._connecting = connecting = asyncio.create_task(super().connect())
            try:
                await asyncio.wait([connecting])
            finally:
                self._connecting = None
                connecting.cancel()
            if not connecting.cancelled():
                return connecting.result()
        raise KafkaConnectionError(f"the broker at {self.host}:{self.port} does not answer")

    def cut(self) -> None:
        with suppress(RuntimeError):  # Its loop has closed.
            self._loop.call_soon_threadsafe(self._connecting.cancel if self._connecting else self.close)
