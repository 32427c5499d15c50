"""End-of-day for one shard: journal entries in; closing levels, notices and the calculator's books out."""

from collections.abc import Callable, Generator, Iterable, Iterator
from datetime import date
from itertools import chain
from typing import Any

from calc.definitions.definition import parse_definition
from calc.definitions.publication import SLOT_NS
from calc.engine.debouncer import Debouncer
from calc.engine.eod import daily_cycle, unchecked_closes
from calc.engine.eod.cancellations import alert_cancellation, cancel_trade
from calc.engine.eod.commands import command_outputs, inherited_alerts, suspended_from_start, unknown_index
from calc.engine.eod.data_checks import check_data
from calc.engine.eod.definition_changes import define
from calc.engine.eod.dependencies import inheritance
from calc.engine.eod.dependencies.dependencies import Dependencies
from calc.engine.eod.dependencies.readiness import check_parents
from calc.engine.eod.dependencies.replicas import packed_state, unpacked_state
from calc.engine.eod.dependencies.reset_watch import ResetWatch
from calc.engine.eod.directory import directory_update
from calc.engine.eod.event_handler import EventHandler
from calc.engine.eod.final_books import add_final_books
from calc.engine.eod.handover_writer import HandoverWriter
from calc.engine.eod.last_trades import LastTrades
from calc.engine.eod.look_back import first_day_needed
from calc.engine.eod.market_store import MarketStore
from calc.engine.eod.pending_levels import PendingLevels
from calc.engine.eod.restatement import restating
from calc.engine.eod.restatement.late_inputs import Correction
from calc.engine.eod.run import IndexRun, Task
from calc.engine.eod.run_store import RunStore
from calc.engine.eod.stretches import Stretches
from calc.engine.eod.transition import FAILURES, CompletedStep, StepInputs, Transition
from calc.engine.families import Families
from calc.engine.journal import Handover, JournalEntry, shard_of
from calc.engine.sequencer import START_NS, Sequencer
from calc.engine.snapshot import Parts, Snapshot
from calc.engine.suspensions import Suspensions
from calc.errors import IndexTickError
from calc.formats.snapshots import DebouncerRecord, EndOfDayRecord, HandedStateRecord, HandoverWriterRecord
from calc.inputs.commands import Command, DefinitionRow, FeedEnd, Restatement
from calc.inputs.listings import Instrument
from calc.inputs.members import Members
from calc.inputs.records import MarketRow, Row, parse_record
from calc.intraday.book_packer import BookPacker
from calc.intraday.packed_book import PackedBook
from calc.intraday.window import close_time_ns, closing_ns, window_of
from calc.outputs import Level, Notice, Published
from calc.times import NEVER_NS, day_number, from_day_number

Outputs = Iterator[Published | Handover]


class EndOfDay:
    """The stage that closes. It owns all state of its shard, and `_apply` alone puts a step into effect.

    At each moment the order is: events, due tasks, deferred restatements, due levels, handover.
    `on_step` sees each start, open and close, and `on_error` each unforeseen error, with its index.
    `runs` includes the replicas of other shards' indices, of which nothing is published.
    Without `serving` it publishes no previews, public books or directory, and forgets no prices.
    """

    def __init__(self, shard: int = 0, shards: int = 1, serving: bool = True) -> None:
        self.on_step: Callable[[CompletedStep], None] = lambda step: None
        self.on_error: Callable[[str, Exception], None] = lambda index, error: None
        self.sequencer, self._market_store, self._run_store = Sequencer(), MarketStore(), RunStore()
        self.market, self.runs = self._market_store.market, self._run_store.runs
        self.time_ns, self.offset = START_NS, 0
        self._shard, self._shards, self._serving = shard, shards, serving
        self._events, self._last_trades = EventHandler(self._market_store), LastTrades()
        self._debouncer, self._suspended = Debouncer(), Suspensions()
        self._pending_levels, self._handovers = PendingLevels(), HandoverWriter()
        self.dependencies = Dependencies(self.market, self.runs)
        self._reset_watch = ResetWatch(self.dependencies.results, lambda notice: self._outputs.append(notice))
        self._packer = BookPacker()
        self._books: dict[str, PackedBook] = {}
        self._outputs: list[Published] = []
        self._stretches: Stretches | None = None

    def close_in_stretches(self, outside: tuple[date, date] | None = None) -> None:
        """Close quiet days many at a time, past `on_step`. No market data may follow the first definition."""
        self._stretches = Stretches(self.market, outside)

    def process(self, entry: JournalEntry, offset: int) -> Outputs:
        """Take in the entry at journal `offset`. Read the result to its end before the next."""
        self._last_trades.add(quotes := self.sequencer.admit(entry))
        change_ns = min(self._handovers.deadline_ns, self.sequencer.next_command_ns)
        self._reset_watch.add(quotes, entry.eager_ns, change_ns)
        self.offset, horizon_ns = offset, self.sequencer.time_ns
        self._follow_feed()
        # A slot's events come before its tasks, so those of the next slot need not wait for its end.
        while (time_ns := self._next_ns()) <= horizon_ns + SLOT_NS:
            self.time_ns = time_ns - SLOT_NS
            self._reset_watch.advance(self.time_ns)
            yield from self._take_events(time_ns)
            if time_ns > horizon_ns or not (yield from self._do_due_work(time_ns)):
                break
            self.time_ns = time_ns
        else:
            self.time_ns = horizon_ns
        self._reset_watch.advance(self.time_ns)
        yield from self._drain()
        self._last_trades.waiting_rates.take(self.time_ns)
        self._last_trades.apply_quotes(self.time_ns)
        if self._last_trades.holds_many_days:
            self._store_last_trades(self.time_ns)

    @property
    def own_runs(self) -> dict[str, IndexRun]:
        return {index: run for index, run in self.runs.items() if index not in self.dependencies.replicas}

    def held_levels(self) -> Iterator[tuple[str, Level]]:
        """The levels that wait for a release, each with the id of its index."""
        for run in self.runs.values():
            for level in self._pending_levels.held(run.all_series):
                yield run.id, level

    @property
    def prices_from(self) -> date:
        """The first day of which all closes are still held."""
        return self._market_store.held_from

    def family_of(self, name: str) -> str:
        """The id of the definition that calculates an index or a series, on whichever shard."""
        return self._suspended.families.family_of(name)

    def is_suspended(self, series: str) -> bool:
        return self._suspended.with_ancestors(self.market.parents)(series)

    def publication_ns(self, level: Level) -> int | None:
        """When a calculated level is to go out: `NEVER_NS` if it is held, and none if it is out."""
        return self._pending_levels.due_ns(level)

    def state_for_replica(self, index: str) -> str:
        return packed_state(
            self.runs[index], self._inputs(), self.dependencies.last_order, self._suspended.rules
        )

    def read_ahead(self, coming: Iterable[Row]) -> None:
        """Put the queued events and then `coming` into the market at once. Only a copy may do so."""
        self._store_last_trades(self.time_ns)
        for row in chain(self.sequencer.events(NEVER_NS), coming):
            if isinstance(row, Restatement):
                rows: list[Any] = [each for record in row.records for each in parse_record(record)]
                self._events.correct(rows, ())
            elif isinstance(row, MarketRow):
                self._market_store.add(row)

    def snapshot(self) -> Snapshot:
        head = EndOfDayRecord(
            time_ns=self.time_ns,
            sequencer=self.sequencer.dump(),
            market=self._market_store.dump(),
            runs=self._run_store.revisions,
            last_trades=self._last_trades.dump(),
            pending_levels=self._pending_levels.dump(),
            events=self._events.dump(),
            suspended=self._suspended.rules,
            families=self._suspended.families.stems,
            debouncer=DebouncerRecord.of(self._debouncer),
            handovers=HandoverWriterRecord.of(self._handovers),
            dependencies=self.dependencies.dump(),
            reset_watch=self._reset_watch.dump(),
            waiting_rates=self._last_trades.waiting_rates.dump(),
            books={series: bytes(packed).decode() for series, packed in self._books.items()},
        )
        parts = chain(self._run_store.parts(), self.dependencies.parts())
        return Snapshot(head.written(), self._market_store.parts() | dict(parts))

    def load(self, head: dict[str, Any], parts: Parts, with_history: bool = True) -> None:
        """Without history it is only to look at: it has the last states, and parses closes on demand."""
        record = EndOfDayRecord.read(head)
        self.time_ns = record.time_ns
        self.sequencer.load(record.sequencer)
        self._market_store.load(record.market, parts, lazily=not with_history)
        self._run_store.load(record.runs, parts, with_history)
        self._last_trades.load(record.last_trades)
        self._pending_levels.load(record.pending_levels)
        self._events.load(record.events)
        self._debouncer = Debouncer(**dict(record.debouncer))
        self._suspended = Suspensions(record.suspended, Families(record.families))
        self._handovers = HandoverWriter(**dict(record.handovers))
        self._books = {series: PackedBook.of(packed.encode()) for series, packed in record.books.items()}
        self._last_trades.waiting_rates.load(record.waiting_rates)
        self.dependencies.load(record.dependencies, parts)
        self._run_store.order_by(self.dependencies.links.depths)
        self._reset_watch.load(record.reset_watch, self._suspended)

    def _apply(self, transition: Transition) -> IndexRun:
        before = self.runs.get(transition.run.id)
        self._run_store.put(run := transition.run)
        self._outputs += transition.outputs
        if transition.levels and self._suspended.rules and before:
            self._outputs += suspended_from_start(before, run, self._suspended, transition.now_ns)
        if run.id in self.dependencies.replicas:
            self._books |= {series: packed.muted() for series, packed in transition.books.items()}
        else:
            self._books |= transition.books
        self.dependencies.record(transition)
        for level, due_ns in transition.levels:
            self._pending_levels.add(level, due_ns)
        for level in transition.withdrawn:
            self._pending_levels.withdraw(level)
        for step in transition.steps:
            self._events.closed = max(self._events.closed, step.step.state.day)
            self.on_step(step)
        if transition.error:
            self.on_error(run.id, transition.error)
        return run

    def _apply_each(self, transitions: Iterable[Transition]) -> None:
        for transition in transitions:
            self._apply(transition)

    def _inputs(self) -> StepInputs:
        """What the steps of the slot after `time_ns` may read."""
        clock = self.time_ns + SLOT_NS, self.sequencer.time_ns, self.offset
        return StepInputs(
            self.market,
            self._market_store.closing_trades,
            self._pending_levels,
            self._packer,
            self._market_store.held_from,
            *clock,
            self._serving,
        )

    def _next_ns(self) -> int:
        due_ns = min(
            self._run_store.next_ns,
            self._pending_levels.next_ns,
            self._handovers.deadline_ns,
            self._last_trades.next_cancel_ns,
            self._stretches.next_ns if self._stretches else NEVER_NS,
        )
        return max(
            min(due_ns, self.sequencer.next_event_ns, self._debouncer.quiet_ns), self.time_ns + SLOT_NS
        )

    def _take_events(self, time_ns: int) -> Outputs:
        for row in self.sequencer.events(time_ns):
            self._debouncer.add(row, time_ns)
            if isinstance(row, Command | Restatement):
                self.dependencies.count_order(time_ns)
            if isinstance(row, Command):
                self._take_command(row, time_ns)
            elif isinstance(row, DefinitionRow):
                self._suspended.families.add(row)
                self._take_definition(row, self._inputs())
                self.dependencies.count_order(time_ns)
            elif isinstance(row, Restatement):
                self._store_last_trades(self.time_ns)
                self._take_restatement(row, self._inputs())
                self._plan_all()
                yield from self._hand_over(self.time_ns)
            elif isinstance(row, FeedEnd):
                self._events.feed_end = max(row.last_day, self._events.feed_end or date.min)
            else:
                self._events.add(row, self.runs.values())
                if isinstance(row, Instrument):
                    self._last_trades.mark_all_unread()
                elif isinstance(row, Members):
                    self.dependencies.add_list(row.index)
        self._outputs += self._pending_levels.take(self.time_ns, self.is_suspended)
        yield from self._drain()

    def _take_command(self, command: Command, now_ns: int) -> None:
        if run := self._addressed(command, now_ns):
            before, self._suspended = self._suspended, self._suspended.after(command)
            was, now = (each.with_ancestors(self.market.parents) for each in (before, self._suspended))
            self._outputs += command_outputs(command, run, before, self._suspended, now_ns)
            children = map(self.runs.__getitem__, self.dependencies.links.descendants(run.id))
            self._outputs += inherited_alerts(command, children, was, now, now_ns)
            if command.command == "release":
                self._apply(unchecked_closes.release(run, command, self._suspended.families, self._inputs()))
                self._restate_children(self._inputs())
        elif self.family_of(command.index) in self.dependencies.registry:
            # An index of another shard may yet become a parent here.
            self._suspended = self._suspended.after(command)
        self._reset_watch.apply(command, self._suspended, now_ns)

    def _take_definition(self, row: DefinitionRow, inputs: StepInputs) -> None:
        index = str(row.definition.get("id", ""))
        is_own, dependencies = shard_of(index, self._shards) == self._shard, self.dependencies
        try:
            dependencies.registry.add(definition := parse_definition(row.definition), row.effective)
            dependencies.stale = True
            if is_own or index in self.runs:
                self._apply(define(self.runs, row, inputs, definition))
            for state in map(unpacked_state, row.parents or ()) if is_own else ():
                self._take_over(state, inputs)
        except IndexTickError as error:
            if is_own:
                refusal = (
                    "definition_refused",
                    str(error),
                    "not_defined",
                    {**error.values, "cause": error.code},
                )
                self._outputs.append(Notice(index, *refusal, inputs.now_ns))
        self._restate_children(inputs)

    def _take_over(self, state: HandedStateRecord, inputs: StepInputs) -> None:
        is_own = shard_of(state.index, self._shards) == self._shard
        if not is_own and not self.dependencies.replicas.get(state.index):
            self._apply(self.dependencies.take_over(state, inputs))
            self._suspended = Suspensions(self._suspended.rules | state.suspended, self._suspended.families)

    def _take_restatement(self, request: Restatement, inputs: StepInputs) -> None:
        """The corrections hold for every index. One that they reach and that is not named gets an alert."""
        self._alert_late_inputs(inputs)
        rows: list[Any] = [row for record in request.records for row in parse_record(record)]
        correction = Correction(rows, self._events.correct(rows, self.runs.values()))
        named = self._addressed(request, inputs.now_ns)
        self._link(inputs)
        is_answered = request.index is not None
        for transition, is_restated in inheritance.corrected(
            self.runs, self.dependencies, request, correction, named.id if named else None, inputs
        ):
            self._apply(transition)
            is_answered |= is_restated and transition.run.id not in self.dependencies.replicas
        if not is_answered:
            self._outputs.append(restating.reaches_nothing(request, self._shard, inputs.now_ns))

    def _restate_children(self, inputs: StepInputs, request: Restatement | None = None) -> None:
        self._apply_each(inheritance.restated_children(self.runs, self.dependencies, inputs, request))

    def _link(self, inputs: StepInputs) -> None:
        dependencies = self.dependencies
        if dependencies.stale:
            watched = dependencies.watched
            self._apply_each(dependencies.link(inputs))
            self._run_store.order_by(dependencies.links.depths)
            self._restate_children(inputs)
            for index in sorted(dependencies.watched - watched):
                self._start_watching(self.runs[index], inputs)

    def _start_watching(self, run: IndexRun, inputs: StepInputs) -> None:
        self._reset_watch.start(self._last_trades, self.time_ns)
        if run.opened and run.ticking:
            add_final_books(result := Transition(run, inputs.now_ns), run.definition, run.opened, inputs)
            self._reset_watch.open(result.books.items(), self._suspended, inputs.now_ns)

    def _addressed(self, row: Command | Restatement, now_ns: int) -> IndexRun | None:
        """The run that a row names. The shard that would have it tells of one that does not exist."""
        run = self.runs.get(self.family_of(row.index or ""))
        if run and run.owns(row.index or ""):
            return run
        if row.index and shard_of(self.family_of(row.index), self._shards) == self._shard:
            self._outputs.append(unknown_index(row, now_ns))
        return None

    def _do_due_work(self, time_ns: int) -> Generator[Published | Handover, None, bool]:
        """Do all that is due. Returns false if that must wait until more is known."""
        inputs, month = self._inputs(), self._events.closed.month
        self._reset_watch.advance(time_ns)
        if self._last_trades.next_cancel_ns <= time_ns:
            self._take_cancellations(inputs)
        if self._debouncer.quiet_ns <= time_ns:
            self._alert_late_inputs(inputs)
            self._handovers.end_burst(self._debouncer.end_burst())
            self._plan_all()
        for run, task in self._run_store.due(time_ns):
            with_ticks = self._has_ticks(run, task, time_ns)
            if with_ticks is None:
                return False
            self._alert_late_inputs(inputs)
            self._store_last_trades(time_ns)
            self._take_from_stretches((task.due_ns, self.dependencies.links.depth(run.id), run.id))
            self._perform(run.id, task, inputs, with_ticks)
            yield from self._drain()
        self._take_from_stretches((time_ns + 1, 0, ""))
        self._outputs += self._pending_levels.take(time_ns, self.is_suspended)
        yield from self._drain()
        if self._books or self._handovers.owed or self._handovers.deadline_ns <= time_ns:
            yield from self._hand_over(time_ns)
        if self._serving and self._events.closed.month != month:
            self._forget_old_prices()
        return True

    def _take_cancellations(self, inputs: StepInputs) -> None:
        for found in self._last_trades.take_cancellations(inputs.now_ns):
            if name := cancel_trade(found, self._market_store, self._events, inputs.now_ns):
                self._apply_each(alert_cancellation(run, name, inputs) for run in self.runs.values())
        self._alert_late_inputs(inputs)

    def _has_ticks(self, run: IndexRun, task: Task, time_ns: int) -> bool | None:
        """Whether a task opens a day that ticks. Under the feed clock it needs trades, which may yet come."""
        window = window_of(run.definition, task.day, self.market) if task.step == "open" else None
        if window is None or window.end_ns < time_ns:
            return False
        close_ns = closing_ns(run.definition, task.day, self.market)
        first_trade_ns = self._last_trades.first_trade_ns.get(day_number(task.day), NEVER_NS)
        if self.sequencer.wall or first_trade_ns <= close_ns:
            return True
        return False if self.sequencer.time_ns >= close_ns else None

    def _perform(self, index: str, task: Task, inputs: StepInputs, with_ticks: bool) -> None:
        links = self.dependencies.links
        try:
            check_parents(self.runs[index], task, self.runs, self.dependencies, self.market)
            run = self._apply(transition := daily_cycle.perform(self.runs[index], task, inputs, with_ticks))
            if transition.levels:
                close_ns = close_time_ns(run.versions.on(task.day), task.day)
                self._market_store.closing_trades.note_close(task.day, close_ns)
                # The close's levels have not gone out yet, so they go out corrected.
                run, requests = restating.take_deferred(run)
                for request in requests:
                    run = self._apply(restating.restate(run, request, inputs))
                    self._restate_children(inputs, request)
                run = self._apply(check_data(run, inputs))
                self._outputs += directory_update(run, inputs, preview=True)
                run = self._close_stretch(run, inputs)
        except FAILURES as error:
            self._apply(daily_cycle.stop(self.runs[index], error, inputs))
            self._apply_each(inheritance.stopped_children(index, self.runs, links, inputs))
        else:
            self._events.opened = max(self._events.opened, task.day)
            self._plan(self._apply(daily_cycle.resume(run, inputs)) if run.stopped else run, inputs)
            self._restate_children(inputs)
            for child in map(self.runs.__getitem__, links.children.get(index, ())):
                if child.definition.calendar == "data" and not child.opened:
                    self._plan(child, inputs)

    def _close_stretch(self, run: IndexRun, inputs: StepInputs) -> IndexRun:
        """Close the quiet days up to the next command or trade, unless the index has a parent or a child."""
        links, trades = self.dependencies.links, self._last_trades
        if not self._stretches or links.depth(run.id) or links.children.get(run.id):
            return run
        until_ns = min(
            inputs.horizon_ns,
            self.sequencer.next_event_ns,
            trades.next_cancel_ns,
            *trades.first_trade_ns.values(),
        )
        return self._apply(Transition(self._stretches.close(run, until_ns), inputs.now_ns))

    def _take_from_stretches(self, before: tuple[int, int, str]) -> None:
        for level, due_ns in self._stretches.take(before) if self._stretches else ():
            self._pending_levels.add(level, due_ns)

    def _plan_all(self) -> None:
        self._link(inputs := self._inputs())
        self.dependencies.registry.mark_planned()
        for run in self.runs.values():
            self._plan(run, inputs)

    def _plan(self, run: IndexRun, inputs: StepInputs) -> None:
        self._apply(daily_cycle.plan(run, inputs, None if self.sequencer.wall else self._events.feed_end))

    def _alert_late_inputs(self, inputs: StepInputs) -> None:
        """Call it before any index moves on."""
        if late := self._events.take_late():
            for run in self.runs.values():
                self._apply(restating.alert_late_inputs(run, late, inputs))

    def _follow_feed(self) -> None:
        """Move the feed's end to the day of a later trade, which shows that the feed has gone on."""
        feed_end, traded = self._events.feed_end, max(self._last_trades.first_trade_ns, default=0)
        if feed_end and traded > day_number(feed_end):
            self._events.feed_end = from_day_number(traded)
            self._plan_all()

    def _hand_over(self, now_ns: int) -> Iterator[Handover]:
        books, self._books = self._books, {}
        if books:
            watched = (each for each in books.items() if self.family_of(each[0]) in self.dependencies.watched)
            self._reset_watch.open(watched, self._suspended, self.time_ns + SLOT_NS)
        return self._handovers.write(
            books, self.runs.values(), self.market, now_ns, self._debouncer.sync_points
        )

    def _drain(self) -> list[Published]:
        outputs, self._outputs = self._outputs, []
        if self.dependencies.replicas:
            return [
                each
                for each in outputs
                if self.family_of(getattr(each, "index", "")) not in self.dependencies.replicas
            ]
        return outputs

    def _store_last_trades(self, until_ns: int) -> None:
        for day, prices in self._last_trades.read(until_ns):
            self._market_store.add_last_trades(from_day_number(day), prices)
        for day in self._last_trades.forget(until_ns):
            self._market_store.drop_needless_trades(from_day_number(day))

    def _forget_old_prices(self) -> None:
        self._market_store.forget_before(first_day_needed(self.runs.values(), self._events.closed))
        self.dependencies.results.forget_before(self.prices_from)
