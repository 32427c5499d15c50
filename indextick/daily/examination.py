"""A load, tried on a copy of each shard: what the checks find in it, and which closes it would give."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

from calc.checks.ahead import findings_ahead
from calc.checks.prices import price_findings
from calc.checks.survey import Survey
from calc.checks.whole_data import unknown_indices, unused_price_factor
from calc.closing.day import members
from calc.definitions.definition import Definition
from calc.engine.eod.end_of_day import EndOfDay
from calc.engine.eod.missing_inputs import next_closes
from calc.engine.eod.restatement.late_rows import late_rows
from calc.engine.eod.run import IndexRun
from calc.engine.eod.trial import Trial, try_closes
from calc.errors import DataError
from calc.inputs.prices import Closes
from calc.inputs.records import MarketRow, Row
from calc.market.repeats import replacing_part
from calc.outputs import Level
from calc.values import shown
from indextick.audit.dry_run import current_state
from indextick.audit.live import LiveDeployment
from indextick.daily.concerns import Concern, Place
from indextick.daily.new_rows import NewRows, new_rows
from indextick.daily.shard_state import with_coming_events
from indextick.files.folder import DataFolder
from indextick.files.options import ReadOptions
from indextick.files.problems import FileProblem, FolderError, ProblemReport
from indextick.files.tables.delivered_files import delivered_sources

# No clock on earth is further ahead of UTC.
_EARLIEST_ZONE = timedelta(hours=14)
_PLACES_OF_MOVES = {"rate": ("fixings", "pair"), "parent": ("underlyings", "index")}


@dataclass(frozen=True, slots=True)
class ExpectedClose:
    """A close as it would be on what is there with the load, and what it would still have to do without."""

    level: Level
    due_ns: int
    missing: dict[str, list[str]]


@dataclass(slots=True)
class Examination:
    """A delivery's files, their `new` rows, and what follows. `late` has each index's first day too late."""

    folder: DataFolder
    new: NewRows
    concerns: list[Concern]
    closes: list[ExpectedClose] = field(default_factory=list)
    late: dict[str, date] = field(default_factory=dict)


def examine(
    live: LiveDeployment, paths: Sequence[Path], table: str | None, options: ReadOptions, resend: bool
) -> Examination:
    """Raises `FolderError` if the files cannot be read. It holds one shard at a time."""
    stage, report = _copy_of(live, 0), ProblemReport()
    folder = DataFolder(delivered_sources(paths, table, options, report), report, stage.market)
    if report.errors:
        raise FolderError(report)

    def read_events(pattern: re.Pattern[bytes]) -> Iterator[Row]:
        return live.events_from(0, pattern)

    new = new_rows(folder, stage.market, stage.prices_from, read_events, resend)
    result, definitions = Examination(folder, new, [*new.concerns]), list[Definition]()
    _check_usable(result)
    for shard in range(live.deployment.shards):
        stage = _copy_of(live, shard) if shard else stage
        definitions += [run.versions.newest for run in stage.own_runs.values()]
        _try_on(stage, live, shard, result)
    for check in (unknown_indices, unused_price_factor):
        result.concerns += [Concern.of(each, folder) for each in check(definitions, new.rows)]
    result.concerns = list(dict.fromkeys(result.concerns))
    return result


def _copy_of(live: LiveDeployment, shard: int) -> EndOfDay:
    return with_coming_events(live, current_state(live, shard))


def _check_usable(result: Examination) -> None:
    if not result.new.counts:
        raise DataError("the files hold no rows to load", "nothing_to_load")
    names = (name for row in result.folder.rows if isinstance(row, Closes) for name in row.prices)
    if (name := next(names, None)) and not any(each in result.folder.instruments for each in (name, *names)):
        message = "no close is of a known instrument. Check --prefix, or load the instruments too."
        result.folder.report.error(result.folder.locate(Closes.table, {"instrument": name}, None, message))
        raise FolderError(result.folder.report)


def _try_on(stage: EndOfDay, live: LiveDeployment, shard: int, result: Examination) -> None:
    rows, folder, market = result.new.rows, result.folder, stage.market
    until = max((row.date for row in folder.rows if isinstance(row, Closes)), default=date.min)
    if stage.sequencer.wall:
        until = min(until, today := (datetime.now(UTC) + _EARLIEST_ZONE).date())
        for day in (row.date for row in rows if isinstance(row, Closes) and row.date > today):
            problem = folder.locate(
                Closes.table, {"date": day}, None, f"{day} has not begun. Check the date."
            )
            result.concerns.append(Concern("closes_ahead", problem, grave=True))
    late_closes = _note_late_rows(stage, result)
    stage.read_ahead(rows)
    definitions = {index: run.versions.newest for index, run in stage.runs.items()}
    findings = findings_ahead(rows, definitions, market)
    for day, names in late_closes.items():
        findings += [each for each in price_findings(market, day) if not names.isdisjoint(each.instruments)]
    survey = Survey(market)
    trials, dependencies = dict[str, Trial](), stage.dependencies
    for run in sorted(_concerned(stage, folder), key=lambda run: dependencies.links.depth(run.id)):
        trial = try_closes(run, survey, until, stage.time_ns)
        dependencies.record_levels(run.id, trial.all_levels)
        trials |= {} if run.id in dependencies.replicas else {run.id: trial}
    result.concerns += [Concern.of(each, folder) for each in findings]
    result.closes += _expected_closes(stage, trials)
    concerns = {
        index: found for index, trial in trials.items() if (found := [*_concerns(index, trial, folder)])
    }
    if concerns and rows:
        # What is found without the load too is no fault of these files.
        before = _copy_of(live, shard)
        survey = Survey(before.market)
        for index, found in concerns.items():
            old = set(_concerns(index, try_closes(before.runs[index], survey, until, stage.time_ns), folder))
            was_stopping = any(each.code == "index_would_stop" for each in old)
            for each in found:
                if each.code == "index_would_stop" and was_stopping:
                    result.concerns.append(Concern(each.code, each.problem))
                elif each not in old:
                    result.concerns.append(each)


def _note_late_rows(stage: EndOfDay, result: Examination) -> dict[date, set[str]]:
    """Returns the instruments whose closes are late, by day."""
    rows, closes = result.new.rows, dict[date, set[str]]()
    for late in late_rows(rows, stage.own_runs.values(), stage.market):
        row: MarketRow | None = rows[late.position]
        if isinstance(row, Closes) and late.instrument:
            closes.setdefault(row.date, set()).add(late.instrument)
            row = Closes(row.date, {late.instrument: row.prices[late.instrument]})
        result.late[late.index] = min(late.day, result.late.get(late.index, late.day))
        if row and replacing_part(row, stage.market):
            message = (
                f"it changes what {late.index} has used on {late.day}. A correction goes by restate --file."
            )
            problem = Place.all(row)[0].of(result.folder, message)
            result.concerns.append(Concern("changes_used_input", problem, grave=True))
    return closes


def _concerned(stage: EndOfDay, folder: DataFolder) -> Iterator[IndexRun]:
    """All indices, but for those with a list that none of a delivery of closes alone is in."""
    names = {name for row in folder.rows if isinstance(row, Closes) for name in row.prices}
    only_closes = all(isinstance(row, Closes) for row in folder.rows)
    for run in stage.runs.values():
        state, is_listed = (
            run.opened or run.closed,
            run.definition.selection.method == "given" and not run.definition.derived,
        )
        if not (only_closes and is_listed and state and not run.stopped and names.isdisjoint(members(state))):
            yield run


def _concerns(index: str, trial: Trial, folder: DataFolder) -> Iterator[Concern]:
    yield from (Concern.of(finding, folder) for finding in trial.findings)
    for day, move in trial.moves:
        moved = f"{move.subject} moves from {shown(move.before)} to {shown(move.after)} on {day}"
        message = f"{moved}, so a close would be flagged U until its release."
        table, key = _PLACES_OF_MOVES.get(move.cause, (Closes.table, "instrument"))
        problem = folder.locate(table, {"date": day, key: move.subject}, None, message)
        yield Concern("close_unchecked", problem, grave=True)
    if trial.stop:
        yield Concern(
            "index_would_stop", FileProblem(index, f"it would stop: {trial.stop.message}."), grave=True
        )


def _expected_closes(stage: EndOfDay, trials: dict[str, Trial]) -> Iterator[ExpectedClose]:
    runs = [stage.runs[index] for index, trial in trials.items() if trial.levels]
    coming = next_closes(runs, stage.market, stage.time_ns)
    for run in runs:
        trial, close = trials[run.id], coming.get(run.id)
        missing = close.missing if close and close.day == trial.levels[0].date else {}
        yield from (ExpectedClose(level, trial.due_ns, missing) for level in trial.levels)
