"""End-of-day's state: one market for all new shards, and each index's run for its own."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from calc.definitions.publication import SLOT_NS
from calc.engine.eod.dependencies.registry import Registry
from calc.engine.eod.dependencies.results import ParentResults
from calc.engine.eod.end_of_day import EndOfDay
from calc.engine.eod.last_trades import LastTrades
from calc.engine.eod.market_store import MarketStore
from calc.engine.resharding.placement import OldPlacement, Share
from calc.engine.snapshot import Parts
from calc.formats.snapshots import (
    DependenciesRecord,
    EndOfDayRecord,
    EventHandlerRecord,
    HandoverWriterRecord,
    PendingLevelsRecord,
    ResetWatchRecord,
    SequencerRecord,
)
from calc.intraday.packed_book import PackedBook
from calc.market.parents import Parents
from calc.times import from_day_number


class OldEndsOfDay:
    def __init__(self, stages: Sequence[EndOfDay], placement: OldPlacement) -> None:
        snapshots = [stage.snapshot() for stage in stages]
        self._heads = [
            _only(EndOfDayRecord.read(snapshot.head), partial(placement.is_original, number))
            for number, snapshot in enumerate(snapshots)
        ]
        # A shard forgets the prices that its own indices do not need, so the one that holds most serves all.
        fullest, *others = sorted(
            zip(self._heads, snapshots, strict=True), key=lambda old: old[0].market.days
        )
        self._store, self._last_trades = _market_of(fullest[0], _Packing(fullest[1].parts))
        for head, snapshot in others:
            self._store.add_closing_trades(_market_of(head, _Packing(snapshot.parts))[0].closing_trades)
        # A run's parts are named by its index. The market's come last, since each shard has its own of them.
        packs = {
            name: pack
            for head, snapshot in zip(self._heads, snapshots, strict=True)
            for name, pack in snapshot.parts.items()
            if name.split("/")[1] in head.runs
        }
        self._parts = _Packing(packs | self._store.parts() | _dependency_parts(stages))

    def share(
        self,
        share: Share,
        sequencer: SequencerRecord,
        unread_books: Mapping[str, PackedBook],
        ticking: ResetWatchRecord,
    ) -> tuple[dict[str, Any], Parts]:
        """The snapshot of a new shard. `ticking` serves it if an index can reset."""
        heads, time_ns, holds = self._heads, self._heads[0].time_ns, share.holds
        links, definitions = share.placement.links, share.placement.definitions
        rules = (definitions[index].derived for index in (*share.own, *share.replicas))
        can_reset = any(each and each.reset for each in rules)
        books = {series: bytes(packed).decode() for series, packed in unread_books.items()}
        books |= {series: packed for head in heads for series, packed in head.books.items()}
        pending = [head.pending_levels for head in heads]
        record = EndOfDayRecord(
            time_ns=time_ns,
            sequencer=sequencer,
            market=self._store.dump(),
            runs={index: revision for head in heads for index, revision in head.runs.items() if holds(index)},
            last_trades=self._last_trades.dump(),
            pending_levels=PendingLevelsRecord(
                next_ns=min(each.next_ns for each in pending),
                levels=[(due_ns, row) for each in pending for due_ns, row in each.levels if holds(row[1])],
                withdrawn=[row for each in pending for row in each.withdrawn if holds(row[1])],
            ),
            events=_events([head.events for head in heads]),
            suspended={index: rule for head in heads for index, rule in head.suspended.items()},
            families=heads[0].families,
            debouncer=heads[0].debouncer,
            handovers=HandoverWriterRecord(
                number=0,
                deadline_ns=time_ns + SLOT_NS,
                pending=any(head.handovers.pending for head in heads),
                owed=True,
            ),
            dependencies=DependenciesRecord(
                registry=1,
                results=1,
                links={child: named for child, named in links.parents.items() if holds(child)},
                faults={index: fault for index, fault in links.faults.items() if holds(index)},
                replicas=dict.fromkeys(sorted(share.replicas), True),
                stale=True,
                last_order=max(head.dependencies.last_order for head in heads),
            ),
            reset_watch=ticking if can_reset else None,
            waiting_rates=heads[0].waiting_rates,
            books={
                series: bytes(share.book(series, PackedBook.of(packed.encode()))).decode()
                for series, packed in books.items()
                if holds(series)
            },
        )
        return record.written(), self._parts


def _only(head: EndOfDayRecord, is_kept: Callable[[str], bool]) -> EndOfDayRecord:
    """End-of-day's record without its replicas."""
    old = head.pending_levels
    pending = PendingLevelsRecord(
        next_ns=old.next_ns,
        levels=[(due_ns, row) for due_ns, row in old.levels if is_kept(row[1])],
        withdrawn=[row for row in old.withdrawn if is_kept(row[1])],
    )
    runs = {index: revision for index, revision in head.runs.items() if is_kept(index)}
    books = {series: packed for series, packed in head.books.items() if is_kept(series)}
    return head.model_copy(update={"runs": runs, "books": books, "pending_levels": pending})


def _dependency_parts(stages: Sequence[EndOfDay]) -> dict[str, Callable[[], bytes]]:
    """All shards' definitions and parents' results. A new shard drops the results that it does not need."""
    registry, results = Registry(), ParentResults(Parents())
    for stage in stages:
        registry.load(stage.dependencies.registry.pack())
        results.load(stage.dependencies.results.dump())
    return {"registry/1": registry.pack, "results/1": results.pack}


def _market_of(head: EndOfDayRecord, parts: Parts) -> tuple[MarketStore, LastTrades]:
    """A shard's market with all trades so far. Shards take these in only as their own indices need them."""
    store, last_trades = MarketStore(), LastTrades()
    store.load(head.market, parts)
    last_trades.load(head.last_trades)
    for day, prices in last_trades.read(head.time_ns):
        store.add_last_trades(from_day_number(day), prices)
    return store, last_trades


def _events(old: Sequence[EventHandlerRecord]) -> EventHandlerRecord:
    opened, closed, feed_ends = zip(*(each.days for each in old), strict=True)
    late = [row for each in old for row in each.late]
    return EventHandlerRecord(days=(max(opened), max(closed), feed_ends[0]), late=late)


class _Packing(Mapping[str, bytes]):
    """Parts that are packed as they are read."""

    def __init__(self, packs: Mapping[str, Callable[[], bytes]]) -> None:
        self._packs = packs

    def __getitem__(self, name: str) -> bytes:
        return self._packs[name]()

    def __iter__(self) -> Iterator[str]:
        return iter(self._packs)

    def __len__(self) -> int:
        return len(self._packs)
