"""The journal's entries, and the handovers in which end-of-day gives the calculator its books."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import count
from typing import Any, Self
from zlib import crc32

import orjson

from calc.formats.journal import HandoverRecord
from calc.formats.upgrades import has_whole_books
from calc.inputs.records import Row
from calc.intraday.packed_book import PackedBook
from calc.intraday.quotes import NO_QUOTES, Quotes, joined


@dataclass(frozen=True, slots=True)
class Event:
    """A row of `events`, the time from which it counts, and its offset there (-1 if ingest added it)."""

    time_ns: int
    offset: int
    row: Row


@dataclass(frozen=True, slots=True)
class Frame:
    """What one input partition, the `source`, brought from `first_offset` up to `next_offset`.

    The source has sent all that it has up to and including `watermark_ns`.
    """

    source: str
    next_offset: int
    watermark_ns: int
    quotes: Quotes = field(default_factory=lambda: NO_QUOTES)
    events: tuple[Event, ...] = ()
    first_offset: int | None = None


@dataclass(frozen=True, slots=True)
class JournalEntry:
    """One record of the journal: frames of some of the `sources` that there are.

    Under the `wall` clock, continuous series may use quotes up to `eager_ns` without waiting for the rest.
    `topic_ids` tell a topic from an earlier one of its name, whose offsets say nothing about it.
    """

    frames: tuple[Frame, ...]
    sources: int = 1
    wall: bool = False
    eager_ns: int = 0
    topic_ids: dict[str, str] = field(default_factory=dict)

    @property
    def quotes(self) -> Quotes:
        return joined([frame.quotes for frame in self.frames])


@dataclass(frozen=True, slots=True)
class Handover:
    """Final books by series, numbered from 1. Many books take several handovers, all but the last `partial`.

    `next_ns` is the deadline for the next handover, and no window opens before it. While `pending`, an index
    waits for data, and its book may come at any sync point. `sync_points` counts those so far.
    """

    number: int
    next_ns: int
    sync_points: int
    pending: bool
    books: Mapping[str, PackedBook]
    partial: bool = False

    def pack(self) -> bytes:
        """A line of JSON for the handover, and one for each distinct section of its books."""
        lines: dict[bytes, int] = defaultdict(count().__next__)
        sections = [list(map(lines.__getitem__, book)) for book in self.books.values()]
        head = HandoverRecord(
            self.number, self.next_ns, self.sync_points, self.pending, [*self.books], self.partial, sections
        )
        return b"\n".join((orjson.dumps(list(head)), *lines))

    def written_out(self) -> list[Any]:
        """The head and each whole book as JSON values, whichever sections they share."""
        head = [self.number, self.next_ns, self.sync_points, self.pending, [*self.books], self.partial]
        return [head, *(orjson.loads(bytes(book)) for book in self.books.values())]

    @classmethod
    def unpack(cls, packed: bytes) -> Self:
        line, *lines = packed.split(b"\n")
        if has_whole_books(fields := orjson.loads(line)):
            head, each = HandoverRecord(*fields, sections=[]), map(PackedBook.of, lines)  # type: ignore[misc]
        else:
            head = HandoverRecord(*fields)
            each = map(PackedBook._make, (map(lines.__getitem__, numbers) for numbers in head.sections))
        books = dict(zip(head.series, each, strict=True))
        return cls(head.number, head.next_ns, head.sync_points, head.pending, books, head.partial)


def topic_of_source(source: str) -> str:
    return source.partition(":")[0]


def shard_of(index: str, shards: int) -> int:
    """The shard of a definition's id, or of one of its series."""
    return crc32(definition_of(index).encode()) % shards


def definition_of(index: str) -> str:
    return index.partition(".")[0]
