"""A series' compositions, adjustments, factors or analytics, by day."""

from datetime import date

# What Python spends on a record's key and its place in a dictionary.
_OVERHEAD_BYTES = 150


class DatedRecords:
    """Records as JSON. One replaces another of the same day and key, as after a restatement."""

    __slots__ = ("_days", "_size_bytes")

    def __init__(self) -> None:
        self._days: dict[date, dict[object, bytes]] = {}
        self._size_bytes = 0

    def put(self, day: date, key: object, record: bytes) -> None:
        records = self._days.setdefault(day, {})
        self._size_bytes += len(record) - (len(records[key]) if key in records else -_OVERHEAD_BYTES)
        records[key] = record

    def days(self, first: date = date.min, last: date = date.max) -> list[date]:
        return sorted(day for day in self._days if first <= day <= last)

    def of(self, day: date) -> list[bytes]:
        return list(self._days[day].values())

    def trim(self, limit_bytes: int) -> None:
        """Drop the oldest days, but never the last."""
        while self._size_bytes > limit_bytes and len(self._days) > 1:
            dropped = self._days.pop(min(self._days))
            self._size_bytes -= sum(len(record) + _OVERHEAD_BYTES for record in dropped.values())
