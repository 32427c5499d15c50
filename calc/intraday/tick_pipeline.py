"""From quotes to ticks, for either the periodic or the continuous series of a shard."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from copy import deepcopy
from typing import Any

import numpy as np

from calc.definitions.publication import SLOT_NS
from calc.formats.snapshots import PipelineRecord
from calc.intraday.arrays import ALL, NO_INTS, Floats, Ints, Selection, from_text, to_text
from calc.intraday.columns import DayColumns, MatrixRow, row_of
from calc.intraday.deviation import deviation_alerts
from calc.intraday.last_price_cache import LastPriceCache
from calc.intraday.level_matrix import LevelMatrix
from calc.intraday.packed_book import PackedBook
from calc.intraday.quotes import QuoteKind, Quotes, without
from calc.intraday.reorder_buffer import ReorderBuffer
from calc.intraday.settlement import Settlement
from calc.intraday.silence import SilenceWatch
from calc.intraday.spot import Spot, update_spot
from calc.intraday.ticker import Ticker, loaded_progress
from calc.outputs import Alert, Level, TickBatch
from calc.times import DAY_NS, EARLIEST_NS

TimedOutput = tuple[int, TickBatch | Alert | Level]
# No window lies further than this from the UTC date of its trades.
_DAYS_KEPT = 3
# A pipeline without series lets this many quotes gather before it takes them in.
_IDLE_BATCH = 2000
# Plain integers: comparing an array with a member of an enumeration makes numpy widen the array.
_FX, _TRADE, _CANCEL = QuoteKind.FX.value, QuoteKind.TRADE.value, QuoteKind.CANCEL.value


class TickPipeline:
    """Quotes wait in the `reorder_buffer`, update `last_prices` and the `matrix`, and the `ticker` ticks."""

    def __init__(self, continuous: bool) -> None:
        self.continuous = continuous
        self.reorder_buffer = ReorderBuffer()
        self.last_prices = LastPriceCache()
        self.spot: Spot = {}
        self.time_ns = EARLIEST_NS
        self.settlement, self.silence = Settlement(), SilenceWatch()
        self.days: defaultdict[int, DayColumns] = defaultdict(DayColumns)
        # By period, the prices and rates of the last evaluation: an alert names what moved since.
        self._previous_prices: dict[int, tuple[dict[int, Floats], Spot]] = {}
        # The rows of books that have been read and are not in force yet.
        self.prepared: dict[str, MatrixRow] = {}
        self._rebuild([], [])

    @property
    def next_ns(self) -> int:
        """The next moment at which a series may tick."""
        moment_ns = min(self.ticker.next_ns, self.silence.next_ns)
        if self.continuous and self.ticker.running:
            return min(moment_ns, self.reorder_buffer.next_ns)
        return moment_ns

    def open(self, rows: Iterable[MatrixRow], seqs: Mapping[str, int], now_ns: int) -> None:
        """Put books in force. One that replaces a book of the same day keeps its flags."""
        known = {
            row.series: (row, at) for row, at in zip(self.matrix.rows, self.ticker.progress(), strict=True)
        }
        for row in rows:
            self.prepared.pop(series := row.series, None)
            same_day = series in known and known[series][0].day == row.day
            progress = known[series][1] if same_day else {"seq": seqs.get(series, 0)}
            known[series] = row, progress | {"due_ns": _first_due_ns(row, now_ns)}
        running = [entry for _, entry in sorted(known.items()) if entry[0].window.end_ns >= now_ns]
        self._rebuild([row for row, _ in running], [progress for _, progress in running])
        self.silence.schedule(now_ns)

    def take_prices(self, other: "TickPipeline", until_ns: int) -> None:
        """Copy `other`'s prices and waiting quotes, and apply those up to `until_ns`."""
        held = other.reorder_buffer, other.last_prices, other.spot, other.settlement
        self.reorder_buffer, self.last_prices, self.spot, self.settlement = deepcopy(held)
        self.time_ns = other.time_ns
        self._rebuild([], [])
        self._apply_quotes(self.reorder_buffer.take(until_ns))

    def seqs(self) -> dict[str, int]:
        return dict(zip(self.ticker.names.tolist(), self.ticker.seq.tolist(), strict=True))

    def release(self, named: Callable[[str], bool], time_ns: int) -> None:
        rows = [number for number, series in enumerate(self.ticker.names) if named(series)]
        self.ticker.latched[rows] = False
        self._reevaluate(rows, time_ns)

    def suspend(self, suspended: Callable[[str], bool], time_ns: int) -> None:
        now = np.array([suspended(series) for series in self.ticker.names], np.bool_)
        self._reevaluate(np.flatnonzero(self.ticker.suspended & ~now).tolist(), time_ns)
        self.ticker.suspended = now

    def advance(self, until_ns: int) -> Iterator[TimedOutput]:
        """Tick through `until_ns`, the end of a slot whose inputs are all in the buffer."""
        while (moment_ns := self.next_ns) <= until_ns:
            yield from self.evaluate(self.reorder_buffer.take(moment_ns), moment_ns)
        if self.matrix.rows or len(self.reorder_buffer) >= _IDLE_BATCH:
            self._apply_quotes(self.reorder_buffer.take(until_ns))
        self.time_ns = max(self.time_ns, until_ns - SLOT_NS + 1)
        self.last_prices.forget_before(until_ns // DAY_NS - _DAYS_KEPT)
        self.settlement.forget_before(until_ns // DAY_NS - _DAYS_KEPT)

    def evaluate(self, quotes: Quotes, time_ns: int) -> Iterator[TimedOutput]:
        """Take in `quotes`, and give the ticks that they or the time bring. Tick times never go back."""
        self.time_ns = time_ns = max(self.time_ns, time_ns)
        columns = self._apply_quotes(quotes)
        while self.silence.next_ns <= time_ns:
            if alerts := list(self.silence.look(self.matrix, self._sessions_ns)):
                yield from ((time_ns, alert) for alert in alerts)
                columns = ALL
                self._flag_silent()
        rows: Selection = ALL
        if not self.continuous:
            due = self.ticker.due_ns <= time_ns
            if not due.any():
                return
            rows = ALL if due.all() else np.flatnonzero(due)
        elif time_ns < self.ticker.next_ns:
            if not isinstance(columns, slice) and not len(columns):
                return
            rows = self.matrix.rows_holding(columns)
        ticks, breached = self.ticker.tick(time_ns, self.matrix, rows)
        if ticks:
            yield time_ns, ticks
            yield from ((time_ns, level) for level in self.settlement.due(self.matrix, self.ticker, time_ns))
        for period_ns in self._periods:
            if len(self._periods) == 1 or (self.ticker.period_ns[rows] == period_ns).any():
                yield from self._check_deviation(period_ns, breached, time_ns)

    def dump(self) -> PipelineRecord:
        """Everything but the books themselves, which change far less often."""
        return PipelineRecord(
            time_ns=self.time_ns,
            reorder_buffer=self.reorder_buffer.dump(),
            last_prices=self.last_prices.dump(),
            spot=self.spot,
            auctions=self.settlement.dump(),
            previous_prices=[
                (period_ns, [(day, to_text(array)) for day, array in prices.items()], spot)
                for period_ns, (prices, spot) in sorted(self._previous_prices.items())
            ],
            ticker=self.ticker.dump(),
            silence=self.silence.dump(),
        )

    def load(self, record: PipelineRecord, books: Mapping[str, PackedBook]) -> None:
        self.time_ns = record.time_ns
        self.reorder_buffer.load(record.reorder_buffer)
        self.last_prices.load(record.last_prices)
        self.spot.update(record.spot)
        self.silence.load(record.silence)
        self.settlement.load(record.auctions)
        for period_ns, prices, spot in record.previous_prices:
            self._previous_prices[period_ns] = (
                {day: from_text(text, np.float64) for day, text in prices},
                spot,
            )
        rows = [row_of(books[series], lambda _, day: self.days[day]) for series in record.ticker.series]
        self._rebuild(rows, loaded_progress(record.ticker))

    def _rebuild(self, rows: list[MatrixRow], progress: list[dict[str, Any]]) -> None:
        for day in set(self.days) - {row.day for row in (*rows, *self.prepared.values())}:
            del self.days[day]
        self.matrix = LevelMatrix(rows, self.days, self.last_prices, self.spot)
        self.ticker = Ticker(rows, progress, self.continuous)
        self._periods = sorted({row.window.period_ns for row in rows})
        self.settlement.set_rows(rows)
        self.silence.set_rows(rows)
        self._sessions_ns = {
            (day, name): at for day, known in self.days.items() for name, at in known.sessions_ns.items()
        }
        self._flag_silent()

    def _flag_silent(self) -> None:
        indicative = self.silence.indicative()
        self.ticker.indicative = indicative if indicative.any() else None

    def _apply_quotes(self, quotes: Quotes) -> Selection:
        """Take in trades and rates, and return columns that include all that changed."""
        if not len(quotes):
            return NO_INTS
        changed = []
        (unusual,) = (quotes["kind"] != _TRADE).nonzero()
        if len(unusual):
            others = quotes.take(unusual)
            rates = others["kind"] == _FX
            if not rates.all():
                self.settlement.apply_quotes(others.compress(~rates))
            if rates.any():
                update_spot(self.spot, others.compress(rates))
                changed.append(self.matrix.update_rates())
                quotes = without(quotes, unusual[rates])
            if (others["kind"] >= _CANCEL).any():
                self.last_prices.apply(quotes)
                self.matrix.refresh()
                return ALL
        changed += [
            self.matrix.update_trades(day, symbol_ids) for day, symbol_ids in self.last_prices.update(quotes)
        ]
        if len(changed) == 1:
            return changed[0]
        listed = [columns for columns in changed if not isinstance(columns, slice)]
        return np.concatenate(listed) if len(listed) == len(changed) else ALL

    def _check_deviation(self, period_ns: int, breached: Ints, time_ns: int) -> Iterator[TimedOutput]:
        """Raise the alerts of one period's series, and keep the prices for their next."""
        if len(breached):
            of_period = breached[self.ticker.period_ns[breached] == period_ns]
            alerts = deviation_alerts(
                time_ns, self.matrix, of_period, *self._previous_prices.get(period_ns, ({}, {}))
            )
            yield from ((time_ns, alert) for alert in alerts)
        prices = {day: prices.copy() for day, prices in self.last_prices.prices.items() if day in self.days}
        self._previous_prices[period_ns] = prices, dict(self.spot)

    def _reevaluate(self, rows: list[int], time_ns: int) -> None:
        if self.continuous and rows:
            self.ticker.retry_ns[rows] = time_ns
            self.ticker.reschedule()


def _first_due_ns(row: MatrixRow, now_ns: int) -> int:
    window = row.window
    if now_ns <= window.start_ns or not window.period_ns:
        return max(now_ns, window.start_ns)
    return now_ns + (window.start_ns - now_ns) % window.period_ns
