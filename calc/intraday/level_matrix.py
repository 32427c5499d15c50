"""All books of a pipeline as one matrix: its rows are series, and its columns have prices."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from decimal import Decimal
from itertools import repeat

import numpy as np

from calc.arithmetic import from_float, round_half_up
from calc.book import Book
from calc.intraday.arrays import ALL, NO_INTS, Bools, Floats, Ints, Positions, Selection, pointers_of, spans
from calc.intraday.columns import NO_ROUNDING, ColumnKey, DayColumns, MatrixRow
from calc.intraday.exact import MemberValue, level_of, member_values
from calc.intraday.last_price_cache import LastPriceCache, prices_at
from calc.intraday.packed_book import opening_count, unpack_book
from calc.intraday.quotes import instrument_key
from calc.intraday.sparse_sums import are_many
from calc.intraday.spot import Spot, rates_of
from calc.intraday.subtotals import Subtotals
from calc.times import EARLIEST_NS

_EPSILON = 2.0**-52
# Beyond the additions, a term is rounded at most this often on its way from decimals to the sum.
_OTHER_ROUNDINGS = 16


class LevelMatrix:
    """The matrix with each column's price. Levels are summed afresh, so they cannot drift."""

    def __init__(
        self,
        rows: Sequence[MatrixRow],
        days: Mapping[int, DayColumns],
        last_prices: LastPriceCache,
        spot: Spot,
    ) -> None:
        self.rows = rows
        self._last_prices, self._spot = last_prices, spot
        self._days: dict[int, slice] = {}
        # By day, the column of each of its numbers. Those of one currency are put side by side.
        self._columns: dict[int, Positions] = {}
        keys: list[ColumnKey] = []
        for day, known in days.items():
            numbered, first = list(known.numbers), len(keys)
            order = sorted(range(len(numbered)), key=[key[2] for key in numbered].__getitem__)
            keys += map(numbered.__getitem__, order)
            self._days[day] = slice(first, len(keys))
            self._columns[day] = np.argsort(order).astype(np.int32) + first
        self._currencies = [key[2] for key in keys]
        self._instruments = [key[0] for key in keys]
        self._symbol_ids = last_prices.symbol_ids(
            np.array([instrument_key(key[0]) for key in keys], np.int64)
        )
        self._references = np.array([key[1] for key in keys], np.float64)
        self._numbers = np.arange(len(keys))
        self._places = np.array([key[3] for key in keys], np.int64)
        self._scales = 10.0**self._places
        self._frozen = np.array([key[4] for key in keys], np.bool_)
        self._rounds = bool((self._places != NO_ROUNDING).any())
        self._subtotals = Subtotals(rows, self._columns, self._currencies)
        self.sizes = np.array([len(row.columns) for row in rows], np.int64)
        self._row_scales = np.array([row.scale for row in rows], np.float64)
        self._error = (self.sizes + _OTHER_ROUNDINGS) * _EPSILON
        self._worst_error = self._error.max(initial=0)
        self._by_symbol = {day: self._columns_by_symbol(columns) for day, columns in self._days.items()}

        self._exchanges = [
            (day, days[day].exchanges.get(name, ""))
            for day, columns in self._days.items()
            for name in self._instruments[columns]
        ]
        self._spin_offs = self._spin_off_groups(days)
        self._rates: list[float] = []
        self.update_rates()
        self.tradable = self.count(~self._frozen)
        shares = (row.window.opening_share for row in rows)
        self._to_open = np.array(list(map(opening_count, self.tradable.tolist(), shares)), np.int64)
        self.refresh()

    def refresh(self) -> None:
        """Take all prices afresh, as after a cancellation. A member that has once traded stays so."""
        trades = self._trades(self._last_prices.prices)
        self._has_traded = (self.trade_times() > EARLIEST_NS) | self._frozen
        self._held = self._frozen | self._waiting()
        self._holds = bool(self._held.any() or (self._has_traded & np.isnan(trades)).any())
        self._prices = self._column_prices(ALL, trades)
        self._subtotals.changed(ALL)
        self.traded = self.count(self._has_traded & ~self._frozen)
        self._update_opened()

    def update_trades(self, day: int, symbol_ids: Ints) -> Selection:
        """Take the new prices of `symbol_ids`, and return columns that include all that they touch."""
        if day not in self._by_symbol:
            return NO_INTS
        if self._spin_offs and (self._held != self._frozen | self._waiting()).any():
            self.refresh()
            return ALL
        columns: Selection = self._days[day]
        many = are_many(len(symbol_ids), len(self._symbol_ids))
        if not many:
            pointers, by_symbol = self._by_symbol[day]
            # Symbols that are newer than the matrix have no column, and share the last, empty group.
            columns = by_symbol[spans(pointers, np.minimum(symbol_ids, len(pointers) - 2))]
        trades = self._last_prices.prices[day].take(self._symbol_ids[columns])
        settled = bool(self._has_traded[columns].all())
        if not settled:
            self._count_first_trades(columns, trades)
        self._prices[columns] = self._column_prices(columns, trades, all_traded=settled or not many)
        self._subtotals.changed(changed := ALL if many else columns)
        return changed

    def update_rates(self) -> Selection:
        """Take the new spot rates, and return columns that include all that they touch."""
        before, self._rates = self._rates, rates_of(self._subtotals.conversions, self._spot)
        if before == self._rates:
            return NO_INTS
        self._subtotals.set_rates(np.array(self._rates))
        return ALL

    def rows_holding(self, columns: Selection) -> Selection:
        """Rows that include all that hold one of `columns`."""
        return self._subtotals.rows_holding(columns)

    def levels(self, rows: Selection) -> tuple[Floats, dict[int, Decimal]]:
        """Rounded levels in units of their last decimal, and by row those that were worked out exactly."""
        sums = self._subtotals.values(self._prices, rows)
        sums *= self._row_scales[rows]
        units = np.rint(sums)
        sums -= units
        off = np.abs(sums, out=sums)
        exact: dict[int, Decimal] = {}
        # No term is negative, so the error is at most a fixed fraction of the sum.
        if len(units) and off.max() + (units.max() + 1) * self._worst_error >= 0.5:
            numbers = np.arange(len(self.rows))[rows]
            for position in np.flatnonzero(off + (units + 1) * self._error[rows] >= 0.5):
                row = int(numbers[position])
                exact[row] = self.exact_level(row, self._last_prices)
                units[position] = float(exact[row]) * 10.0 ** self.rows[row].places
            units = np.rint(units)
        return units, exact

    def count(self, columns: Bools) -> Ints:
        """How many of each row's members are among `columns`."""
        return self._subtotals.count(np.flatnonzero(columns))

    def priced_on(self, last_prices: LastPriceCache) -> Bools:
        """The columns that have a price in another cache, or need none."""
        keys = self._last_prices.keys[self._symbol_ids]
        return ~np.isnan(self._trades(last_prices.prices, last_prices.symbol_ids(keys))) | self._frozen

    def trade_times(self) -> Ints:
        """When each column's instrument last traded."""
        times = self._last_prices.times
        by_day = (
            times[day].take(self._symbol_ids[columns])
            if day in times
            else np.full(columns.stop - columns.start, EARLIEST_NS)
            for day, columns in self._days.items()
        )
        return np.concatenate([NO_INTS, *by_day])

    def by_exchange(self, values: Mapping[tuple[int, str], int], default: int) -> Ints:
        """Each column's value by its day and exchange. A frozen one, which needs no trade, gets `default`."""
        found = np.fromiter(map(values.get, self._exchanges, repeat(default)), np.int64, len(self._exchanges))
        return np.where(self._frozen, default, found)

    def shares_of(self, columns: Bools) -> Floats:
        """The part of each row's level that `columns` make up."""
        totals = self._subtotals.values(self._prices)
        shares: Floats = self._subtotals.values_at(self._prices * columns) / np.where(totals > 0, totals, 1)
        return shares

    def columns_by_exchange(self, among: Bools) -> dict[str, Bools]:
        """For each exchange that has a column `among` these, all its columns that are not frozen."""
        names = np.array([name for _, name in self._exchanges], np.str_)
        return {name: (names == name) & ~self._frozen for name in np.unique(names[among]).tolist()}

    def member_values(self, row: int, last_prices: LastPriceCache) -> list[MemberValue]:
        return self._member_values(self.rows[row], unpack_book(self.rows[row].packed)[0], last_prices)

    def exact_level(self, row: int, last_prices: LastPriceCache) -> Decimal:
        book, _ = unpack_book(self.rows[row].packed)
        return level_of(book, self._member_values(self.rows[row], book, last_prices))

    def moves(
        self, rows: Ints, prices: Mapping[int, Floats], spot: Spot, most: int
    ) -> list[list[tuple[str, float, float, float]]]:
        """By row, the members that moved it most since `prices` and `spot`: name, both prices, points."""
        before = self._column_prices(ALL, self._trades(prices))
        names, found = np.array(self._instruments, np.str_), []
        conversions = self._subtotals.conversions
        rates = dict(
            zip(conversions, zip(self._rates, rates_of(conversions, spot), strict=True), strict=True)
        )
        for row in map(self.rows.__getitem__, rows.tolist()):
            columns = self._columns[row.day][row.columns]
            by_currency = {name: rates[conversion] for name, conversion in row.conversions.items()}
            rate, rate_before = np.array([by_currency[self._currencies[at]] for at in columns.tolist()]).T
            change = self._prices[columns] * rate - before[columns] * rate_before
            points = row.holdings.multipliers * row.scale * row.holdings.units * change / 10.0**row.places
            # Ties go by name: columns' numbers differ after a restart.
            order = np.lexsort((names[columns], -np.abs(points)))[:most]
            largest = order[points[order] != 0]
            moved = names[columns[largest]].tolist(), before[columns[largest]], self._prices[columns[largest]]
            found.append(list(zip(*moved, points[largest], strict=True)))
        return found

    def _member_values(self, row: MatrixRow, book: Book, last_prices: LastPriceCache) -> list[MemberValue]:
        symbol_ids = last_prices.symbol_ids(
            np.array([instrument_key(name) for name in book.instruments], np.int64)
        )
        trades = prices_at(last_prices.prices.get(row.day), symbol_ids).tolist()
        return member_values(book, trades, self._spot, row.window.midnight_ns)

    def _spin_off_groups(self, days: Mapping[int, DayColumns]) -> list[tuple[int, Ints, Ints]]:
        """For each parent with its spun-off companies: the day, their symbols and their columns."""
        groups = defaultdict(list)
        for day, known in days.items():
            for key, number in known.numbers.items():
                if key[5]:
                    groups[day, key[5]].append(self._columns[day][number])
        symbols = self._last_prices.symbol_ids
        return [
            (day, symbols(np.array(list(map(instrument_key, names)), np.int64)), np.array(columns))
            for (day, names), columns in groups.items()
        ]

    def _waiting(self) -> Bools:
        """The columns that keep their reference prices, since one of their spin-off has no trade yet."""
        waiting = np.zeros(len(self._frozen), np.bool_)
        for day, symbols, columns in self._spin_offs:
            waiting[columns] = np.isnan(prices_at(self._last_prices.prices.get(day), symbols)).any()
        return waiting

    def _count_first_trades(self, columns: Selection, trades: Floats) -> None:
        first = self._numbers[columns][~(self._has_traded[columns] | np.isnan(trades))]
        if len(first):
            self._has_traded[first] = True
            self.traded += self._subtotals.count(np.unique(first))
            self._update_opened()

    def _update_opened(self) -> None:
        self.opened, self.incomplete = self.traded >= self._to_open, self.traded < self.tradable

    def _columns_by_symbol(self, columns: slice) -> tuple[Ints, Ints]:
        symbol_ids = self._symbol_ids[columns]
        sizes = np.bincount(symbol_ids, minlength=len(self._last_prices.keys) + 1)
        return pointers_of(sizes), symbol_ids.argsort(kind="stable") + columns.start

    def _trades(self, prices: Mapping[int, Floats], symbol_ids: Ints | None = None) -> Floats:
        symbol_ids = self._symbol_ids if symbol_ids is None else symbol_ids
        by_day = (prices_at(prices.get(day), symbol_ids[columns]) for day, columns in self._days.items())
        return np.concatenate([np.empty(0), *by_day])

    def _column_prices(self, columns: Selection, trades: Floats, all_traded: bool = False) -> Floats:
        """The price that each of `columns` has, given its instrument's last trade."""
        if self._rounds:
            trades = self._rounded(columns, trades)
        if all_traded and not self._holds:
            return trades
        return np.where(self._held[columns] | np.isnan(trades), self._references[columns], trades)

    def _rounded(self, columns: Selection, trades: Floats) -> Floats:
        scales = self._scales[columns]
        scaled = trades * scales
        units = np.rint(scaled)
        rounded = units / scales
        if (rounded == trades).all():
            return trades
        places = self._places[columns]
        unrounded = places == NO_ROUNDING
        for at in np.flatnonzero((np.abs(scaled - units) + scaled * 2 * _EPSILON >= 0.5) & ~unrounded):
            rounded[at] = float(round_half_up(from_float(trades[at]), int(places[at])))
        return np.where(unrounded, trades, rounded)
