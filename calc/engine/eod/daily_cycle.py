"""The steps of an index's day. Each is a pure function from a run to a `Transition`."""

from contextlib import suppress
from dataclasses import replace
from datetime import date

from calc.book import Book
from calc.closing import day as closing
from calc.closing.announcements import announcements
from calc.definitions.definition import Definition
from calc.engine.eod import unchecked_closes
from calc.engine.eod.directory import directory_update
from calc.engine.eod.final_books import add_final_books
from calc.engine.eod.look_back import look_back
from calc.engine.eod.pending_levels import publication_ns
from calc.engine.eod.run import IndexRun, Stop, Task
from calc.engine.eod.transition import FAILURES, CompletedStep, StepInputs, Transition
from calc.engine.journal import definition_of
from calc.errors import DataError
from calc.intraday.packed_book import members_to_open
from calc.intraday.window import window_of
from calc.market.calendars import calculation_calendar
from calc.outputs import Level, PublishedBook


def plan(run: IndexRun, inputs: StepInputs, feed_end: date | None) -> Transition:
    """Give a run its next task. One that is overdue is due now, and no day opens after `feed_end`."""
    try:
        task = run.next_task(inputs.market, inputs.now_ns)
    except FAILURES as error:
        return stop(run, error, inputs)
    if task and feed_end and task.day > feed_end and not run.opened:
        task = None
    if task and task.due_ns < inputs.now_ns:
        task = Task(task.step, task.day, inputs.now_ns)
    return Transition(run if task == run.task else replace(run, task=task), inputs.now_ns)


def perform(run: IndexRun, task: Task, inputs: StepInputs, with_ticks: bool) -> Transition:
    """Do a task that is due. It raises one of `FAILURES` if the index cannot go on."""
    definition, result = run.versions.on(task.day), Transition(run, inputs.now_ns)
    if task.step == "start":
        _start(result, definition, inputs)
    elif task.step == "open":
        _open(result, definition, task.day, inputs, with_ticks)
    elif task.step == "count":
        if definition.derived:
            result.update(ticking=False)
        else:
            _count_traded(result, definition, task.day, inputs)
    elif run.provisional:
        result.update(opened=None, provisional=False)
    elif not calculation_calendar(definition, inputs.market).is_open(task.day):
        _cancel_day(result, task.day, inputs)
    else:
        assert run.opened is not None
        market = inputs.market_at_close(definition, task.day)
        step = closing.close_day(definition, run.opened, market)
        _close(result, CompletedStep(definition, run.opened, step, market), inputs)
    return result


def stop(run: IndexRun, error: Exception, inputs: StepInputs) -> Transition:
    """Stop an index that has failed. It alerts once per cause, however often the task is tried again."""
    result = Transition(run, inputs.now_ns)
    cause = result.explained(error)
    if run.stopped and run.stopped.has_cause(cause):
        result.error = None
    else:
        result.alert("stopped", str(cause), "index_stopped", **{**cause.values, "cause": cause.code})
        if inputs.serving and run.task and run.task.step == "open":
            day, series = run.task.day, run.series
            result.outputs += [PublishedBook(day, name, "suspended", inputs.offset) for name in series]
    result.update(stopped=Stop(cause.code, cause.values, str(cause)), task=None)
    return result


def resume(run: IndexRun, inputs: StepInputs) -> Transition:
    """End the stop of an index whose task has succeeded."""
    result = Transition(replace(run, stopped=None), inputs.now_ns)
    result.clear("stopped", "the index is running again", "index_running")
    return result


def _start(result: Transition, definition: Definition, inputs: StepInputs) -> None:
    if definition.derived is None and (
        definition.base_date - look_back(definition) * (definition.selection.method != "given")
        < inputs.prices_from
    ):
        message = f"closes from before {inputs.prices_from} are no longer held: send them again"
        raise DataError(message, "closes_not_held", date=inputs.prices_from)
    market = inputs.market_at_close(definition, definition.base_date)
    _close(result, CompletedStep(definition, None, closing.start(definition, market), market), inputs)


def _open(result: Transition, definition: Definition, day: date, inputs: StepInputs, ticking: bool) -> None:
    closed = result.run.closed
    assert closed is not None
    step = closing.open_day(definition, closed, inputs.market, day)
    if ticking:
        add_final_books(result, definition, step.state, inputs)
        _announce(result, definition, closed, inputs)
    is_provisional = definition.calendar == "data" and not calculation_calendar(
        definition, inputs.market
    ).is_open(day)
    result.update(opened=step.state, ticking=ticking, provisional=is_provisional)
    result.steps.append(CompletedStep(definition, closed, step, inputs.market))
    result.clear("cancellation", f"{day} has opened", "cancellation_passed", date=day)
    if not is_provisional:
        result.publish(step.outputs)


def _count_traded(result: Transition, definition: Definition, day: date, inputs: StepInputs) -> None:
    """Check whether the index has met its opening criterion (RX guide, 3.3)."""
    window, opened = window_of(definition, day, inputs.market), result.run.opened
    assert window is not None and opened is not None
    trades = inputs.market.prices.last_trades.get(day) or {}

    def counted(book: Book) -> tuple[int, int, int]:
        members = set(book.instruments) - book.frozen if book.frozen else book.instruments
        return sum(map(trades.__contains__, members)), len(members), members_to_open(book, window)

    # The series of one index have the same members.
    if len(definition.returns) > 1 or definition.currencies:
        definition = definition.model_copy(update={"currencies": (), "returns": definition.returns[:1]})
    own, *others = closing.books(definition, opened)
    tallies = {definition_of(book.index): counted(book) for book in others if opened.family}
    if unopened := tuple((day, index) for index, (traded, _, needed) in tallies.items() if traded < needed):
        result.update(unopened=unopened)
    traded, members, needed = counted(own)
    result.update(ticking=False)
    if traded >= needed:
        result.clear("not_opened", f"the index opened on {day}", "index_opened", date=day)
    else:
        result.update(never_opened=day)
        message = f"{traded} of {members} members traded on {day}; it takes {needed}"
        counts = {"traded": traded, "members": members, "needed": needed}
        result.alert("not_opened", message, "too_few_traded", date=day, **counts)


def _cancel_day(result: Transition, day: date, inputs: StepInputs) -> None:
    """Drop a day on which a disruption or a holiday fell after it opened. Its actions apply at the next."""
    result.update(opened=None)
    result.withdraw_records(day, day)
    message = f"{day} has no close, as it is no calculation day any more"
    result.notice("announcement", message, "day_cancelled", date=day)
    result.outputs += directory_update(result.run, inputs, preview=True)


def _close(result: Transition, close: CompletedStep, inputs: StepInputs) -> None:
    run, definition, step = result.run, close.definition, close.step
    due_ns, moves = publication_ns(definition, inputs.market, close.day), unchecked_closes.check_close(close)
    result.steps.append(close)
    flags = ((level, unchecked_closes.flag_of(run, level, moves)) for level in close.levels)
    flagged = (level if flag == level.flag else replace(level, flag=flag) for level, flag in flags)
    levels = list(map(inputs.pending_levels.versioned, flagged))
    result.levels += [(level, unchecked_closes.due_ns(run, level, due_ns, inputs)) for level in levels]
    result.publish(output for output in step.outputs if not isinstance(output, Level))
    _announce(result, definition, step.state, inputs)
    history = run.history.with_close(step.state, levels, definition.corrections.keep_days)
    result.update(history=history, opened=None)
    unchecked_closes.alert_unchecked(result, close.day, moves)


def _announce(
    result: Transition, definition: Definition, closed: closing.IndexState, inputs: StepInputs
) -> None:
    """Announce each coming change once, also one that arrives when its period of notice has begun."""
    with suppress(DataError):
        coming, known = announcements(definition, closed, inputs.market), result.run.announced
        if coming or known:
            result.publish(notice for notice in coming if (notice.code, notice.values) not in known)
            result.update(announced=tuple((notice.code, notice.values) for notice in coming))
