"""One stage of one shard in Redis: a hash with the offset, the head and the parts that the head names.

No command moves more than a piece, so neither Redis's timeout nor its largest value limits a snapshot.
Several workers may save and load at once: a name stands for one content, and only a commit removes parts.
"""

from collections.abc import Collection, Iterator, Mapping
from hashlib import blake2b
from typing import Any

from redis.exceptions import NoPermissionError, RedisError

from streams.state.saved import SavedState
from streams.state.snapshot_scripts import COMMIT, CONTENTS, SEAL

_PIECE_BYTES = 4 << 20
_PARTS_PER_COMMAND = 200
_MOST_LOADS = 20
_PART = "part:"
# What a field holds in place of a large part, or of a large head. No compressed data starts like these.
_IN_PIECES, _IN_PART = b"pieces:", b"part:"


class Snapshots:
    """Loads and saves that hash. `stored` holds the names of the parts that Redis is believed to have."""

    def __init__(self, redis: Any, key: str) -> None:
        self.stored: frozenset[str] = frozenset()
        self._redis, self._key = redis, key

    async def load(self, with_parts: bool = True) -> SavedState | None:
        """A whole snapshot. If a commit takes a part away meanwhile, it goes on to the newer one."""
        parts: dict[str, bytes] = {}
        for _ in range(_MOST_LOADS):
            if not (contents := await self._redis.eval(CONTENTS, 1, self._key, int(with_parts))):
                self.stored = frozenset()
                return None
            offset, head, *listed = contents
            names = [field.decode().removeprefix(_PART) for field in listed[::2]]
            head_part = head.removeprefix(_IN_PART).decode() if head.startswith(_IN_PART) else None
            # The head is the first to be replaced, so it is the first to be read.
            sizes = {head_part: 0} if head_part else {}
            sizes |= dict(zip(names, listed[1::2], strict=True))
            parts = {name: parts[name] for name in sizes if name in parts}
            await self._read({name: size for name, size in sizes.items() if name not in parts}, parts)
            # With no commit since, what is missing is damage, and whoever opens the snapshot says so.
            if len(parts) == len(sizes) or await self._redis.hget(self._key, "offset") == offset:
                self.stored = frozenset(parts)
                return SavedState(int(offset), parts.pop(head_part, b"") if head_part else head, parts)
        raise RedisError(f"{self._key} changes faster than it can be read")

    async def save(
        self, offset: int, head: bytes, names: Collection[str], new_parts: Mapping[str, bytes]
    ) -> bool:
        """Write new parts, then the head. False if Redis lacks a part: the next save then brings it."""
        if len(head) > _PIECE_BYTES:
            name = f"head/{_digest(head)}"
            head, names, new_parts = _IN_PART + name.encode(), [*names, name], {**new_parts, name: head}
        await self._write(new_parts)
        commit = (COMMIT, 1, self._key, offset, head, _digest("\n".join(sorted(names)).encode()))
        outcome = b"incomplete"
        if self.stored and self.stored == set(names):
            outcome = await self._redis.eval(*commit, "unnamed")
        if outcome == b"incomplete":
            outcome = await self._redis.eval(*commit, "named", *(_PART + name for name in names))
        self.stored = await self._held() if outcome == b"incomplete" else frozenset(names)
        return outcome != b"incomplete"

    async def checkpointed_s(self) -> float:
        """When a copy last went to Kafka, in seconds since 1970."""
        return float(await self._redis.hget(self._key, "checkpointed") or 0)

    async def note_checkpoint(self, now_s: float) -> None:
        await self._redis.hset(self._key, "checkpointed", now_s)

    async def _held(self) -> frozenset[str]:
        fields = (field.decode() for field in await self._redis.hkeys(self._key))
        return frozenset(field.removeprefix(_PART) for field in fields if field.startswith(_PART))

    async def _read(self, sizes: Mapping[str, int], parts: dict[str, bytes]) -> None:
        """Put those that are still there into `parts`."""
        for batch in _batches(sizes):
            values = await self._values([_PART + name for name in batch])
            for name, value in zip(batch, values, strict=True):
                if value is not None and value.startswith(_IN_PIECES):
                    pieces = [await self._redis.hget(self._key, field) for field in _pieces(name, value)]
                    value = None if None in pieces else b"".join(pieces)
                if value is not None:
                    parts[name] = value

    async def _values(self, fields: list[str]) -> Any:
        try:
            return await self._redis.hmget(self._key, fields)
        except NoPermissionError:  # A user who was set up for release 0.1.0 may lack that command.
            return [await self._redis.hget(self._key, field) for field in fields]

    async def _write(self, parts: Mapping[str, bytes]) -> None:
        sizes = {name: len(part) for name, part in parts.items()}
        if sum(sizes.values()) > _PIECE_BYTES:
            # A standby makes the same parts, and one of the two has often sent them already.
            held = await self._held()
            sizes = {name: size for name, size in sizes.items() if name not in held}
        for batch in _batches(sizes):
            if sizes[batch[0]] > _PIECE_BYTES:
                await self._write_in_pieces(batch[0], parts[batch[0]])
            else:
                await self._redis.hset(self._key, mapping={_PART + name: parts[name] for name in batch})

    async def _write_in_pieces(self, name: str, part: bytes) -> None:
        """Two workers can pack one part differently, so its pieces are named by a digest."""
        starts = range(0, len(part), _PIECE_BYTES)
        pointer = _IN_PIECES + f"{_digest(part)}:{len(starts)}".encode()
        fields = _pieces(name, pointer)
        for field, start in zip(fields, starts, strict=True):
            await self._redis.hset(self._key, field, part[start : start + _PIECE_BYTES])
        await self._redis.eval(SEAL, 1, self._key, _PART + name, pointer, *fields)


def _batches(sizes: Mapping[str, int]) -> Iterator[list[str]]:
    """The names in order, as many at a time as fit in a piece. A larger part is alone."""
    batch: list[str] = []
    total = 0
    for name, size in sizes.items():
        if batch and (total + size > _PIECE_BYTES or len(batch) == _PARTS_PER_COMMAND):
            yield batch
            batch, total = [], 0
        batch.append(name)
        total += size
    if batch:
        yield batch


def _pieces(name: str, pointer: bytes) -> list[str]:
    _, digest, count = pointer.decode().split(":")
    return [f"piece:{digest}:{number}:{_PART}{name}" for number in range(int(count))]


def _digest(data: bytes) -> str:
    return blake2b(data, digest_size=16).hexdigest()
