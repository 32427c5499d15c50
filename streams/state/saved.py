"""A stage's state as it is stored: JSON, compressed, with the journal offset that it belongs to."""

import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

import orjson

from calc.formats.snapshots import SNAPSHOT_FORMAT, CheckpointRecord, HeadRecord, ReleaseSpan
from calc.formats.upgrades import format_of, part_prefix, upgraded_head, upgraded_snapshot

# The stored name of a part starts with its format, so that none of an older release is taken for it.
PART_PREFIX = part_prefix(SNAPSHOT_FORMAT)


def compressed(data: bytes) -> bytes:
    return zlib.compress(data, 1)


def pack_head(
    state: dict[str, Any], published: dict[str, int], releases: list[ReleaseSpan], handover_offset: int = 0
) -> bytes:
    head = HeadRecord(
        format=SNAPSHOT_FORMAT,
        state=state,
        published=published,
        releases=releases,
        handover_offset=handover_offset,
    )
    return compressed(head.model_dump_json().encode())


@dataclass(frozen=True, slots=True)
class SavedState:
    """The state after every journal record before `offset`. `head` and `parts` are compressed."""

    offset: int
    head: bytes
    parts: Mapping[str, bytes]

    def opened(self) -> tuple[HeadRecord, Mapping[str, bytes]]:
        """The head and the parts, in today's format."""
        head = orjson.loads(zlib.decompress(self.head))
        prefix = part_prefix(format_of("a snapshot", head, SNAPSHOT_FORMAT))
        own = {
            name.removeprefix(prefix): part for name, part in self.parts.items() if name.startswith(prefix)
        }
        head, parts = upgraded_snapshot(head, _Decompressing(own))
        return HeadRecord.read(head), parts

    def opened_head(self) -> HeadRecord:
        """The head alone, to look at. It needs no parts, and may not name them as `opened` does."""
        head = orjson.loads(zlib.decompress(self.head))
        format_of("a snapshot", head, SNAPSHOT_FORMAT)
        return HeadRecord.read(upgraded_head(head))

    def to_bytes(self) -> bytes:
        """A line of JSON with the offset and all sizes, then the head and each part."""
        sizes = {name: len(part) for name, part in self.parts.items()}
        contents = CheckpointRecord(
            format=SNAPSHOT_FORMAT, offset=self.offset, head=len(self.head), parts=sizes
        )
        return b"".join((contents.model_dump_json().encode(), b"\n", self.head, *self.parts.values()))

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        start = data.index(b"\n") + 1
        format_of("a checkpoint", line := orjson.loads(data[:start]), SNAPSHOT_FORMAT)
        contents, pieces = CheckpointRecord.read(line), []
        for size in (contents.head, *contents.parts.values()):
            pieces.append(data[start : start + size])
            start += size
        return cls(contents.offset, pieces[0], dict(zip(contents.parts, pieces[1:], strict=True)))


class _Decompressing(Mapping[str, bytes]):
    """Parts that are decompressed as they are read, so that few are in memory at once."""

    def __init__(self, parts: Mapping[str, bytes]) -> None:
        self._parts = parts

    def __getitem__(self, name: str) -> bytes:
        return zlib.decompress(self._parts[name])

    def __iter__(self) -> Iterator[str]:
        return iter(self._parts)

    def __len__(self) -> int:
        return len(self._parts)
