"""Turns fetched input records into the journal's frames, and sends those that are bad to `rejects`."""

import asyncio
import time
from collections.abc import Iterator
from dataclasses import replace

from calc.engine.journal import Frame, JournalEntry, topic_of_source
from calc.engine.sequencer import START_NS
from calc.inputs.calendars import CalendarRow
from calc.times import to_datetime
from streams.ingest.checked_records import CheckedRecords
from streams.ingest.events import check_events
from streams.ingest.events_follower import EventsFollower
from streams.ingest.quotes import check_rates, check_trades
from streams.ingest.reference_data import ROWS_NEEDING_CALENDARS
from streams.ingest.source import InputSource
from streams.kafka.fetched_values import FetchedValues
from streams.kafka.partition_writer import PartitionWriter
from streams.monitor.activity import REJECTS, ROWS
from streams.wire.journal import encode_entry

_CHECKS = {"trades": check_trades, "fx": check_rates, "events": check_events}
_UNKNOWN = ("unknown_instrument", "unknown_index")
_ENTRY_BYTES = 8 << 20


class Framer:
    def __init__(self, follower: EventsFollower, rejects: PartitionWriter) -> None:
        self._follower, self._reference, self._rejects = follower, follower.reference_data, rejects
        self._calendar_year = 0

    async def frame(self, source: InputSource, records: FetchedValues, next_offset: int) -> Frame | None:
        """The records as a frame. `next_offset` may lie beyond the last, past a transaction's markers."""
        topic = topic_of_source(source.name)
        checked = await self._checked(topic, source, records) if records else CheckedRecords()
        calendars = await self._calendars(source, checked) if topic == "events" else []
        return source.frame(checked, records.offsets, next_offset, time.time_ns(), calendars)

    async def _checked(self, topic: str, source: InputSource, records: FetchedValues) -> CheckedRecords:
        values, now_ns = records.values, time.time_ns()
        if topic == "events":
            await self._follower.catch_up()
        checked = _CHECKS[topic](values, self._reference, source.latest_ns(now_ns))
        if any(reject.error.code in _UNKNOWN for reject in checked.rejects):
            known = self._follower.next_offset
            await self._follower.catch_up()
            if self._follower.next_offset > known:
                checked = _CHECKS[topic](values, self._reference, source.latest_ns(now_ns))
        ROWS.labels(topic).inc(checked.accepted)
        for reject in checked.rejects:
            REJECTS.labels(topic, reject.error.code).inc()
            at, offset = records.at, records.offsets[reject.position]
            self._rejects.send(reject.encode(at.topic, at.partition, offset, now_ns))
            if self._rejects.full:
                await self._rejects.flush()
        return checked

    async def _calendars(self, source: InputSource, checked: CheckedRecords) -> list[CalendarRow]:
        """The calendars for a frame that may need them. Each gets all: a reader may drop any as a repeat."""
        today = to_datetime(max(time.time_ns(), source.watermark_ns)).date()
        has_new_needs = any(isinstance(row, ROWS_NEEDING_CALENDARS) for _, row in checked.rows)
        if today.year == self._calendar_year and not has_new_needs:
            return []
        self._calendar_year = today.year
        return await asyncio.to_thread(self._reference.calendars, today)


def journal_records(entry: JournalEntry) -> Iterator[bytes]:
    """The entry as one record, or if it is too large, as several that split no input record."""
    value = encode_entry(entry)
    halves = _split_frames(entry.frames) if len(value) > _ENTRY_BYTES else None
    if halves is None:
        yield value
    for frames in halves or ():
        yield from journal_records(replace(entry, frames=frames))


def _split_frames(frames: tuple[Frame, ...]) -> tuple[tuple[Frame, ...], tuple[Frame, ...]] | None:
    if len(frames) > 1:
        return frames[: len(frames) // 2], frames[len(frames) // 2 :]
    offsets = sorted({event.offset for event in frames[0].events if event.offset >= 0})
    if len(offsets) < 2:
        return None
    middle, events = offsets[len(offsets) // 2], frames[0].events
    first = Frame(frames[0].source, middle, START_NS, events=tuple(e for e in events if e.offset < middle))
    return (first,), (replace(frames[0], events=tuple(e for e in events if not 0 <= e.offset < middle)),)
