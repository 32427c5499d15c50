"""Decodes Kafka's records into the hub, without those that a worker sent twice."""

import asyncio
import logging
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import groupby
from operator import itemgetter
from typing import Any

import orjson

from calc.errors import RecordError
from calc.inputs.listings import Instrument, Reference
from calc.inputs.records import parse_row, rows_of
from calc.outputs import Published, TickBatch
from calc.times import parse_time
from indextick.gateway.history.instruments import IDENTIFIERS
from indextick.gateway.history.series import FLAGS
from indextick.gateway.hub import Hub
from streams.wire.outputs import decode

log = logging.getLogger(__name__)

# Clients are written to between this many records.
_RECORDS_PER_TURN = 500
_TICK_FIELDS = itemgetter("index", "seq", "level", "flag", "representative")
_INSTRUMENTS, _REFERENCE = orjson.dumps(Instrument.table), orjson.dumps(Reference.table)
_NAMING_KEYS = list(map(orjson.dumps, ("name", *IDENTIFIERS)))
_UNREADABLE = (ValueError, KeyError, TypeError, AttributeError, ArithmeticError)


class OutputDecoder:
    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._numbers: dict[tuple[str, int, bytes], int] = {}

    async def publish(self, topic: str, records: Sequence[Any]) -> None:
        """Publish records of one partition to the hub. `topic` has no prefix."""
        for start in range(0, len(records), _RECORDS_PER_TURN):
            part = records[start : start + _RECORDS_PER_TURN]
            for output in self._read(topic, part):
                self._hub.publish(output)
            await asyncio.sleep(0)

    async def publish_names(self, records: Sequence[Any]) -> None:
        """Give the hub the instruments' names in records of `events`. It is for ingest to report faults."""
        for number, record in enumerate(records, 1):
            if record.value and _describes_instruments(record.value):
                self._hub.add_names(_instruments(record.value))
            if number % _RECORDS_PER_TURN == 0:
                await asyncio.sleep(0)

    def _read(self, topic: str, records: Sequence[Any]) -> list[Published]:
        """The new outputs in `records`. One that cannot be read is passed over alone, to stop no other."""
        try:
            if topic == "ticks":
                return _batches(records)
            if len(records) == 1:
                output = decode(topic, records[0].value)
                return [output] if self._is_new(topic, records[0]) else []
        except _UNREADABLE as error:
            if len(records) == 1:
                place = records[0].topic, records[0].partition, records[0].offset
                log.error("Passed over the record at %s[%d] offset %d: %.200r", *place, error, exc_info=True)
                return []
        return [output for record in records for output in self._read(topic, [record])]

    def _is_new(self, topic: str, record: Any) -> bool:
        """Whether the header `n`, a stage and a number that rises by partition, is new. Ticks use seq."""
        header = dict(record.headers).get("n")
        if header is None:
            return True
        stage, _, digits = header.partition(b":")
        key, number = (topic, record.partition, stage), int(digits)
        if number <= self._numbers.get(key, -1):
            return False
        self._numbers[key] = number
        return True


def _describes_instruments(value: bytes) -> bool:
    """Spares parsing all other records."""
    return _INSTRUMENTS in value or (_REFERENCE in value and any(key in value for key in _NAMING_KEYS))


def _instruments(value: bytes) -> Iterator[object]:
    with suppress(RecordError, *_UNREADABLE):
        table, rows = rows_of(orjson.loads(value))
        for cells in rows:
            with suppress(RecordError):
                yield parse_row(table, cells)


def _batches(records: Sequence[Any]) -> list[Published]:
    """Ticks in batches of one time: neighbours mostly share it, and it is the slow part to read."""
    batches: list[Published] = []
    for time, ticks in groupby((orjson.loads(record.value) for record in records), itemgetter("time")):
        indices, seqs, levels, flags, marks = zip(*map(_TICK_FIELDS, ticks), strict=True)
        if {*map(type, indices + levels)} != {str} or {*map(type, seqs)} != {int} or {*flags} - {*FLAGS}:
            raise ValueError("it is not a tick")
        batches.append(TickBatch(parse_time(time), indices, seqs, levels, flags, marks, ["UTC"] * len(seqs)))
    return batches
