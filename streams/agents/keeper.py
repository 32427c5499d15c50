"""Saving and finding the state of one stage of one shard."""

import logging
import time
from dataclasses import dataclass

from redis.exceptions import RedisError

from streams.agents.publisher import Publisher
from streams.agents.services import Services
from streams.agents.stages import Stage
from streams.kafka.reader import reading
from streams.outages import explained
from streams.state.checkpoints import Checkpoints
from streams.state.saved import Saved, pack_head, squeezed
from streams.state.snapshots import Snapshots

log = logging.getLogger(__name__)

# A snapshot is made at most this many times as seldom as it takes to make one.
_REST_PER_WORK = 20


@dataclass(frozen=True, slots=True)
class Packed:
    offset: int
    head: bytes
    names: list[str]
    new_parts: dict[str, bytes]


class Keeper:
    """Work goes on while Redis is away, since the journal can make up for any snapshot."""

    def __init__(self, services: Services, stage: str, shard: int) -> None:
        self.saved_offset = 0
        self.saved_s = time.monotonic()
        self._services, self._stage, self._shard = services, stage, shard
        self._snapshots = Snapshots(services.redis, services.state_key(stage, shard))
        self._due_s = 0.0
        self._checkpointed_s: float | None = None

    async def find(self, first_offset: int) -> Saved | None:
        """The snapshot in Redis if the journal reaches back to it, else the newest checkpoint."""
        try:
            saved = await self._snapshots.load()
        except RedisError as error:
            log.warning("%s. Starting from the checkpoint.", explained(error, self._services.connection))
            saved = None
        if saved is None or saved.offset < first_offset:
            async with reading(self._services.connection) as reader:
                saved = await Checkpoints(reader, self._stage, self._shard).load() or saved
        self.saved_offset = saved.offset if saved else 0
        return saved

    def is_due(self, offset: int) -> bool:
        return offset > self.saved_offset and time.monotonic() >= self._due_s

    def pack(self, stage: Stage, offset: int, publisher: Publisher) -> Packed:
        started_s = time.monotonic()
        snapshot, stored = stage.snapshot(), self._snapshots.stored
        head = pack_head({"state": snapshot.head, "published": publisher.counts})
        rest_s = max(self._services.settings.snapshot_every, (time.monotonic() - started_s) * _REST_PER_WORK)
        new_parts = {name: squeezed(make()) for name, make in snapshot.parts.items() if name not in stored}
        self._due_s = time.monotonic() + max(rest_s, (time.monotonic() - started_s) * 2)
        return Packed(offset, head, list(snapshot.parts), new_parts)

    async def save(self, packed: Packed, publisher: Publisher) -> None:
        """The broker must first have all that came before the snapshot, or a restart would skip it."""
        await publisher.flush()
        try:
            if await self._snapshots.save(packed.offset, packed.head, packed.names, packed.new_parts):
                self.saved_offset, self.saved_s = packed.offset, time.monotonic()
                await self._checkpoint(publisher)
        except RedisError as error:
            log.warning("%s. Going on, and trying again.", explained(error, self._services.connection))
            self._due_s = max(self._due_s, time.monotonic() + 1)

    async def _checkpoint(self, publisher: Publisher) -> None:
        if self._checkpointed_s is None:
            self._checkpointed_s = await self._snapshots.checkpointed_s()
        if time.time() - self._checkpointed_s >= self._services.settings.checkpoint_every:
            if saved := await self._snapshots.load():
                async with reading(self._services.connection) as reader:
                    await Checkpoints(reader, self._stage, self._shard).save(
                        saved, publisher.outlet("checkpoints")
                    )
            self._checkpointed_s = time.time()
            await self._snapshots.note_checkpoint(self._checkpointed_s)
