"""A sparse matrix that is also quick for a few of its rows or columns."""

import numpy as np

from calc.intraday.arrays import ALL, Floats, Ints, Positions, Selection, spans

# Gathering a row's entries costs about this many times as much as streaming through them.
_GATHER_COST = 8
_SMALL_MATRIX = 20_000


def are_many(some: int, among: int) -> bool:
    """Whether it is quicker to go through all than to pick `some`."""
    return some * _GATHER_COST > among


class SparseSums:
    """Each row is a sum of `weights` times inputs, and has at least one. The weights may be overwritten."""

    def __init__(self, weights: Floats, columns: Positions, pointers: Ints, width: int) -> None:
        self.weights, self.height = weights, len(pointers) - 1
        self._columns, self._pointers, self._sizes = columns, pointers, np.diff(pointers)
        self._held_by, self._holders = np.zeros(width + 1, np.int64), columns
        if self.height:
            # Slow to import, and a run without ticks never needs it.
            from scipy.sparse import csr_array

            self._csr = csr_array((weights, columns, pointers.astype(np.int32)), (self.height, width))
            self.weights, by_column = self._csr.data, self._csr.tocsc()
            self._held_by, self._holders = by_column.indptr.astype(np.int64), by_column.indices

    @property
    def is_small(self) -> bool:
        return len(self.weights) <= _SMALL_MATRIX

    def sums(self, inputs: Floats, rows: Selection = ALL) -> Floats:
        if not self.height or not (isinstance(rows, slice) or len(rows)):
            return np.empty(0)
        if isinstance(rows, slice) or self.is_small or are_many(len(rows), self.height):
            sums: Floats = self._csr @ inputs
            return sums[rows]
        entries, sizes = spans(self._pointers, rows), self._sizes[rows]
        terms = inputs.take(self._columns.take(entries))
        terms *= self.weights.take(entries)
        return np.add.reduceat(terms, sizes.cumsum() - sizes)

    def rows_holding(self, columns: Selection) -> Selection:
        """Rows that include all that hold one of `columns`: just those where that is quicker, else all."""
        if isinstance(columns, slice) or are_many(len(columns), len(self._held_by) - 1):
            return ALL
        holders = self._holders.take(spans(self._held_by, columns)).astype(np.int64)
        if are_many(len(holders), self.height):
            return ALL
        if len(columns) > 1:
            holders.sort()
            # A tenth of the time of `np.unique`, for the few that one trade touches.
            if (repeated := holders[1:] == holders[:-1]).any():
                return np.delete(holders, np.flatnonzero(repeated))
        return holders

    def count(self, columns: Ints, times: Ints | None = None) -> Ints:
        """How many of `columns` each row holds, where each counts so many `times`."""
        holders = self._holders.take(spans(self._held_by, columns))
        weights = None if times is None else times.repeat(self._held_by[columns + 1] - self._held_by[columns])
        return np.bincount(holders, weights, self.height).astype(np.int64, copy=False)
