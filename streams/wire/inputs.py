"""A record of an input topic: one JSON object, which is a heartbeat if it has only a time."""

from typing import Any

import orjson

from calc.errors import RecordError

LARGEST_INPUT_BYTES = 8 << 20


def read_object(value: bytes | None) -> dict[str, Any]:
    if value and len(value) > LARGEST_INPUT_BYTES:
        raise RecordError("too_large", f"the record is over {LARGEST_INPUT_BYTES >> 20} MB: split the batch")
    try:
        record = orjson.loads(value or b"")
    except orjson.JSONDecodeError as error:
        raise RecordError("not_json", f"the record is not JSON in UTF-8: {error}") from None
    if not isinstance(record, dict):
        raise RecordError("not_json", "the record is JSON, but not an object")
    return record


def is_heartbeat(record: dict[str, Any]) -> bool:
    return len(record) == 1 and "time" in record
