"""The value of many series' holdings, from subtotals that they share.

A subtotal is what some members of one quote currency are worth in that currency. Series with the same
holdings share those of the members that they price alike. Any other member, such as one on its ex-date, is in
subtotals of each return type's own. A series is a few subtotals, each times its rate, so no term is negative.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import count

import numpy as np

from calc.intraday.arrays import ALL, NO_INTS, Floats, Ints, Positions, Selection, pointers_of, spans
from calc.intraday.columns import Holdings, MatrixRow
from calc.intraday.sparse_sums import SparseSums, are_many
from calc.intraday.spot import SpotConversion

# Members that the same series have: their day, their columns among that day's, and their weights.
_Group = tuple[int, Positions, Floats]


class Subtotals:
    """Two sparse matrices: from prices to subtotals, and from these to series.

    `places` gives the column of each of a day's numbers, and `currencies` each column's. Rates go as
    `conversions` do. A subtotal is kept until one of its prices has `changed`, and is then summed afresh.
    """

    def __init__(
        self, rows: Sequence[MatrixRow], places: Mapping[int, Positions], currencies: Sequence[str]
    ) -> None:
        names, of_column = np.unique(np.array(currencies, np.str_), return_inverse=True)
        groups, groups_of_rows = _groups(rows)
        columns = np.concatenate([np.empty(0, np.int32), *(places[day].take(at) for day, at, _ in groups)])
        weights = np.concatenate([np.empty(0), *(weights for *_, weights in groups)])
        sizes = np.array([len(weights) for *_, weights in groups], np.int64)

        # Subtotals go by currency, as columns do. The prices in use then fit the processor's first cache.
        quoted = of_column.astype(np.int16).take(columns)
        cells = np.arange(len(groups)).repeat(sizes) + quoted * np.int64(len(groups))
        members = np.bincount(cells, minlength=len(names) * len(groups))
        order, used = quoted.argsort(kind="stable"), members > 0
        pointers = pointers_of(members[used])
        self._subtotals = SparseSums(weights.take(order), columns.take(order), pointers, len(currencies))

        by_group = used.reshape(len(names), len(groups)).T
        group, currency = by_group.nonzero()
        numbers = (used.cumsum() - 1).take(currency * len(groups) + group).astype(np.int32)
        counts = by_group.sum(axis=1)
        entries, lengths = (
            spans(pointers_of(counts), groups_of_rows.ravel()),
            counts[groups_of_rows].sum(axis=1),
        )
        self._series = SparseSums(
            np.ones(len(entries)), numbers.take(entries), pointers_of(lengths), self._subtotals.height
        )
        self.conversions, table, tables_of_rows = _conversions(rows, names.tolist())
        self._conversion = table[tables_of_rows.repeat(lengths), currency.take(entries)]
        self._width = len(currencies)
        self.changed(ALL)

    def set_rates(self, rates: Floats) -> None:
        rates.take(self._conversion, out=self._series.weights, mode="clip")

    def changed(self, columns: Selection) -> None:
        if isinstance(columns, slice) or self._subtotals.is_small:
            self._known: Floats | None = None
            self._changed: list[Ints] = []
            self._changes = 0
        elif self._known is not None:
            self._changed.append(columns)
            self._changes += len(columns) + 1
            if are_many(self._changes, self._width):
                self.changed(ALL)

    def values(self, prices: Floats, rows: Selection = ALL) -> Floats:
        """What each of `rows` is worth in its own currency."""
        if self._known is None:
            self._known = self._subtotals.sums(prices)
        elif self._changed:
            stale = self._subtotals.rows_holding(np.concatenate(self._changed))
            self._known[stale] = self._subtotals.sums(prices, stale)
            self._changed, self._changes = [], 0
        return self._series.sums(self._known, rows)

    def values_at(self, prices: Floats) -> Floats:
        """What all rows would be worth at other prices."""
        return self._series.sums(self._subtotals.sums(prices))

    def rows_holding(self, columns: Selection) -> Selection:
        """Rows that include all that hold one of `columns`."""
        if self._subtotals.is_small:
            return ALL
        return self._series.rows_holding(self._subtotals.rows_holding(columns))

    def count(self, columns: Ints) -> Ints:
        """How many of `columns` each row holds."""
        counts = self._subtotals.count(columns)
        (held,) = (counts > 0).nonzero()
        return self._series.count(held, counts.take(held))


def _groups(rows: Sequence[MatrixRow]) -> tuple[list[_Group], Ints]:
    """All groups, and each row's shared and own one. Rows that need no own have the first, an empty one."""
    variants: dict[Holdings, dict[int, MatrixRow]] = defaultdict(dict)
    for row in rows:
        variants[row.holdings][id(row.columns)] = row
    groups: list[_Group] = [(rows[0].day, np.empty(0, np.int32), np.empty(0))] if rows else []
    pairs: dict[int, tuple[int, int]] = {}
    for holdings, by_columns in variants.items():
        (first, *others), shared = by_columns.values(), len(groups)
        weights = holdings.multipliers * holdings.units
        if not others:
            groups.append((first.day, first.columns, weights))
            pairs[id(first.columns)] = shared, 0
            continue
        alike = np.logical_and.reduce([row.columns == first.columns for row in others])
        groups.append((first.day, first.columns[alike], weights[alike]))
        (own,) = (~alike).nonzero()
        for key, row in by_columns.items():
            pairs[key] = shared, len(groups)
            groups.append((row.day, row.columns[own], weights[own]))
    return groups, np.array([pairs[id(row.columns)] for row in rows] or NO_INTS).reshape(-1, 2)


def _conversions(
    rows: Sequence[MatrixRow], currencies: Sequence[str]
) -> tuple[list[SpotConversion | None], Ints, Ints]:
    """All conversions, a table of their positions by currency, and each row's line in it."""
    distinct = {id(row.conversions): row.conversions for row in rows}
    lines = {key: line for line, key in enumerate(distinct)}
    positions: dict[SpotConversion | None, int] = defaultdict(count().__next__)
    table = [positions[each.get(name)] for each in distinct.values() for name in currencies]
    return (
        list(positions),
        np.array(table, np.int64).reshape(len(distinct), len(currencies)),
        np.array([lines[id(row.conversions)] for row in rows], np.int64),
    )
