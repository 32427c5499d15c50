"""The steps that restate an index, and the alert for late inputs that offers to."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date, timedelta

from calc.arithmetic import plain
from calc.engine.eod import unchecked_closes
from calc.engine.eod.directory import directory_update
from calc.engine.eod.final_books import add_final_books
from calc.engine.eod.restatement.late_inputs import LateInput, first_day
from calc.engine.eod.restatement.policy import deferred_to, objection, too_old
from calc.engine.eod.restatement.recomputing import Recomputed, recompute
from calc.engine.eod.run import IndexRun
from calc.engine.eod.transition import FAILURES, StepInputs, Transition
from calc.errors import IndexTickError
from calc.inputs.commands import Restatement
from calc.outputs import Level, Notice
from calc.times import EARLIEST_NS, NEVER_NS
from calc.values import values_of

_MOST_DEFERRED = 100
_NAMES_SHOWN = 5


def alert_late_inputs(run: IndexRun, late: Iterable[LateInput], inputs: StepInputs) -> Transition:
    result = Transition(run, inputs.now_ns)
    if reached := {each: names for each in late if (names := each.reaches(run, inputs.market))}:
        day, tables = first_day(reached), sorted({each.table for each in reached})
        since, names = min(day, run.late_since or day), sorted(set().union(*reached.values()))
        more = f" and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else ""
        message = (
            f"{' and '.join(tables)} of {day} came too late to be used "
            f"({', '.join(names[:_NAMES_SHOWN])}{more}). "
            f"To take them in, run: indextick restate {run.id} --date {since}"
        )
        result.update(late_since=since)
        values = {"tables": tables, "date": day, "since": since, "subjects": names[:_NAMES_SHOWN]}
        result.alert("late_input", message, "input_too_late", **values, count=len(names))
    return result


def request_restatement(run: IndexRun, request: Restatement, inputs: StepInputs) -> Transition:
    """Restate now or after a later close, or refuse, as the definition's policy says."""
    result = Transition(run, inputs.now_ns)
    if run.closed is None:
        return _answer(result, request, "correction", "the index has no level yet to restate", "no_level_yet")
    try:
        day = None if request.override else deferred_to(run.definition, inputs.market, inputs.now_ns)
    except FAILURES as error:
        return _refuse(result, request, str(error), result.explained(error))
    if day is None:
        return restate(run, request, inputs)
    if len(run.deferred) >= _MOST_DEFERRED:
        cause = IndexTickError("too many corrections are waiting", "too_many_deferred")
        return _refuse(result, request, str(cause), cause)
    result.update(deferred=(*run.deferred, (day, request.model_copy(update={"records": ()}))))
    message = f"the correction from {request.date} waits for the close of {day}, as the policy has it"
    return _answer(result, request, "correction_deferred", message, "deferred", since=request.date, date=day)


def take_deferred(run: IndexRun) -> tuple[IndexRun, list[Restatement]]:
    """The run without the requests that waited for its last close, and those requests."""
    assert run.closed is not None
    due = [request for until, request in run.deferred if until <= run.closed.day]
    waiting = tuple(each for each in run.deferred if each[0] > run.closed.day)
    return replace(run, deferred=waiting) if due else run, due


def restate(run: IndexRun, request: Restatement, inputs: StepInputs) -> Transition:
    """Recompute from the request's date, and publish new versions of the levels that change."""
    result, since = Transition(run, inputs.now_ns), request.date
    if cause := too_old(run, since):
        return _refuse_by_policy(result, request, cause)
    try:
        recomputed = recompute(run, inputs, since)
        cause = (
            None if request.override else objection(run.definition, inputs.market, recomputed, inputs.now_ns)
        )
        if cause:
            return _refuse_by_policy(result, request, cause, f". It takes --date {since} --override")
        if run.opened and run.ticking:
            add_final_books(result, recomputed.steps[-1].definition, recomputed.steps[-1].step.state, inputs)
    except FAILURES as error:
        message = f"{error}. The levels stand, and the corrected inputs are kept"
        return _refuse(result, request, message, result.explained(error))
    _repeat_records(result, recomputed)
    _adopt_states(result, recomputed)
    count, overridden = len(recomputed.changed), ", by override" if request.override else ""
    summary = f"restated from {since}{overridden}: {count} closing level{'s' * (count != 1)} changed"
    summary += f", {len(recomputed.withdrawn)} withdrawn" if recomputed.withdrawn else ""
    values = {"since": since, "changed": count, "override": "true" if request.override else None}
    _answer(result, request, "correction", summary, "restated", **values)
    _publish_levels(result, recomputed, request, inputs)
    for day, moves in recomputed.suspect.items():
        unchecked_closes.alert_unchecked(result, day, moves)
    unchecked_closes.clear_if_checked(result, summary, "close_corrected")
    _clear_late_inputs(result, recomputed.after, summary, "late_inputs_used")
    result.outputs += directory_update(result.run, inputs, preview=not result.run.opened)
    return result


def reaches_nothing(request: Restatement, shard: int, now_ns: int) -> Notice:
    message = f"the correction reaches no level of shard {shard}"
    return replace(answer_to(request, "", "command", message, "reaches_nothing", shard=shard), time_ns=now_ns)


def answer_to(
    request: Restatement, index: str, kind: str, message: str, code: str, /, **values: object
) -> Notice:
    """A notice, as yet without a time, that names the request which it answers."""
    signed = f"{message} ({request.operator}: {request.reason}; request {request.id})"
    values |= {"request": request.id, "operator": request.operator, "reason": request.reason}
    return Notice(index, kind, signed, code, values_of(**values))


def _answer(
    result: Transition, request: Restatement, kind: str, message: str, code: str, /, **values: object
) -> Transition:
    result.publish([answer_to(request, result.run.id, kind, message, code, **values)])
    return result


def _refuse(result: Transition, request: Restatement, message: str, cause: IndexTickError) -> Transition:
    values = {**cause.values, "cause": cause.code}
    return _answer(result, request, "correction_refused", message, "not_restated", **values)


def _refuse_by_policy(
    result: Transition, request: Restatement, cause: IndexTickError, remedy: str = ""
) -> Transition:
    _refuse(result, request, f"outside the policy: {cause}{remedy}", cause)
    if request.date <= (result.run.late_since or date.max):
        _clear_late_inputs(result, date.min, f"left uncorrected: {cause}", "late_inputs_left")
    return result


def _clear_late_inputs(result: Transition, after: date, message: str, code: str) -> None:
    """Clear the alert, unless inputs of `after` or earlier are still unused."""
    if (result.run.late_since or date.max) > after:
        result.update(late_since=None)
        result.clear("late_input", message, code)


def _repeat_records(result: Transition, recomputed: Recomputed) -> None:
    """Withdraw the records of all recomputed days, and publish those that arise now."""
    run = result.run
    assert run.last_day is not None
    first = max(recomputed.after + timedelta(days=1), run.definition.base_date)
    if first <= run.last_day:
        result.withdraw_records(first, run.last_day)
    for completed in recomputed.steps[: -1 if run.provisional else None]:
        result.outputs += [each for each in completed.step.outputs if not isinstance(each, Level | Notice)]


def _adopt_states(result: Transition, recomputed: Recomputed) -> None:
    history, opened = result.run.history.until(recomputed.after), None
    for completed in recomputed.steps:
        state = completed.step.state
        opened = state if state.opened else None
        if not opened:
            history = history.with_close(state, (), completed.definition.corrections.keep_days)
    result.update(history=history, opened=opened)
    result.steps += recomputed.steps


def _publish_levels(
    result: Transition, recomputed: Recomputed, request: Restatement, inputs: StepInputs
) -> None:
    def tell(level: Level, change: str, code: str, **values: object) -> None:
        message = f"close of {level.date}: {change}"
        result.publish(
            [answer_to(request, level.index, "correction", message, code, date=level.date, **values)]
        )

    pending = inputs.pending_levels
    for old, new in recomputed.changed:
        due_ns = (
            unchecked_closes.usual_ns_of(result.run, new.date, inputs) if pending.holds(new) else EARLIEST_NS
        )
        result.levels.append(
            (pending.versioned(new), unchecked_closes.due_ns(result.run, new, due_ns, inputs))
        )
        # One that takes the place of an unpublished level is no news, and must not be told early.
        if not pending.holds(new) and result.levels[-1][1] != NEVER_NS:
            change = f"{old.level} becomes {new.level}" if old else f"{new.level} is new"
            change = f"{new.level} is now flagged {new.flag}" if old and old.level == new.level else change
            tell(new, change, "level_restated", old=old and plain(old.level), new=plain(new.level))
    days = {each.day for each in recomputed.steps if each.levels}
    for level in recomputed.withdrawn:
        if withdrawal := pending.withdrawal_of(level):
            why = "the series had not started" if level.date in days else "that is no calculation day"
            change = f"{level.level} is withdrawn, as {why}"
            tell(level, change, "level_withdrawn", old=plain(level.level))
            result.outputs.append(withdrawal)
    result.withdrawn += recomputed.withdrawn
    result.update(history=result.run.history.with_levels((new for new, _ in result.levels), result.withdrawn))
