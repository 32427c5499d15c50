"""The records of the output topics: JSON objects keyed by series, with decimals as text."""

from dataclasses import replace
from datetime import date
from functools import lru_cache
from typing import Any

import orjson

from calc.formats import outputs as formats
from calc.formats.record import Classes
from calc.formats.upgrades import upgraded_output
from calc.outputs import (
    Adjustment,
    Alert,
    Analytics,
    Composition,
    Factors,
    Level,
    Listing,
    Mover,
    Notice,
    Published,
    PublishedBook,
    Tick,
    TickBatch,
    Upcoming,
    Withdrawal,
)
from calc.times import format_time, parse_time

Record = dict[str, Any]

# The working class of each kind of record.
CLASSES: Classes = {
    formats.LevelRecord: Level,
    formats.CompositionRecord: Composition,
    formats.AdjustmentRecord: Adjustment,
    formats.FactorsRecord: Factors,
    formats.AnalyticsRecord: Analytics,
    formats.WithdrawalRecord: Withdrawal,
    formats.NoticeRecord: Notice,
    formats.AlertRecord: Alert,
    formats.MoverRecord: Mover,
    formats.ListingRecord: Listing,
    formats.UpcomingRecord: Upcoming,
}
_RECORDS = {kind: record for record, kind in CLASSES.items()}
_KINDS: dict[str, type] = {
    "ticks": TickBatch,
    "levels": Level,
    "settlements": Level,
    "books": PublishedBook,
    "alerts": Alert,
    "notices": Notice,
    "compositions": Composition,
    "adjustments": Adjustment,
    "factors": Factors,
    "analytics": Analytics,
    "directory": Listing,
}
OUTPUT_TOPICS = tuple(_KINDS)
_TOPICS = {kind: topic for topic, kind in reversed(_KINDS.items())}


def topic_of(output: Published) -> str:
    """The topic, without its prefix. Settlement prices have their own, so that none passes for a close."""
    if isinstance(output, Level) and output.kind == "settlement":
        return "settlements"
    if isinstance(output, Withdrawal):
        return output.withdrawn
    return _TOPICS[type(output)]


def encode(output: Published) -> tuple[list[bytes], list[bytes]]:
    """The keys and the values of an output's records."""
    if isinstance(output, TickBatch):
        return list(map(str.encode, output.indices)), _tick_values(output)
    if isinstance(output, PublishedBook):
        if not output.packed:
            return [output.index.encode()], [orjson.dumps(record_of(output) | {"packed": {}})]
        # Spliced, because a book is large and is JSON already.
        head = orjson.dumps({"status": output.status, "offset": output.offset})
        return [output.index.encode()], [head[:-1] + b"," + output.packed[1:]]
    if isinstance(output, Listing) and output.upcoming:
        # Spliced, because the indices of a share all list its coming actions. Quotes within text are escaped.
        (bare,), items = encode(replace(output, upcoming=()))[1], b",".join(map(_upcoming, output.upcoming))
        return [output.index.encode()], [bare.replace(b'"upcoming":[]', b'"upcoming":[%b]' % items)]
    return [output.index.encode()], [_RECORDS[type(output)].of(output).model_dump_json().encode()]


def decode(topic: str, value: bytes) -> Published:
    """Read one record back. A tick comes as a batch of one, in UTC."""
    record = orjson.loads(value)
    if topic == "ticks":
        columns = ([record[name]] for name in ("index", "seq", "level", "flag", "representative"))
        return TickBatch(parse_time(record["time"]), *columns, ["UTC"])  # type: ignore[call-arg]
    if topic == "books":
        status, offset = record.pop("status"), record.pop("offset")
        # A copy, since what orjson returns keeps a buffer of several times its size, and books are held.
        packed = bytes(memoryview(orjson.dumps(record))) if "members" in record else b""
        return PublishedBook(date.fromisoformat(record["date"]), record["index"], status, offset, packed)
    return output_of(topic, record)


def tick_records(batch: TickBatch) -> list[Record]:
    times = {timezone: format_time(batch.time_ns, timezone) for timezone in set(batch.timezones)}
    columns = batch.timezones, batch.indices, batch.seqs, batch.levels, batch.flags, batch.representative
    return [
        {
            "time": times[zone],
            "index": index,
            "seq": seq,
            "level": level,
            "flag": flag,
            "representative": mark,
        }
        for zone, index, seq, level, flag, mark in zip(*columns, strict=True)
    ]


def _tick_values(batch: TickBatch) -> list[bytes]:
    """`tick_records` as JSON, in a third of the time. Only a series' name can hold what needs escaping."""
    times = {timezone: format_time(batch.time_ns, timezone) for timezone in set(batch.timezones)}
    columns = batch.timezones, batch.indices, batch.seqs, batch.levels, batch.flags, batch.representative
    return [
        f'{{"time":"{times[zone]}","index":{_quoted(index)},"seq":{seq},"level":"{level}","flag":"{flag}",'
        f'"representative":{"true" if mark else "false"}}}'.encode()
        for zone, index, seq, level, flag, mark in zip(*columns, strict=True)
    ]


@lru_cache(maxsize=1 << 16)
def _upcoming(item: Upcoming) -> bytes:
    return formats.UpcomingRecord.of(item).model_dump_json().encode()


@lru_cache(maxsize=1 << 17)
def _quoted(name: str) -> str:
    return orjson.dumps(name).decode()


def record_of(output: Published | Tick) -> Record:
    """The JSON-safe record of one tick, or of any output but a batch of ticks."""
    if isinstance(output, Tick):
        one = [output.index], [output.seq], [output.level], [output.flag], [output.representative]
        return tick_records(TickBatch(output.time_ns, *one, [output.timezone]))[0]
    if isinstance(output, PublishedBook):
        head = {"status": output.status, "offset": output.offset, "index": output.index}
        return head | {"date": output.date.isoformat()} | orjson.loads(output.packed or b"{}")  # type: ignore[no-any-return]
    return _RECORDS[type(output)].of(output).written()


def output_of(topic: str, record: Record) -> Published:
    """The reverse of `record_of`, for every topic but `ticks` and `books`."""
    kind = _RECORDS[Withdrawal if "withdrawn" in record else _KINDS[topic]]
    output: Published = kind.read(upgraded_output(topic, record)).restored(CLASSES)
    return output
