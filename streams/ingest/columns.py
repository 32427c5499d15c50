"""Columns of trades and spot rates as arrays: at once where every cell is plain, else cell by cell."""

import re
import struct
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from calc.errors import RecordError
from calc.inputs.fields import LARGEST, to_number
from calc.intraday.arrays import Floats, Ints
from calc.times import DAY_NS, NEVER_NS, parse_time

# The first fault of each bad row, by its place in the columns.
RowErrors = dict[int, RecordError]

_NANOSECONDS = re.compile(r"[.,][0-9]{7}")
_SMALLEST, _LARGEST = 1e-59, float(LARGEST)
# Until then, a float of seconds holds each microsecond exactly.
_YEAR_2106_NS = 2**32 * 10**9


def to_array(numbers: Sequence[Any], dtype: type) -> NDArray[Any]:
    """Numbers as an array, quicker than `np.array`. Raises `struct.error` for text, and takes true for 1."""
    code = "d" if dtype is np.float64 else "q"
    return np.frombuffer(struct.Struct(f"{len(numbers)}{code}").pack(*numbers), dtype)


def are_times(times: Ints) -> bool:
    return bool(times.min() > 31 * DAY_NS and times.max() < NEVER_NS)


def are_prices(prices: Floats) -> bool:
    return bool(prices.min() >= _SMALLEST and prices.max() < _LARGEST)


def times_of(cells: Sequence[Any], faults: RowErrors) -> Ints:
    with suppress(struct.error):
        times = to_array(cells, np.int64)
        if are_times(times):
            return times
    with suppress(TypeError, ValueError, OverflowError):
        if not _NANOSECONDS.search(" ".join(cells)):
            moments = list(map(datetime.fromisoformat, cells))
            if all(map(attrgetter("tzinfo"), moments)):
                micros = np.rint(np.fromiter(map(datetime.timestamp, moments), np.float64, len(cells)) * 1e6)
                if micros.min() > 0 and micros.max() * 1000 < _YEAR_2106_NS:
                    return micros.astype(np.int64) * 1000
    return read_each(cells, parse_time, np.int64, "time", "bad_time", faults)


def prices_of(cells: Sequence[Any], column: str, faults: RowErrors) -> Floats:
    with suppress(TypeError, ValueError, OverflowError):
        try:
            prices = to_array(cells, np.float64)
        except struct.error:
            prices = to_array(list(map(float, cells)), np.float64)
        if are_prices(prices) and not any(
            cells[place] is True for place in (prices == 1).nonzero()[0].tolist()
        ):
            return prices
    return read_each(cells, lambda cell: float(positive(cell)), np.float64, column, "bad_price", faults)


def positive(cell: object) -> Any:
    if (number := to_number(cell)) <= 0:
        raise ValueError(f"{number} is not above zero")
    return number


def read_each(
    cells: Sequence[Any], read: Callable[[Any], Any], dtype: type, column: str, reason: str, faults: RowErrors
) -> NDArray[Any]:
    """Read a column cell by cell. A bad cell gives 0, and an entry in `faults`."""
    values: NDArray[Any] = np.zeros(len(cells), dtype)
    for place, cell in enumerate(cells):
        try:
            if cell is None:
                raise RecordError(f"{column} is missing", "missing_field", column)
            values[place] = read(cell)
        except RecordError as error:
            faults.setdefault(place, error)
        except ValueError as error:
            faults.setdefault(place, RecordError(f"{column}: {error}", reason, column))
    return values
