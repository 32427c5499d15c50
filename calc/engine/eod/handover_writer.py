"""End-of-day's side of the handovers to the calculator."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

from calc.engine.eod.run import IndexRun
from calc.engine.journal import Handover
from calc.formats.upgrades import size_in_format_1
from calc.intraday.packed_book import PackedBook
from calc.market.market import Market
from calc.times import NEVER_NS

_HANDOVER_BYTES = 4 << 20


@dataclass(slots=True)
class HandoverWriter:
    """Numbers the handovers of final books, and sets the `deadline_ns` by which the next will come.

    `pending` is set while an index is stopped. It is cleared only after a quiet period, when the calculator
    checks for books. A handover is `owed` if the calculator will wait for one though there are no books.
    """

    number: int = 0
    deadline_ns: int = NEVER_NS
    pending: bool = False
    owed: bool = False

    def end_burst(self, reschedules: bool) -> None:
        self.owed, self.pending = self.owed or reschedules or self.pending, False

    def write(
        self,
        books: dict[str, PackedBook],
        runs: Collection[IndexRun],
        market: Market,
        now_ns: int,
        sync_points: int,
    ) -> Iterator[Handover]:
        self.owed = False
        self.pending |= any(run.stopped and run.may_tick(market) for run in runs)
        # The calculator may hear of `pending` only at the current deadline, and must then read on from here.
        current_ns = self.deadline_ns if self.pending and self.deadline_ns > now_ns else NEVER_NS
        self.deadline_ns = min([current_ns, *(run.next_window_ns(market, now_ns) for run in runs)])
        batches = in_batches(books)
        for batch in batches:
            self.number += 1
            yield Handover(
                self.number, self.deadline_ns, sync_points, self.pending, batch, batch is not batches[-1]
            )


def in_batches(books: dict[str, PackedBook]) -> list[dict[str, PackedBook]]:
    """The books in at least one batch, each small enough for a record."""
    batches: list[dict[str, PackedBook]] = [{}]
    size = 0
    for series, packed in books.items():
        if size > _HANDOVER_BYTES:
            batches.append({})
            size = 0
        batches[-1][series] = packed
        size += size_in_format_1(packed)
    return batches
