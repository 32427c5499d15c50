"""The steps of an index's day, and its restatement, with all that they publish."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from datetime import date

from calc.book import Book
from calc.closing import day as closing
from calc.closing.announcements import announcements
from calc.definitions.definition import Definition
from calc.engine.corrections import deferred_to, objection, recompute
from calc.engine.listing import listings
from calc.engine.market_store import LOOK_BACK, MarketStore
from calc.engine.outbox import Outbox, publication_ns
from calc.engine.run import IndexRun, Task
from calc.errors import DataError, IndexTickError
from calc.inputs.commands import Restatement
from calc.intraday.exact import conversion_of
from calc.intraday.packed_book import members_to_open, pack_book
from calc.intraday.window import close_time_ns, window_of
from calc.outputs import Alert, Level, Notice, Output, Published, PublishedBook
from calc.times import DAWN_NS

# Impossible data can also show as a division by zero or the like. It must not take other indices down.
FAILURES = (IndexTickError, ArithmeticError, LookupError, ValueError)


class Desk:
    """Collects `outputs` and final `books` for its owner, who sets the time and the journal offset.

    `horizon_ns` is how far time is known to have got: nothing is previewed that is over by then. Without
    `serving`, there are no previews, public books or directory entries.
    """

    def __init__(self, store: MarketStore, outbox: Outbox, serving: bool) -> None:
        self.outputs: list[Published] = []
        self.books: dict[str, bytes] = {}
        self.now_ns = self.horizon_ns = self.offset = 0
        self._store, self._market, self._outbox, self._serving = store, store.market, outbox, serving

    def perform(self, run: IndexRun, task: Task, with_ticks: bool) -> None:
        definition = run.versions.on(task.day)
        if task.step == "start":
            if task.day - LOOK_BACK * (definition.selection.method != "given") < self._store.forgotten:
                raise DataError(
                    f"closes from before {self._store.forgotten} are no longer held: send them again"
                )
            self._keep(run, definition, closing.start(definition, self._market))
        elif task.step == "open":
            self._open(run, definition, task.day, with_ticks)
        elif task.step == "count":
            self._count(run, definition, task.day)
        elif run.on_trial:
            run.opened, run.on_trial = None, False
        else:
            assert run.opened is not None
            self._keep(run, definition, closing.close_day(definition, run.opened, self._market))
        run.stopped = None
        run.revision += 1
        self.clear(run, "stopped", "the index is running again")

    def stop(self, run: IndexRun, error: Exception) -> None:
        why = str(error) if isinstance(error, IndexTickError) else f"the calculation failed with {error!r}"
        if why != run.stopped:
            self.alert(run, "stopped", why)
            if self._serving and run.task and run.task.step == "open":
                day, series = run.task.day, run.definition.series
                self.outputs += [PublishedBook(day, name, "suspended", self.offset) for name in series]
        run.stopped, run.task = why, None
        run.revision += 1

    def restate(self, run: IndexRun, request: Restatement, may_defer: bool = True) -> None:
        definition, asked = run.definition, f"{request.operator}: {request.reason}"
        run.revision += 1
        try:
            waits = may_defer and not request.override
            if waits and (day := deferred_to(definition, self._market, self.now_ns)):
                run.deferred.append((day, request.model_copy(update={"records": ()})))
                return self.notice(run.id, "correction_deferred", f"waits for the close of {day} ({asked})")
            result = recompute(run, self._market, request.date)
            if (why := objection(definition, self._market, result, self.now_ns)) and not request.override:
                self.clear(run, "late_input", f"left uncorrected: {why}")
                message = f"{why}; only an override goes outside the policy ({asked})"
                return self.notice(run.id, "correction_refused", message)
            opened = result.opened
            books = closing.books(definition, opened) if opened and run.ticking else []
            self._hand_over(definition, books)
        except FAILURES as error:
            return self.notice(run.id, "correction_refused", f"{error} ({asked})")
        if result.closes:
            run.history.states = run.history.before(result.closes[0][0].day)
        for state, levels in result.closes:
            self._remember(run, state, levels)
        run.opened = opened
        count, overridden = len(result.changed), ", by override" if request.override else ""
        summary = f"restated from {request.date}{overridden}: {count} closing level(s) changed ({asked})"
        self.notice(run.id, "correction", summary)
        for old, new in result.changed:
            self._remember_level(run, self._outbox.add(new, DAWN_NS))
            change = f"{old.level} becomes {new.level}" if old else f"{new.level} is new"
            self.notice(new.index, "correction", f"close of {new.date}: {change}")
        self.outputs += result.details
        self.clear(run, "late_input", summary)
        self.announce(run, preview=not opened)
        return None

    def announce(self, run: IndexRun, preview: bool) -> None:
        """Publish the directory entries and, with `preview`, the next day's books as they stand."""
        if not self._serving:
            return
        day: date | None = run.versions.newest.base_date
        if run.closed:
            day = None
            with suppress(DataError):
                day = run.last_day if run.opened else run.day_after(run.closed.day, self._market, self.now_ns)
            if preview and day and close_time_ns(run.versions.on(day), day) <= self.horizon_ns:
                return
        self.outputs += listings(run, self._market, day)
        if preview and run.closed and day:
            definition = run.versions.on(day)
            # What fails here fails again at the cut-off, with an alert, unless it is put right overnight.
            with suppress(*FAILURES):
                state = closing.open_day(definition, run.closed, self._market, day).state
                for book in closing.books(definition, state):
                    packed = pack_book(book, window_of(definition, day))
                    self.outputs.append(PublishedBook(day, book.index, "preview", self.offset, packed))

    def notice(self, index: str, kind: str, message: str) -> None:
        self.outputs.append(Notice(index, kind, message, self.now_ns))

    def alert(self, run: IndexRun, kind: str, message: str) -> None:
        run.alerts = sorted({*run.alerts, kind})
        run.revision += 1
        self.outputs.append(Alert(self.now_ns, run.id, kind, message))

    def clear(self, run: IndexRun, kind: str, message: str) -> None:
        if kind in run.alerts:
            run.alerts.remove(kind)
            run.revision += 1
            self.outputs.append(Alert(self.now_ns, run.id, kind, message, "cleared"))

    def _open(self, run: IndexRun, definition: Definition, day: date, with_ticks: bool) -> None:
        assert run.closed is not None
        step = closing.open_day(definition, run.closed, self._market, day)
        if with_ticks:
            self._hand_over(definition, closing.books(definition, step.state))
        run.opened, run.ticking = step.state, with_ticks
        run.on_trial = definition.calendar == "data" and not self._market.prices.closes.get(day)
        if not run.on_trial:
            self._publish(step.outputs)

    def _hand_over(self, definition: Definition, books: list[Book]) -> None:
        for book in books:
            _check(book)
        for book in books:
            self.books[book.index] = packed = pack_book(book, window_of(definition, book.day))
            if self._serving:
                self.outputs.append(PublishedBook(book.day, book.index, "final", self.offset, packed))

    def _count(self, run: IndexRun, definition: Definition, day: date) -> None:
        """An index that never met its opening criterion closes with the flag I (RX guide, 3.3)."""
        window = window_of(definition, day)
        assert window is not None and run.opened is not None
        book, trades = (
            closing.books(definition, run.opened)[0],
            self._market.prices.last_trades.get(day) or {},
        )
        members = [name for name in book.instruments if name not in book.frozen]
        traded, needed = sum(map(trades.__contains__, members)), members_to_open(book, window)
        run.ticking = False
        if traded >= needed:
            self.clear(run, "not_opened", f"the index opened on {day}")
        else:
            run.never_opened = day
            self.alert(
                run, "not_opened", f"{traded} of {len(members)} members traded on {day}; it takes {needed}"
            )

    def _keep(self, run: IndexRun, definition: Definition, step: closing.Step) -> None:
        day = step.state.day
        due_ns = publication_ns(definition, self._market, day)
        levels = [output for output in step.outputs if isinstance(output, Level)]
        if run.never_opened == day:
            levels = [replace(level, flag="I") for level in levels]
        for level in levels:
            self._outbox.add(level, due_ns)
        self._publish(output for output in step.outputs if not isinstance(output, Level))
        with suppress(DataError):
            self._publish(announcements(definition, step.state, self._market))
        self._remember(run, step.state, levels)
        run.opened = None
        due = [request for until, request in run.deferred if until <= day]
        run.deferred = [waiting for waiting in run.deferred if waiting[0] > day]
        for request in due:
            self.restate(run, request, may_defer=False)
        if not due:
            self.announce(run, preview=True)

    def _remember(self, run: IndexRun, state: closing.IndexState, levels: list[Level]) -> None:
        run.revision += 1
        run.closed = state
        run.history.add(run.revision, state, levels, run.versions.on(state.day).corrections.keep_days)

    def _remember_level(self, run: IndexRun, level: Level) -> None:
        run.history.levels.setdefault(level.date, {})[level.index] = level

    def _publish(self, outputs: Iterable[Output]) -> None:
        self.outputs += [
            replace(output, time_ns=self.now_ns) if isinstance(output, Notice) else output
            for output in outputs
        ]


def _check(book: Book) -> None:
    """The table serves a whole shard, so no book may reach it that it cannot price."""
    if not book.instruments or book.divisor <= 0 or min(book.multipliers) < 0 or min(book.prices) < 0:
        raise DataError(f"{book.index} has no members on {book.day}, or a negative holding or price")
    for currency in set(book.currencies):
        if conversion := conversion_of(book, currency, 0):
            conversion.rate({})
