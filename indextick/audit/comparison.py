"""One stream of published records, held against the recomputed ones as these come."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from hashlib import blake2b
from typing import IO, Any

import orjson

from calc.engine.journal import Handover
from calc.formats.upgrades import has_whole_books
from calc.intraday.packed_book import unpack_book
from indextick.audit.recomputation import AuditError, Stream
from indextick.audit.topic_record import EXPIRED, TopicRecord
from streams.agents.late_books_alert import STAGE as LATE_BOOKS
from streams.runtime.printable import printable
from streams.wire.outputs import decode

_DIGEST_BYTES = 8
_COMPACTED = "directory"
_WITH_MESSAGES = ("notices", "alerts")
# Objects whose keys are data, such as instruments, and not fields that a release could have added.
_KEYED_BY_DATA = ("weights", "fixings", "identifiers", "spin_offs", "exchanges")
_NAMING = ("index", "date", "time", "seq", "version", "instrument", "type", "quantity", "kind")
_EXCERPT_BYTES = 200


class Comparison:
    """Checks that each recomputed record was published, once or in identical repeats, and no other.

    `start` records were made before the recomputation began, and the workers vouch for `owed` in all. A
    repeat can come any time later, so each record leaves a digest in the file `digests`, not in memory.
    """

    def __init__(
        self, stream: Stream, records: Iterator[TopicRecord], start: int, owed: int, digests: IO[bytes]
    ):
        self.tally: Counter[str] = Counter()
        self._stage, self._topic = stream
        self._records, self._start, self._owed, self._digests = records, start, owed, digests
        self._ahead: TopicRecord | None = None
        self._first = self._last = 0
        self._after_loss = False

    def expect(self, number: int, key: bytes, value: bytes, only_published_keys: bool = False) -> None:
        """Compare the next record. Another release wrote fewer keys, so `only_published_keys` then count."""
        record = self._next()
        if record and record.number == number:
            if (record.key, record.value) != (key, value):
                self._compare(record, key, value, only_published_keys)
            self.tally["agreed"] += 1
            self._accept(record)
        elif self._after_loss or (record and self._topic == _COMPACTED):
            self.tally["expired"] += 1
        elif record or number <= self._owed:
            found = f", and offset {record.offset} has {self._stage}:{record.number}" if record else ""
            message = f"{self._topic} ({self._stage}:{number}): {_named(value)} is missing{found}"
            raise AuditError(message, "record_missing", topic=self._topic, number=number)
        else:
            self.tally["awaited"] += 1

    def finish(self) -> None:
        if record := self._next():
            raise self._extra(record)

    def _compare(self, record: TopicRecord, key: bytes, value: bytes, only_published_keys: bool) -> None:
        published, recomputed = _parsed(record.value), _parsed(value)
        has_message = self._topic in _WITH_MESSAGES and isinstance(published, dict)
        if has_message:
            published["message"] = recomputed["message"]
        if only_published_keys and self._is_whole(record):
            recomputed = _cut_to(published, recomputed)
        if published != recomputed or record.key != key or not (has_message or only_published_keys):
            what = f"{_named(value)} differs: {_difference(published, recomputed)}"
            raise self._fault(record, what, "record_differs")

    def _is_whole(self, record: TopicRecord) -> bool:
        """Whether a record has all the fields of some format."""
        try:
            output = (
                Handover.unpack(record.value)
                if self._topic == "handovers"
                else decode(self._topic, record.value)
            )
            books = (
                output.books.values() if isinstance(output, Handover) else [getattr(output, "packed", b"")]
            )
            return all(map(unpack_book, filter(None, books)))
        except (ValueError, LookupError, TypeError):
            return False

    def _next(self) -> TopicRecord | None:
        """The next record that is no repeat, and was made since the start."""
        while self._ahead is None and (record := next(self._records, None)):
            if record.stage == EXPIRED:
                self._after_loss = True
            elif (record.stage, self._topic) == (LATE_BOOKS, "alerts"):
                continue
            elif record.stage != self._stage or record.number < 1:
                raise self._extra(record)
            elif record.number <= self._last:
                self._check_repeat(record)
            elif record.number <= self._start:
                self._accept(record)
            else:
                self._ahead = record
        return self._ahead

    def _accept(self, record: TopicRecord) -> None:
        self._first = self._first or record.number
        if record.number != self._last + 1:
            self._seek(record.number)
        self._digests.write(_digest(record))
        self._last, self._ahead, self._after_loss = record.number, None, False

    def _check_repeat(self, record: TopicRecord) -> None:
        if record.number >= self._first:
            self._seek(record.number)
            known = self._digests.read(_DIGEST_BYTES)
            self._seek(self._last + 1)
            if any(known) and known != _digest(record):
                raise self._fault(
                    record, f"a second, different record has this number: {_quoted(record)}", "repeat_differs"
                )
        self.tally["repeated"] += 1

    def _seek(self, number: int) -> None:
        self._digests.seek((number - self._first) * _DIGEST_BYTES)

    def _extra(self, record: TopicRecord) -> AuditError:
        return self._fault(
            record, f"this record is extra to the journal's: {_quoted(record)}", "record_extra"
        )

    def _fault(self, record: TopicRecord, what: str, code: str) -> AuditError:
        number = f"{record.stage}:{record.number}" if record.stage else "no number"
        message = printable(f"{self._topic}, offset {record.offset} ({number}): {what}")
        return AuditError(message, code, topic=self._topic, offset=record.offset)


def _digest(record: TopicRecord) -> bytes:
    return blake2b(record.key + b"\n" + record.value, digest_size=_DIGEST_BYTES).digest()


def _quoted(record: TopicRecord) -> str:
    return record.value[:_EXCERPT_BYTES].decode(errors="replace")


def _parsed(value: bytes) -> Any:
    """A record's JSON; for a handover, which has several lines, its head and its whole books."""
    try:
        lines = [orjson.loads(line) for line in value.split(b"\n")]
    except orjson.JSONDecodeError:
        return value.decode(errors="replace")
    with suppress(ValueError, LookupError, TypeError):
        if isinstance(lines[0], list) and not has_whole_books(lines[0]):
            lines = Handover.unpack(value).written_out()
    return lines[0] if len(lines) == 1 else lines


def _named(value: bytes) -> str:
    record = _parsed(value)
    if not isinstance(record, dict):
        return "a handover of books"
    named = (f"{name} {record[name]}" for name in _NAMING if record.get(name))
    return ", ".join(named).removeprefix("index ")


def _cut_to(published: Any, recomputed: Any) -> Any:
    """`recomputed` without the fields that `published` lacks, at any depth."""
    if isinstance(published, dict) and isinstance(recomputed, dict):
        shared = {key: value for key, value in recomputed.items() if key in published}
        return {
            k: value if k in _KEYED_BY_DATA else _cut_to(published[k], value) for k, value in shared.items()
        }
    if isinstance(published, list) and isinstance(recomputed, list) and len(published) == len(recomputed):
        return list(map(_cut_to, published, recomputed))
    return recomputed


def _difference(found: Any, wanted: Any) -> str:
    path = []
    if found == wanted:
        return "the values agree, but not the key or the way in which they are written"
    while type(found) is type(wanted) and isinstance(found, dict | list):
        if isinstance(found, list):
            found, wanted = dict(enumerate(found)), dict(enumerate(wanted))
        name = next(name for name in (*wanted, *found) if found.get(name, ...) != wanted.get(name, ...))
        path.append(str(name))
        found, wanted = found.get(name, "nothing"), wanted.get(name, "nothing")
    found, wanted = str(found)[:_EXCERPT_BYTES], str(wanted)[:_EXCERPT_BYTES]
    return f"{'.'.join(path) or 'it'} was published as {found}, and the journal gives {wanted}"
