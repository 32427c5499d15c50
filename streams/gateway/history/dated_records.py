"""A series' compositions, adjustments, factors or analytics, by day."""

from datetime import date
from itertools import count

import orjson

from streams.wire.outputs import Record

_Key = tuple[str | int, ...]
# What Python spends on a record's key and its place in a dictionary.
_OVERHEAD_BYTES = 200


def fitted(text: bytes) -> bytes:
    """A copy to keep: orjson's buffers can be many times the length that a limit counts."""
    return bytes(memoryview(text))


class DatedRecords:
    """Records as JSON. A restated one replaces the first of its day, instrument, type and quantity."""

    def __init__(self) -> None:
        self._days: dict[date, dict[_Key, bytes]] = {}
        self._size_bytes = 0

    def __bool__(self) -> bool:
        return bool(self._days)

    def put(self, day: date, record: Record) -> None:
        records = self._days.setdefault(day, {})
        key, text = _key(record, records), fitted(orjson.dumps(record))
        self._size_bytes += len(text) - (len(records[key]) if key in records else -_OVERHEAD_BYTES)
        records[key] = text

    def days(self, first: date = date.min, last: date = date.max) -> list[date]:
        return sorted(day for day in self._days if first <= day <= last)

    def of(self, day: date) -> list[bytes]:
        return list(self._days[day].values())

    def trim(self, limit_bytes: int) -> None:
        """Drop the oldest days, but never the last."""
        while self._size_bytes > limit_bytes and len(self._days) > 1:
            dropped = self._days.pop(min(self._days))
            self._size_bytes -= sum(len(record) + _OVERHEAD_BYTES for record in dropped.values())


def _key(record: Record, known: dict[_Key, bytes]) -> _Key:
    """An adjustment that starts where another ended, such as a second dividend, is a further step."""
    subject = [record.get(name, "") for name in ("instrument", "type", "quantity")]
    if record.get("before") != record.get("after"):
        for step in count():
            if (*subject, step) not in known:
                break
            if orjson.loads(known[*subject, step])["after"] == record["before"]:
                return *subject, step + 1
    return *subject, 0
