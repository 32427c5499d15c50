"""Reads batches of trades that have only times, instruments and prices, all of them good, into arrays."""

import struct
from collections.abc import Sequence
from typing import Any, NamedTuple

import msgspec
import numpy as np

from calc.intraday.arrays import Floats, Ints
from streams.ingest.columns import are_prices, are_times, to_array
from streams.ingest.reference_data import ReferenceData
from streams.wire.inputs import LARGEST_INPUT_BYTES


class _Record(msgspec.Struct, forbid_unknown_fields=True, gc=False):
    """A batch or a heartbeat. The names stay text: to make and look up an object for each costs the most."""

    time: list[int] | int | str
    instrument: msgspec.Raw = msgspec.Raw()
    price: list[float] = msgspec.field(default_factory=list)


_read = msgspec.json.Decoder(_Record).decode


class PlainBatches(NamedTuple):
    """The batches' rows, with instruments by number. The records at `others` name no instrument."""

    times: Ints
    numbers: Ints
    prices: Floats
    others: list[int]


def plain_batches(
    values: Sequence[Any], positions: range, reference: ReferenceData, latest_ns: int
) -> PlainBatches | None:
    """The records at `positions`, or `None` if any needs a closer look."""
    try:
        records: dict[int, Any] = {at: _read(values[at]) for at in positions}
        batches = [record for record in records.values() if record.instrument]
        if not batches or not all(_is_plain(values[at]) for at in positions):
            return None
        if any(type(batch.time) is not list or len(batch.time) != len(batch.price) for batch in batches):
            return None
        times = np.concatenate([to_array(batch.time, np.int64) for batch in batches])
        prices = np.concatenate([to_array(batch.price, np.float64) for batch in batches])
    except (TypeError, ValueError, msgspec.DecodeError, struct.error, RecursionError):
        return None
    numbers = reference.names.numbers([(batch.instrument, len(batch.price)) for batch in batches])
    if numbers is None or not are_times(times) or times.max() > latest_ns or not are_prices(prices):
        return None
    return PlainBatches(
        times, numbers, prices, [at for at, record in records.items() if not record.instrument]
    )


def _is_plain(value: bytes) -> bool:
    """Nothing would check a first column of instruments that a second replaces. An escape can hide one."""
    return len(value) <= LARGEST_INPUT_BYTES and value.count(b"instrument") <= 1 and b"\\" not in value
