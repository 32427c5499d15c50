"""The calculator's state: one set of prices for all new shards, and each series' ticks for its own."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from calc.definitions.publication import SLOT_NS
from calc.engine.calculator import Calculator
from calc.engine.journal import Handover
from calc.engine.resharding.placement import OldPlacement, Share
from calc.engine.snapshot import Parts
from calc.formats.snapshots import (
    CalculatorRecord,
    PipelineRecord,
    ResetWatchRecord,
    SequencerRecord,
    SilenceWatchRecord,
    SpotRecord,
)
from calc.intraday.arrays import from_text, to_text
from calc.intraday.last_price_cache import LastPriceCache
from calc.intraday.packed_book import PackedBook
from calc.intraday.ticker import loaded_progress, ticker_record


class OldCalculators:
    """`unread_books` are those that end-of-day has handed over, and that are not yet in force."""

    def __init__(self, stages: Sequence[Calculator], placement: OldPlacement) -> None:
        self._heads: list[CalculatorRecord] = []
        self._books: dict[str, PackedBook] = {}
        self.unread_books: dict[str, PackedBook] = {}
        for number, stage in enumerate(stages):
            is_original = partial(placement.is_original, number)
            self._heads.append(_only(CalculatorRecord.read(stage.snapshot().head), is_original))
            books = {row.series: row.packed for each in stage.pipelines for row in each.matrix.rows}
            books |= {row.series: row.packed for row in stage.derived.matrix.rows}
            unread = {series: packed for each in stage.unread for series, packed in each.books.items()}
            self._books |= {series: packed for series, packed in books.items() if is_original(series)}
            self.unread_books |= {series: packed for series, packed in unread.items() if is_original(series)}

    def share(self, share: Share, sequencer: SequencerRecord) -> tuple[dict[str, Any], Parts]:
        """The snapshot of a new shard. Its books in force count as handover 0."""
        record, handover = self._record(share, sequencer)
        return record.written(), {f"books/{handover.number}": handover.pack()}

    def as_reset_watch(self, share: Share, sequencer: SequencerRecord) -> ResetWatchRecord:
        """End-of-day's own ticks are some of the calculator's, so they can go on from these."""
        record, handover = self._record(share, sequencer)
        books = {series: bytes(packed).decode() for series, packed in handover.books.items()}
        return ResetWatchRecord(
            time_ns=record.time_ns, pipelines=record.pipelines, derived=record.derived, books=books
        )

    def _record(self, share: Share, sequencer: SequencerRecord) -> tuple[CalculatorRecord, Handover]:
        heads, first, holds = self._heads, self._heads[0], share.holds
        books = {
            series: share.book(series, packed) for series, packed in self._books.items() if holds(series)
        }
        handover = Handover(0, first.time_ns + SLOT_NS, 0, False, books)
        record = CalculatorRecord(
            time_ns=first.time_ns,
            sequencer=sequencer,
            debouncer=first.debouncer,
            handover=(handover.number, handover.next_ns, handover.sync_points, handover.pending),
            suspended=first.suspended,
            families=first.families,
            seqs={series: seq for head in heads for series, seq in head.seqs.items() if holds(series)},
            alerted=sorted(series for head in heads for series in head.alerted if share.owns(series)),
            pipelines=[
                _pipeline(old, holds) for old in zip(*(head.pipelines for head in heads), strict=True)
            ],
            derived={
                series: each for head in heads for series, each in head.derived.items() if holds(series)
            },
            books=dict.fromkeys(books, handover.number),
        )
        return record, handover


def _only(head: CalculatorRecord, is_kept: Callable[[str], bool]) -> CalculatorRecord:
    """A calculator's record without its replicas."""
    pipelines = []
    for old in head.pipelines:
        progress = zip(old.ticker.series, loaded_progress(old.ticker), strict=True)
        ticker = ticker_record({series: state for series, state in progress if is_kept(series)})
        silence = old.silence.model_copy(update={"silent": list(filter(is_kept, old.silence.silent))})
        pipelines.append(old.model_copy(update={"ticker": ticker, "silence": silence}))
    seqs = {series: seq for series, seq in head.seqs.items() if is_kept(series)}
    derived = {series: each for series, each in head.derived.items() if is_kept(series)}
    return head.model_copy(update={"pipelines": pipelines, "seqs": seqs, "derived": derived})


def _pipeline(old: Sequence[PipelineRecord], owns: Callable[[str], bool]) -> PipelineRecord:
    # A continuous pipeline without series has had no quotes, so prices come from the one that ticked last.
    *_, newest = old = sorted(old, key=lambda each: [*np.sort(from_text(each.ticker.tick_ns, np.int64))[-1:]])
    progress = {
        series: state
        for each in old
        for series, state in zip(each.ticker.series, loaded_progress(each.ticker), strict=True)
        if owns(series)
    }
    last_prices = LastPriceCache()
    last_prices.load(newest.last_prices)
    previous = {row[0]: row for each in old for row in _previous_prices(each, last_prices)}
    return PipelineRecord(
        time_ns=newest.time_ns,
        reorder_buffer=newest.reorder_buffer,
        last_prices=last_prices.dump(),
        spot=newest.spot,
        auctions=newest.auctions,
        previous_prices=list(previous.values()),
        ticker=ticker_record(dict(sorted(progress.items()))),
        silence=SilenceWatchRecord(
            next_ns=min(each.silence.next_ns for each in old),
            silent=sorted(series for each in old for series in each.silence.silent if owns(series)),
        ),
    )


def _previous_prices(
    old: PipelineRecord, last_prices: LastPriceCache
) -> list[tuple[int, list[tuple[int, str]], SpotRecord]]:
    """A pipeline's prices at its last evaluations, by the symbol ids of `last_prices` and not its own."""
    keys = from_text(old.last_prices.keys, np.int64)
    symbol_ids = last_prices.symbol_ids(keys) if len(keys) else keys

    def moved(text: str) -> str:
        prices, moved = from_text(text, np.float64)[: len(keys)], np.full(len(last_prices.keys), np.nan)
        moved[symbol_ids[: len(prices)]] = prices
        return to_text(moved)

    return [
        (period_ns, [(day, moved(text)) for day, text in days], spot)
        for period_ns, days, spot in old.previous_prices
    ]
