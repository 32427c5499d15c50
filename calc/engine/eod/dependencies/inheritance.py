"""What a parent's restatement or stop brings its children. Apply each transition as it comes."""

from collections.abc import Iterator, Mapping
from datetime import date

from calc.engine.eod import daily_cycle
from calc.engine.eod.dependencies.dependencies import Dependencies
from calc.engine.eod.dependencies.links import Links
from calc.engine.eod.dependencies.readiness import parent_stopped
from calc.engine.eod.restatement.late_inputs import Correction
from calc.engine.eod.restatement.restating import alert_late_inputs, request_restatement
from calc.engine.eod.run import IndexRun
from calc.engine.eod.transition import StepInputs, Transition
from calc.inputs.commands import Restatement

_REASON = "a parent's results have changed"


def _restated(
    run: IndexRun, request: Restatement, since: date, is_inherited: bool, inputs: StepInputs
) -> Transition:
    """A derived index follows its parent's correction whatever its own policy says."""
    override = request.override or (is_inherited and run.definition.derived is not None)
    return request_restatement(run, request.model_copy(update={"date": since, "override": override}), inputs)


def corrected(
    runs: Mapping[str, IndexRun],
    dependencies: Dependencies,
    request: Restatement,
    correction: Correction,
    named: str | None,
    inputs: StepInputs,
) -> Iterator[tuple[Transition, bool]]:
    """What a restatement brings each index, parents first, and whether that is restated or only alerted."""
    for index in sorted(runs, key=dependencies.links.depth):
        run, inherited = runs[index], dependencies.changed.pop(index, date.max)
        is_asked = index == named or (request.index is None and correction.reaches(run, inputs.market))
        if is_asked or inherited < date.max:
            own = min(request.date, correction.first_day(run, inputs.market)) if is_asked else date.max
            yield _restated(run, request, min(own, inherited), inherited < date.max, inputs), True
        else:
            yield alert_late_inputs(run, correction.changes, inputs), False


def restated_children(
    runs: Mapping[str, IndexRun],
    dependencies: Dependencies,
    inputs: StepInputs,
    request: Restatement | None = None,
) -> Iterator[Transition]:
    """Restate the indices that have closed on a parent's results which have changed since."""
    changed, depth = dependencies.changed, dependencies.links.depth
    while changed:
        index = min(changed, key=lambda each: (depth(each), each))
        since = changed.pop(index)
        asked = request or Restatement(id=f"parent-{since}", date=since, operator="indextick", reason=_REASON)
        yield _restated(runs[index], asked, since, True, inputs)


def stopped_children(
    index: str, runs: Mapping[str, IndexRun], links: Links, inputs: StepInputs
) -> Iterator[Transition]:
    """Under the calendar `data`, a derived index has no day of its own on which it would notice a stop."""
    for child in map(runs.__getitem__, links.descendants(index)):
        has_ended = (child.last_day or date.min) >= (child.definition.end_date or date.max)
        if child.definition.derived and not (child.task or child.stopped or has_ended):
            yield daily_cycle.stop(child, parent_stopped(index), inputs)
