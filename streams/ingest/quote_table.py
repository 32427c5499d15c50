"""Records of `trades` or `fx` as columns of cells, with the way back from a bad row to its record."""

from bisect import bisect_right
from collections.abc import Sequence
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from calc.errors import RecordError
from streams.ingest.checked_records import CheckedRecords, RecordValues
from streams.ingest.columns import RowErrors, times_of
from streams.ingest.rejects import Reject, too_far_ahead
from streams.ingest.single_rows import Columns, single_rows
from streams.wire.inputs import is_heartbeat, read_object


class QuoteTable:
    """The rows of the records at some `positions`, and their `faults`.

    The first of the `names` is the time, and the second the subject: an instrument or a pair.
    """

    def __init__(
        self,
        values: RecordValues,
        positions: range,
        names: Sequence[str],
        checked: CheckedRecords,
        latest_ns: int,
    ) -> None:
        self.faults = RowErrors()
        self._values, self._names, self._checked, self._latest_ns = values, names, checked, latest_ns
        self._columns: Columns = {}
        self._size = 0
        # Of each record that has rows, the position. Unless each is one row, also the place of its first
        # row, and whether it is a batch.
        self._positions: Sequence[int] = positions
        self._starts: list[tuple[int, bool]] = []
        columns = single_rows(values[positions.start : positions.stop], names)
        if columns and names[1] in columns:
            self._take_single_rows(columns)
        else:
            self._take_any_records()

    def __len__(self) -> int:
        return self._size

    def __contains__(self, name: str) -> bool:
        return name in self._columns

    def __getitem__(self, name: str) -> list[Any]:
        return self._columns.get(name) or [None] * self._size

    def good_rows(self, *columns: NDArray[Any]) -> list[NDArray[Any]]:
        """The times and these columns, less the rows that have a fault. Those become rejects."""
        times = times_of(self["time"], self.faults)
        if times.max() > self._latest_ns:
            for place in np.flatnonzero(times > self._latest_ns).tolist():
                self.faults.setdefault(place, too_far_ahead(int(times[place])))
        if not self.faults:
            return [times, *columns]
        self._checked.rejects += [self._reject(*fault) for fault in sorted(self.faults.items())]
        return [np.delete(column, list(self.faults)) for column in (times, *columns)]

    def _take_single_rows(self, columns: Columns) -> None:
        subjects = columns[self._names[1]]
        if not all(subjects):
            self._positions = positions = list(self._positions)
            unnamed = (place for place, subject in enumerate(subjects) if subject is None)
            heartbeats = [place for place in unnamed if self._record_with_rows(positions[place]) is None]
            for place in reversed(heartbeats):
                for cells in (positions, *columns.values()):
                    del cells[place]
        self._columns, self._size = columns, len(subjects)

    def _take_any_records(self) -> None:
        positions, self._positions = self._positions, (kept := list[int]())
        for position in positions:
            if (record := self._record_with_rows(position)) is None:
                continue
            cells = {name: record[name] for name in self._names if name in record}
            lengths = {len(cell) for cell in cells.values() if type(cell) is list}
            if len(lengths) > 1:
                message = f"the columns have different lengths: {sorted(lengths)}"
                self._refuse(position, RecordError(message, "bad_batch"))
                continue
            kept.append(position)
            self._starts.append((self._size, bool(lengths)))
            count = lengths.pop() if lengths else 1
            for name in cells.keys() - self._columns.keys():
                self._columns[name] = [None] * self._size
            for name, column in self._columns.items():
                column += cell if type(cell := cells.get(name)) is list else [cell] * count
            self._size += count

    def _record_with_rows(self, position: int) -> dict[str, Any] | None:
        """The record, unless it is a heartbeat or cannot be read."""
        try:
            if not is_heartbeat(record := read_object(self._values[position])):
                return record
            self._checked.add_heartbeat(position, record, self._latest_ns)
        except RecordError as error:
            self._refuse(position, error)
        return None

    def _refuse(self, position: int, error: RecordError) -> None:
        self._checked.rejects.append(Reject(position, error, self._values[position] or b""))

    def _reject(self, place: int, error: RecordError) -> Reject:
        cells = ((name, self._columns[name][place]) for name in self._names if name in self)
        row = {name: cell for name, cell in cells if cell is not None}
        if not self._starts:
            return Reject(self._positions[place], error, row)
        at = bisect_right(self._starts, place, key=itemgetter(0)) - 1
        start, is_batch = self._starts[at]
        return Reject(self._positions[at], error, row, place - start if is_batch else None)
