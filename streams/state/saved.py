"""A stage's state as it is stored: JSON, compressed, with the journal offset that it belongs to."""

import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

import orjson

from streams.wire.journal import check_format

FORMAT = 1


def squeezed(data: bytes) -> bytes:
    return zlib.compress(data, 1)


def pack_head(head: Mapping[str, Any]) -> bytes:
    return squeezed(orjson.dumps({"format": FORMAT, **head}))


@dataclass(frozen=True, slots=True)
class Saved:
    """The state after every journal record before `offset`. `head` and `parts` are compressed."""

    offset: int
    head: bytes
    parts: Mapping[str, bytes]

    def opened(self) -> tuple[dict[str, Any], Mapping[str, bytes]]:
        head: dict[str, Any] = orjson.loads(zlib.decompress(self.head))
        check_format("a snapshot", head.get("format"), FORMAT)
        return head, _Unpacking(self.parts)

    def to_bytes(self) -> bytes:
        """A line of JSON with the offset and all sizes, then the head and each part."""
        sizes = {name: len(part) for name, part in self.parts.items()}
        contents = {"format": FORMAT, "offset": self.offset, "head": len(self.head), "parts": sizes}
        return b"".join((orjson.dumps(contents), b"\n", self.head, *self.parts.values()))

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        start = data.index(b"\n") + 1
        contents = orjson.loads(data[:start])
        check_format("a checkpoint", contents.get("format"), FORMAT)
        pieces = []
        for size in (contents["head"], *contents["parts"].values()):
            pieces.append(data[start : start + size])
            start += size
        return cls(contents["offset"], pieces[0], dict(zip(contents["parts"], pieces[1:], strict=True)))


class _Unpacking(Mapping[str, bytes]):
    def __init__(self, parts: Mapping[str, bytes]) -> None:
        self._parts = parts

    def __getitem__(self, name: str) -> bytes:
        return zlib.decompress(self._parts[name])

    def __iter__(self) -> Iterator[str]:
        return iter(self._parts)

    def __len__(self) -> int:
        return len(self._parts)
