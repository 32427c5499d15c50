"""The records of the output topics: JSON objects keyed by series, with decimals as text."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Any

import orjson
from pydantic import TypeAdapter

from calc.arithmetic import plain
from calc.outputs import (
    Adjustment,
    Alert,
    Analytics,
    Composition,
    Factors,
    Level,
    Listing,
    Notice,
    Published,
    PublishedBook,
    Tick,
    TickBatch,
)
from calc.times import format_time, parse_time

Record = dict[str, Any]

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
# Records use the names of the output files' columns.
_RENAMED = {"time_ns": "time", "close_due_ns": "close_due", "yield_percent": "yield"}


def topic_of(output: Published) -> str:
    """The topic, without its prefix. Settlement prices have their own, so that none passes for a close."""
    if isinstance(output, Level) and output.kind == "settlement":
        return "settlements"
    return _TOPICS[type(output)]


def encode(output: Published) -> tuple[list[bytes], list[bytes]]:
    """The keys and the values of an output's records."""
    if isinstance(output, TickBatch):
        return [index.encode() for index in output.indices], list(map(orjson.dumps, tick_records(output)))
    if isinstance(output, PublishedBook) and output.packed:
        # Spliced, because a book is large and is JSON already.
        head = orjson.dumps({"status": output.status, "offset": output.offset})
        return [output.index.encode()], [head[:-1] + b"," + output.packed[1:]]
    return [output.index.encode()], [orjson.dumps(record_of(output))]


def decode(topic: str, value: bytes) -> Published:
    """Read one record back. A tick comes as a batch of one, in UTC."""
    record = orjson.loads(value)
    if topic == "ticks":
        columns = ([record[name]] for name in ("index", "seq", "level", "flag", "representative"))
        return TickBatch(parse_time(record["time"]), *columns, ["UTC"])  # type: ignore[call-arg]
    if topic == "books":
        status, offset = record.pop("status"), record.pop("offset")
        packed = orjson.dumps(record) if "members" in record else b""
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


def record_of(output: Published | Tick) -> Record:
    """The JSON-safe record of one tick, or of any output but a batch of ticks."""
    if isinstance(output, Tick):
        one = [output.index], [output.seq], [output.level], [output.flag], [output.representative]
        return tick_records(TickBatch(output.time_ns, *one, [output.timezone]))[0]
    if isinstance(output, PublishedBook):
        head = {"status": output.status, "offset": output.offset, "index": output.index}
        return head | {"date": output.date.isoformat()} | orjson.loads(output.packed or b"{}")  # type: ignore[no-any-return]
    record: Record = _jsonable(output)
    return record


def output_of(topic: str, record: Mapping[str, Any]) -> Published:
    """The reverse of `record_of`, for every topic but `ticks` and `books`."""
    values = dict(record)
    for name, renamed in _RENAMED.items():
        if renamed in values:
            value = values.pop(renamed)
            values[name] = (parse_time(value) if value else 0) if name.endswith("_ns") else value
    output: Published = _adapter(topic).validate_python(values)
    return output


@cache
def _adapter(topic: str) -> TypeAdapter[Any]:
    return TypeAdapter(_KINDS[topic])


def _jsonable(value: Any, name: str = "") -> Any:
    if name.endswith("_ns"):
        return format_time(value) if value else None
    if isinstance(value, Decimal):
        return plain(value)
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, Mapping):
        return {key: plain(item) if isinstance(item, Decimal) else item for key, item in value.items()}
    if isinstance(value, tuple):
        return [_jsonable(item) for item in value]
    if is_dataclass(value):
        names = (field.name for field in fields(value))
        return {_RENAMED.get(name, name): _jsonable(getattr(value, name), name) for name in names}
    return value
