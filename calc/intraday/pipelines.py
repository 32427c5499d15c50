"""All that ticks in a shard: the periodic and the continuous pipeline, and the derived indices after them."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from heapq import merge
from operator import itemgetter

from calc.formats.snapshots import DerivedTicksRecord, PipelineRecord
from calc.intraday.arrays import extremes
from calc.intraday.columns import MatrixRow, row_of
from calc.intraday.derived_matrix import derived_row
from calc.intraday.derived_ticker import DerivedTicker
from calc.intraday.packed_book import PackedBook
from calc.intraday.quotes import Quotes
from calc.intraday.tick_pipeline import TickPipeline, TimedOutput
from calc.intraday.window import Window
from calc.outputs import Alert, Level, TickBatch
from calc.times import EARLIEST_NS

Calculated = TickBatch | Alert | Level
# Joins a derived index's id and an outside parent's name, for the series that has that parent's live levels.
OUTSIDE = ".outside."


class Pipelines:
    """The continuous pipeline gets no quotes while it has no series, and starts from the other's prices.

    Of a muted series nothing goes out, but for an outside parent's alerts, which are its child's.
    """

    def __init__(self) -> None:
        self.periodic, self.continuous = self.both = (
            TickPipeline(continuous=False),
            TickPipeline(continuous=True),
        )
        self.derived = DerivedTicker(self.both)
        self._muted: set[str] = set()

    def seqs(self) -> dict[str, int]:
        """The last `seq` of each series whose book is in force."""
        return self.periodic.seqs() | self.continuous.seqs() | self.derived.seqs()

    def prepare(self, series: str, packed: PackedBook) -> MatrixRow:
        """Read a book, which is most of the work of opening it. Doing so ahead of time changes no tick."""
        for pipeline in self.both:
            if (row := pipeline.prepared.get(series)) and row.packed is packed:
                return row
        row = row_of(packed, lambda window, day: self._pipeline_of(window).days[day])
        self._pipeline_of(row.window).prepared[series] = row
        return row

    def open(
        self, books: Mapping[str, PackedBook], seqs: Mapping[str, int], reached_ns: int, time_ns: int
    ) -> None:
        """Put books in force at `time_ns`. Call `suspend` next."""
        derived = {series: derived_row(packed) for series, packed in books.items() if packed.is_derived}
        rows = [self.prepare(series, packed) for series, packed in books.items() if series not in derived]
        for pipeline in (self.continuous, self.periodic):
            own = [row for row in rows if self._pipeline_of(row.window) is pipeline]
            if own and pipeline.continuous and not pipeline.matrix.rows:
                pipeline.take_prices(self.periodic, reached_ns)
            # A series that changes pipelines must leave the old, which a snapshot would give the new book.
            if own or not books.keys().isdisjoint(pipeline.seqs()):
                pipeline.open(own, seqs, time_ns)
        self.derived.open(derived.values(), seqs, time_ns)
        self._find_muted()

    def suspend(self, suspended: Callable[[str], bool], time_ns: int) -> None:
        for pipeline in self.both:
            pipeline.suspend(suspended, time_ns)
        self.derived.suspend(suspended)

    def release(self, named: Callable[[str], bool], time_ns: int) -> None:
        for pipeline in self.both:
            pipeline.release(named, time_ns)

    def add(self, quotes: Quotes, eager_ns: int, change_ns: int) -> Iterator[Calculated]:
        """Queue quotes. Continuous series tick at once on those up to `eager_ns` and before `change_ns`."""
        pipeline = self.continuous
        self.periodic.reorder_buffer.add(quotes)
        if not pipeline.matrix.rows or not len(quotes):
            return
        if not eager_ns:
            pipeline.reorder_buffer.add(quotes)
            return
        limit_ns = min(eager_ns, pipeline.ticker.next_due_ns - 1, change_ns - 1)
        _, newest_ns = extremes(quotes["time"])
        if newest_ns > limit_ns:
            early = quotes["time"] <= limit_ns
            pipeline.reorder_buffer.add(quotes.compress(~early))
            quotes = quotes.compress(early)
            newest_ns = int(quotes["time"].max(initial=EARLIEST_NS))
        if len(quotes):
            yield from self._published(pipeline.evaluate(quotes, newest_ns))
            if self.derived.matrix.rows:
                yield from self.derived.tick(newest_ns)

    def advance(self, until_ns: int) -> Iterator[Calculated]:
        """Tick through `until_ns`. Derived series take their turn after each moment's other ticks."""
        while self.derived.matrix.rows and (moment_ns := min(p.next_ns for p in self.both)) <= until_ns:
            for pipeline in self.both:
                if pipeline.next_ns <= moment_ns:
                    yield from self._published(
                        pipeline.evaluate(pipeline.reorder_buffer.take(moment_ns), moment_ns)
                    )
            yield from self.derived.tick(moment_ns)
        yield from self._published(merge(*(each.advance(until_ns) for each in self.both), key=itemgetter(0)))

    def load(
        self,
        records: Sequence[PipelineRecord],
        derived: Mapping[str, DerivedTicksRecord],
        books: Mapping[str, PackedBook],
    ) -> None:
        for pipeline, record in zip(self.both, records, strict=True):
            pipeline.load(record, books)
        self.derived.load(derived, [derived_row(books[series]) for series in derived])
        self._find_muted()

    def _pipeline_of(self, window: Window) -> TickPipeline:
        return self.periodic if window.period_ns else self.continuous

    def _find_muted(self) -> None:
        tickers = (pipeline.ticker for pipeline in self.both)
        self._muted = {name for ticker in tickers for name in ticker.names[ticker.muted]}

    def _published(self, outputs: Iterable[TimedOutput]) -> Iterator[Calculated]:
        for _, output in outputs:
            if isinstance(output, TickBatch) or output.index not in self._muted:
                yield output
            elif (child := output.index.partition(OUTSIDE)[0]) in self._speaking():
                yield replace(output, index=child)

    def _speaking(self) -> set[str]:
        return {row.series for row in self.derived.matrix.rows if not row.muted}
