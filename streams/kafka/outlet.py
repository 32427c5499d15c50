"""Sending to one partition: in order, in batches as large as have built up, each awaited before the next."""

import asyncio
from collections.abc import Iterable
from typing import Any

from aiokafka.errors import ProducerClosed

Headers = list[tuple[str, bytes]]
# Key, value and headers.
Outgoing = tuple[bytes | None, bytes | None, Headers]

_MOST_WAITING_RECORDS = 200_000
_MOST_WAITING_BYTES = 32 << 20


class Outlet:
    """After a failed delivery nothing more is sent, so there is never a gap. `flush` raises the failure."""

    def __init__(self, producer: Any, topic: str, partition: int) -> None:
        self._producer, self._topic, self._partition = producer, topic, partition
        self._waiting: list[Outgoing] = []
        self._bytes = 0
        self._added = self._delivered = 0
        self._progress = asyncio.Event()
        self._sending: asyncio.Task[None] | None = None
        self._failure: BaseException | None = None

    @property
    def full(self) -> bool:
        """Callers `flush` before they add more."""
        crowded = len(self._waiting) > _MOST_WAITING_RECORDS or self._bytes > _MOST_WAITING_BYTES
        return crowded or self._failure is not None

    def send(self, value: bytes | None, key: bytes | None = None) -> None:
        self.send_all([(key, value, [])], len(value or b""))

    def send_all(self, records: Iterable[Outgoing], size_bytes: int) -> None:
        before = len(self._waiting)
        self._waiting += records
        self._added += len(self._waiting) - before
        self._bytes += size_bytes
        if self._sending is None and self._failure is None:
            self._sending = asyncio.create_task(self._send())

    async def flush(self) -> None:
        """Wait until the broker has acknowledged all that was added so far."""
        added = self._added
        while self._failure is None and self._delivered < added:
            self._progress.clear()
            await self._progress.wait()
        if self._failure:
            raise self._failure

    def abandon(self) -> None:
        """Drop what is waiting, and send nothing more."""
        self._failure = self._failure or ProducerClosed()
        self._progress.set()
        if self._sending:
            self._sending.cancel()

    async def _send(self) -> None:
        try:
            while self._waiting:
                records, self._waiting, self._bytes = self._waiting, [], 0
                batch = self._producer.create_batch()
                for key, value, headers in records:
                    if batch.append(key=key, value=value, timestamp=None, headers=headers) is None:
                        await self._deliver(batch)
                        batch = self._producer.create_batch()
                        batch.append(key=key, value=value, timestamp=None, headers=headers)
                await self._deliver(batch)
        except Exception as error:
            self._failure = error
        finally:
            self._sending = None
            self._progress.set()

    async def _deliver(self, batch: Any) -> None:
        count = batch.record_count()
        await asyncio.shield(await self._producer.send_batch(batch, self._topic, partition=self._partition))
        self._delivered += count
        self._progress.set()
