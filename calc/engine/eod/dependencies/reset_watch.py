"""End-of-day's own ticks of the indices that can reset, since a reset changes that day's close.

The calculator cannot tell end-of-day, which reads nothing but the journal. So both work it out alike.
"""

from collections import deque
from collections.abc import Callable, Iterable
from functools import partial

from calc.definitions.publication import SLOT_NS
from calc.engine.eod.dependencies.results import ParentResults
from calc.engine.eod.last_trades import LastTrades
from calc.engine.suspensions import Suspensions
from calc.formats.snapshots import ResetWatchRecord
from calc.inputs.commands import Command
from calc.intraday.arrays import from_text
from calc.intraday.derived_ticker import Reset
from calc.intraday.packed_book import PackedBook
from calc.intraday.pipelines import Pipelines
from calc.intraday.quotes import QUOTE, Quotes
from calc.outputs import Notice
from calc.values import shown, values_of


class ResetWatch:
    """Gets the quotes, the commands, and the books of such indices and their ancestors.

    It does nothing until its `start`. Each reset goes into `results`, and to `publish`.
    """

    def __init__(self, results: ParentResults, publish: Callable[[Notice], None]) -> None:
        self._results, self._publish = results, publish
        self._pipelines: Pipelines | None = None
        self._time_ns = 0
        self._books: dict[str, PackedBook] = {}

    def start(self, last_trades: LastTrades, time_ns: int) -> None:
        """Begin with the prices that are known, unless it has begun."""
        if self._pipelines is None:
            known, pipeline = last_trades.dump(), self._begin(time_ns).periodic
            prices = {"reorder_buffer": known.reorder_buffer, "last_prices": known.last_prices}
            pipeline.load(pipeline.dump().model_copy(update=prices), {})
            pipeline.reorder_buffer.add(from_text(last_trades.waiting_rates.dump(), QUOTE))

    def add(self, quotes: Quotes, eager_ns: int, change_ns: int) -> None:
        if self._pipelines:
            deque(self._pipelines.add(quotes, eager_ns, change_ns), maxlen=0)

    def advance(self, until_ns: int) -> None:
        if self._pipelines and until_ns > self._time_ns:
            self._time_ns = until_ns
            deque(self._pipelines.advance(until_ns), maxlen=0)

    def open(self, books: Iterable[tuple[str, PackedBook]], suspended: Suspensions, time_ns: int) -> None:
        if self._pipelines:
            self.advance(time_ns - SLOT_NS)
            self._pipelines.open(new := dict(books), {}, self._time_ns, time_ns)
            self._pipelines.suspend(suspended, time_ns)
            known = self._books | new
            self._books = {series: known[series] for series in self._pipelines.seqs()}

    def apply(self, command: Command, suspended: Suspensions, time_ns: int) -> None:
        self.advance(time_ns - SLOT_NS)
        if self._pipelines and command.command == "release":
            self._pipelines.release(partial(suspended.families.addresses, command), time_ns)
        elif self._pipelines:
            self._pipelines.suspend(suspended, time_ns)

    def dump(self) -> ResetWatchRecord | None:
        if self._pipelines is None:
            return None
        return ResetWatchRecord(
            time_ns=self._time_ns,
            pipelines=[pipeline.dump() for pipeline in self._pipelines.both],
            derived=self._pipelines.derived.dump(),
            books={series: bytes(packed).decode() for series, packed in self._books.items()},
        )

    def load(self, record: ResetWatchRecord | None, suspended: Suspensions) -> None:
        if record:
            pipelines = self._begin(record.time_ns)
            self._books = {series: PackedBook.of(packed.encode()) for series, packed in record.books.items()}
            pipelines.load(record.pipelines, record.derived, self._books)
            pipelines.suspend(suspended, self._time_ns)

    def _begin(self, time_ns: int) -> Pipelines:
        self._time_ns, self._pipelines = time_ns, Pipelines()
        self._pipelines.derived.on_reset = self._on_reset
        return self._pipelines

    def _on_reset(self, reset: Reset) -> None:
        self._results.add_reset(reset.row.series, reset.row.book.day, reset.number)
        self._publish(_notice(reset))


def _notice(reset: Reset) -> Notice:
    book = reset.row.book
    level, (parent,) = shown(reset.parent_level), book.instruments
    message = (
        f"{parent} has reached {level}, so the index is leveraged afresh: reset {reset.number} of {book.day}"
    )
    values = values_of(date=book.day, parent=parent, level=level, resets=reset.number)
    return Notice(book.index, "announcement", message, "intraday_reset", values, reset.time_ns)
