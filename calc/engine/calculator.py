"""The calculator of one shard: journal entries and books in, ticks and alerts out."""

from collections import deque
from collections.abc import Iterator
from functools import partial
from typing import Any

from calc.definitions.publication import SLOT_NS
from calc.engine.debouncer import Debouncer
from calc.engine.families import Families
from calc.engine.journal import Handover, JournalEntry
from calc.engine.sequencer import START_NS, Sequencer
from calc.engine.snapshot import Parts, Snapshot
from calc.engine.suspensions import Suspensions
from calc.formats.snapshots import CalculatorRecord, DebouncerRecord
from calc.inputs.commands import Command, DefinitionRow, Restatement
from calc.intraday.pipelines import Calculated, Pipelines
from calc.outputs import Alert
from calc.times import NEVER_NS
from calc.values import values_of


class Calculator:
    """The stage that ticks. Call `receive` or `add_handover`, and read `run` to its end after each.

    It takes a handover at a point that the journal fixes, and is `waiting` until that one has come. So what
    it publishes does not depend on how quick end-of-day is.

    """

    def __init__(self) -> None:
        self.sequencer = Sequencer()
        self._all = Pipelines()
        self.periodic, self.continuous = self.pipelines = self._all.both
        self.derived = self._all.derived
        self.time_ns = START_NS
        self.handover = Handover(0, NEVER_NS, 0, False, {})
        self.waiting = False
        self._debouncer = Debouncer()
        self._suspended = Suspensions()
        self._seqs: dict[str, int] = {}
        self._alerted: set[str] = set()
        self._in_force: dict[str, Handover] = {}
        self._entries: deque[JournalEntry] = deque()
        self.unread: deque[Handover] = deque()
        self._work = self._process()

    def receive(self, entry: JournalEntry) -> None:
        self._entries.append(entry)

    def add_handover(self, handover: Handover) -> None:
        """Queue a handover and read its books. One that is not the next in number is a repeat."""
        if handover.number == (self.unread[-1] if self.unread else self.handover).number + 1:
            self.unread.append(handover)
            for series, packed in handover.books.items():
                if not packed.is_derived:
                    self._all.prepare(series, packed)

    def run(self) -> Iterator[Calculated]:
        """Go as far as the entries and handovers at hand allow."""
        return iter(self._work.__next__, None)

    def snapshot(self) -> Snapshot:
        assert not self.waiting and not self._entries, "a snapshot is taken between entries"
        last = self.handover
        head = CalculatorRecord(
            time_ns=self.time_ns,
            sequencer=self.sequencer.dump(),
            debouncer=DebouncerRecord.of(self._debouncer),
            handover=(last.number, last.next_ns, last.sync_points, last.pending),
            suspended=self._suspended.rules,
            families=self._suspended.families.stems,
            seqs=self._seqs,
            alerted=sorted(self._alerted),
            pipelines=[pipeline.dump() for pipeline in self.pipelines],
            derived=self.derived.dump(),
            books={series: handover.number for series, handover in self._in_force.items()},
        )
        handovers = {handover.number: handover for handover in self._in_force.values()}
        return Snapshot(head.written(), {f"books/{n}": handover.pack for n, handover in handovers.items()})

    def load(self, head: dict[str, Any], parts: Parts) -> None:
        record = CalculatorRecord.read(head)
        self.time_ns, self.handover = record.time_ns, Handover(*record.handover, books={})
        self.sequencer.load(record.sequencer)
        self._debouncer = Debouncer(**dict(record.debouncer))
        self._suspended = Suspensions(record.suspended, Families(record.families))
        self._seqs, self._alerted = record.seqs, set(record.alerted)
        handovers = {number: Handover.unpack(parts[f"books/{number}"]) for number in {*record.books.values()}}
        self._in_force = {series: handovers[number] for series, number in record.books.items()}
        books = {series: handover.books[series] for series, handover in self._in_force.items()}
        self._all.load(record.pipelines, record.derived, books)
        self._all.suspend(self._suspended, self.time_ns)

    def _process(self) -> Iterator[Calculated | None]:
        """The outputs of each entry in turn, and `None` whenever it can go no further."""
        while True:
            while not self._entries:
                yield None
            entry = self._entries.popleft()
            quotes = self.sequencer.admit(entry)
            # Only a window's edge, a book or a command makes continuous series wait.
            change_ns = min(self.handover.next_ns, self.sequencer.next_command_ns)
            yield from map(self._track_alert, self._all.add(quotes, entry.eager_ns, change_ns))
            while (stop_ns := self._next_stop_ns()) <= self.sequencer.time_ns:
                yield from self._advance(stop_ns - SLOT_NS)
                yield from self._stop_at(stop_ns)
                yield from self._advance(stop_ns)
            yield from self._advance(self.sequencer.time_ns)
            yield from self.sequencer.topics.alerts(self.time_ns)

    def _next_stop_ns(self) -> int:
        stop_ns = min(self.sequencer.next_event_ns, self._debouncer.quiet_ns, self.handover.next_ns)
        return max(stop_ns, self.time_ns + SLOT_NS)

    def _advance(self, until_ns: int) -> Iterator[Calculated]:
        if until_ns > self.time_ns:
            self.time_ns = until_ns
            yield from map(self._track_alert, self._all.advance(until_ns))

    def _track_alert(self, output: Calculated) -> Calculated:
        """Remember the series whose `unchecked` alert a release has to clear."""
        if isinstance(output, Alert) and output.kind == "unchecked":
            self._alerted.add(output.index)
        return output

    def _stop_at(self, time_ns: int) -> Iterator[Calculated | None]:
        """Apply what comes before the ticks of `time_ns`: commands and new books."""
        sync_points_due = 0
        for row in self.sequencer.events(time_ns):
            self._debouncer.add(row, time_ns)
            if isinstance(row, Command):
                yield from self._apply_command(row, time_ns)
            elif isinstance(row, DefinitionRow):
                self._suspended.families.add(row)
            elif isinstance(row, Restatement):
                sync_points_due = self._debouncer.sync_points
        if self._debouncer.quiet_ns <= time_ns and (self._debouncer.end_burst() or self.handover.pending):
            sync_points_due = self._debouncer.sync_points
        books: dict[str, Handover] = {}
        while (
            self.handover.next_ns <= time_ns
            or self.handover.sync_points < sync_points_due
            or self.handover.partial
        ):
            while not self.unread:
                self.waiting = True
                yield None
            self.waiting, self.handover = False, self.unread.popleft()
            books |= dict.fromkeys(self.handover.books, self.handover)
        if books:
            self._open(books, time_ns)

    def _open(self, handed: dict[str, Handover], time_ns: int) -> None:
        for series, seq in self._all.seqs().items():
            self._seqs[series] = max(seq, self._seqs.get(series, 0))
        books = {series: handover.books[series] for series, handover in handed.items()}
        self._all.open(books, self._seqs, self.time_ns, time_ns)
        self._all.suspend(self._suspended, time_ns)
        known, running = self._in_force | handed, self._all.seqs()
        self._in_force = {series: known[series] for series in running}
        self._seqs = {series: seq for series, seq in self._seqs.items() if seq > running.get(series, 0)}

    def _apply_command(self, command: Command, time_ns: int) -> Iterator[Alert]:
        self._suspended = self._suspended.after(command)
        is_named = partial(self._suspended.families.addresses, command)
        if command.command != "release":
            self._all.suspend(self._suspended, time_ns)
        else:
            self._all.release(is_named, time_ns)
            for series in sorted(filter(is_named, self._alerted)):
                self._alerted.remove(series)
                message = f"released by {command.operator}: {command.reason}"
                values = values_of(operator=command.operator, reason=command.reason)
                yield Alert(time_ns, series, "unchecked", message, "released", values, "cleared")
