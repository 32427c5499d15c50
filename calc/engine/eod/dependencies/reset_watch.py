"""End-of-day's own ticks of the indices that can reset, since a reset changes that day's close.

The calculator cannot tell end-of-day, which reads nothing but the journal. So both work it out alike.
"""

from collections import deque
from collections.abc import Callable, Mapping
from functools import partial

from calc.definitions.publication import SLOT_NS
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
    """Gets the quotes, the commands, and the books of such indices and their ancestors."""

    def __init__(self, time_ns: int, on_reset: Callable[[Reset], None]) -> None:
        self.time_ns, self.pipelines = time_ns, Pipelines()
        self.pipelines.derived.on_reset = on_reset
        self._books: dict[str, PackedBook] = {}

    def take_prices(self, last_trades: LastTrades) -> None:
        known, pipeline = last_trades.dump(), self.pipelines.periodic
        prices = {"reorder_buffer": known.reorder_buffer, "last_prices": known.last_prices}
        pipeline.load(pipeline.dump().model_copy(update=prices), {})
        pipeline.reorder_buffer.add(from_text(last_trades.waiting_rates.dump(), QUOTE))

    def add(self, quotes: Quotes, eager_ns: int, change_ns: int) -> None:
        deque(self.pipelines.add(quotes, eager_ns, change_ns), maxlen=0)

    def advance(self, until_ns: int) -> None:
        if until_ns > self.time_ns:
            self.time_ns = until_ns
            deque(self.pipelines.advance(until_ns), maxlen=0)

    def open(self, books: Mapping[str, PackedBook], suspended: Suspensions, time_ns: int) -> None:
        self.advance(time_ns - SLOT_NS)
        self.pipelines.open(books, {}, self.time_ns, time_ns)
        self.pipelines.suspend(suspended, time_ns)
        known = self._books | dict(books)
        self._books = {series: known[series] for series in self.pipelines.seqs()}

    def apply(self, command: Command, suspended: Suspensions, time_ns: int) -> None:
        self.advance(time_ns - SLOT_NS)
        if command.command == "release":
            self.pipelines.release(partial(suspended.families.addresses, command), time_ns)
        else:
            self.pipelines.suspend(suspended, time_ns)

    def dump(self) -> ResetWatchRecord:
        return ResetWatchRecord(
            time_ns=self.time_ns,
            pipelines=[pipeline.dump() for pipeline in self.pipelines.both],
            derived=self.pipelines.derived.dump(),
            books={series: bytes(packed).decode() for series, packed in self._books.items()},
        )

    def load(self, record: ResetWatchRecord, suspended: Suspensions) -> None:
        self._books = {series: PackedBook.of(packed.encode()) for series, packed in record.books.items()}
        self.pipelines.load(record.pipelines, record.derived, self._books)
        self.pipelines.suspend(suspended, self.time_ns)


def reset_notice(reset: Reset) -> Notice:
    book = reset.row.book
    level, (parent,) = shown(reset.parent_level), book.instruments
    message = (
        f"{parent} has reached {level}, so the index is leveraged afresh: reset {reset.number} of {book.day}"
    )
    values = values_of(date=book.day, parent=parent, level=level, resets=reset.number)
    return Notice(book.index, "announcement", message, "intraday_reset", values, reset.time_ns)
