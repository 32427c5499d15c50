"""Checks the records of `trades` and `fx`, a fetch at a time. A bad row costs none of the others."""

from contextlib import suppress
from functools import partial
from operator import attrgetter
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

from calc.errors import RecordError
from calc.inputs.fields import to_flag, to_pair
from calc.intraday.arrays import Ints
from calc.intraday.quotes import QuoteKind, pair_key, thinned, trade_key
from streams.ingest.checked_records import CheckedRecords, RecordValues
from streams.ingest.columns import RowErrors, positive, prices_of, read_each, to_array
from streams.ingest.plain_batches import plain_batches
from streams.ingest.quote_table import QuoteTable
from streams.ingest.reference_data import ReferenceData
from streams.ingest.rejects import unknown_instrument
from streams.wire.inputs import KINDS

_TRADE = ("time", "instrument", "price", "kind", "id", "cancelled")
_RATE = ("time", "pair", "rate", "bid", "ask")
# The cells of this much input stay in the processor's cache until they have become arrays.
_PIECE_BYTES = 96 << 10
# From here on, arrays find names quicker than a dict, whose keys lie all over the memory.
_MANY_NAMES = 300
Arrays = list[NDArray[Any]]


def check_trades(values: RecordValues, reference: ReferenceData, latest_ns: int) -> CheckedRecords:
    checked, parts = CheckedRecords(), list[Arrays]()
    for positions in _pieces(values):
        if batches := plain_batches(values, positions, reference, latest_ns):
            parts.append([batches.times, batches.numbers, batches.prices, *_plain_trades(len(batches.times))])
        for rest in [range(at, at + 1) for at in batches.others] if batches else [positions]:
            if table := QuoteTable(values, rest, _TRADE, checked, latest_ns):
                parts.append(_trades(table, reference))
    if parts:
        times, numbers, prices, kinds, ids = _joined(parts, checked)
        keys, zones = reference.keys.take(numbers), reference.zones.take(numbers)
        quotes = reference.time_zones.quotes(times, keys, prices, kinds, zones, ids)
        checked.quotes = thinned(quotes, reference.ranks.take(numbers))
    return checked


def check_rates(values: RecordValues, reference: ReferenceData, latest_ns: int) -> CheckedRecords:
    checked = CheckedRecords()
    tables = (QuoteTable(values, positions, _RATE, checked, latest_ns) for positions in _pieces(values))
    if parts := [_rates(table) for table in tables if table]:
        times, keys, prices = _joined(parts, checked)
        quotes = reference.time_zones.quotes(times, keys, prices, QuoteKind.FX, np.zeros_like(keys))
        checked.quotes = thinned(quotes)
    return checked


def _pieces(values: RecordValues) -> list[range]:
    """The positions of the records, in runs of about `_PIECE_BYTES`."""
    step = 1 + len(values) * _PIECE_BYTES // (sum(map(len, filter(None, values))) + 1)
    return [range(first, min(first + step, len(values))) for first in range(0, len(values), step)]


def _joined(parts: list[Arrays], checked: CheckedRecords) -> Arrays:
    """The columns of all parts, whose rows now count as accepted."""
    columns = parts[0] if len(parts) == 1 else list(map(np.concatenate, zip(*parts, strict=True)))
    checked.accepted = len(columns[0])
    checked.rejects.sort(key=attrgetter("position"))
    return columns


def _plain_trades(count: int) -> Arrays:
    """The kinds and ids of trades that state none."""
    return [np.full(count, QuoteKind.TRADE.value, np.uint16), np.zeros(count, np.uint32)]


def _trades(table: QuoteTable, reference: ReferenceData) -> Arrays:
    """The good rows' times, instruments by number, prices, kinds and ids."""
    prices, faults = table["price"], table.faults
    numbers = _instrument_numbers(table["instrument"], reference, faults)
    kinds, ids = _plain_trades(len(table))
    if "kind" in table and any(table["kind"]):
        cells = [cell or "trade" for cell in table["kind"]]
        kinds = read_each(cells, _kind, np.uint16, "kind", "bad_field", faults)
    if "id" in table:
        cells = ["" if cell is None else cell for cell in table["id"]]
        ids = read_each(cells, _trade_key, np.uint32, "id", "bad_field", faults)
    if "cancelled" in table and any(table["cancelled"]):
        cells = [cell or False for cell in table["cancelled"]]
        is_marked = read_each(cells, _is_marked, np.bool_, "cancelled", "bad_field", faults)
        kinds[is_marked & (kinds != QuoteKind.CANCEL.value)] = QuoteKind.CANCELLED.value
    if (is_cancel := kinds >= QuoteKind.CANCEL.value).any():
        prices = [1 if cancels else price for cancels, price in zip(is_cancel, prices, strict=True)]
        for place in np.flatnonzero(is_cancel & (ids == 0)).tolist():
            faults.setdefault(place, _without_id(kinds[place]))
    return table.good_rows(numbers, prices_of(prices, "price", faults), kinds, ids)


def _rates(table: QuoteTable) -> Arrays:
    """The good rows' times, pairs by key, and rates."""
    rates, faults = table["rate"], table.faults
    keys = read_each(
        table["pair"], lambda pair: pair_key(to_pair(pair)), np.int64, "pair", "bad_field", faults
    )
    if None in rates or "" in rates:
        sides = [_sides(*cells) for cells in zip(rates, table["bid"], table["ask"], strict=True)]
        return table.good_rows(keys, read_each(sides, _mid, np.float64, "rate", "bad_price", faults))
    return table.good_rows(keys, prices_of(rates, "rate", faults))


def _instrument_numbers(names: list[Any], reference: ReferenceData, faults: RowErrors) -> Ints:
    with suppress(KeyError, TypeError):
        numbers = None
        if len(names) >= _MANY_NAMES:
            numbers = reference.names.numbers([(orjson.dumps(names), len(names))])
        return to_array([reference.numbers[name] for name in names], np.int64) if numbers is None else numbers
    return read_each(
        names, partial(_instrument_number, reference), np.int64, "instrument", "bad_field", faults
    )


def _instrument_number(reference: ReferenceData, name: object) -> int:
    if not isinstance(name, str):
        raise ValueError(f"{name!r:.60} is not text")
    if name not in reference.numbers:
        raise unknown_instrument(name)
    return reference.numbers[name]


def _kind(cell: object) -> int:
    word = cell.strip().lower().replace(" ", "_") if isinstance(cell, str) else ""
    if word not in KINDS:
        raise ValueError(f"{cell!r:.60} is not one of {', '.join(KINDS)}")
    return KINDS[word]


def _trade_key(cell: object) -> int:
    if isinstance(cell, dict | list):
        return 0
    return trade_key(cell) if cell != "" else 0


def _is_marked(cell: object) -> bool:
    return to_flag(str(cell))


def _without_id(kind: int) -> RecordError:
    if kind == QuoteKind.CANCEL:
        return RecordError("id is missing: name the trade that is cancelled", "missing_field", "id")
    return RecordError("the trade is marked as cancelled, and is left out", "cancelled", "cancelled")


def _sides(rate: object, bid: object, ask: object) -> tuple[object, object] | None:
    if rate not in (None, ""):
        return rate, rate
    return None if bid is None or ask is None else (bid, ask)


def _mid(sides: tuple[object, object]) -> float:
    return float((positive(sides[0]) + positive(sides[1])) / 2)
