"""Everything that is wrong with a data folder and its definitions, found by a run that writes nothing."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date
from pathlib import Path

from calc.checks.finding import Finding
from calc.checks.stops import stop_findings
from calc.checks.survey import Survey
from calc.definitions.definition import Definition
from calc.engine.eod.run import Stop
from calc.errors import DefinitionError
from calc.inputs.records import MarketRow
from calc.market.market import Market
from indextick.embedded.replay import Replay
from indextick.files.definitions import with_parents
from indextick.files.findings import located
from indextick.files.folder import DataFolder, read_leniently
from indextick.files.folder_check import folder_findings, read_definitions, usable_definitions
from indextick.files.options import ReadOptions
from indextick.files.problems import FileProblem
from streams.calendars.library import calendar_rows, exchange_timezone


def check_folder(
    path: Path, indices: Sequence[str] = (), options: ReadOptions | None = None
) -> tuple[DataFolder, list[Definition], list[Finding]]:
    """The folder with all errors in its `report`, the definitions that could be read, and the findings.

    `indices` are ids or files. Without any, the definitions are those in the folder's `indices`.
    """
    folder = read_leniently(path, options)
    is_whole = not folder.report.errors
    files = read_definitions(path / "indices", indices, folder.report)
    definitions = [definition for _, definition in files.values()]
    for parent in with_parents(definitions, path, folder.rows)[len(definitions) :] if indices else ():
        files[parent.id] = parent.id, parent
    return folder, definitions, check_definitions(folder, files, not indices, is_whole)


def check_definitions(
    folder: DataFolder, files: Mapping[str, tuple[str, Definition]], are_all: bool, is_whole: bool = True
) -> list[Finding]:
    """The findings of running the definitions in `files`. Errors go to the folder's `report`."""
    if folder.first_day > folder.last_day:
        return []
    usable, report = usable_definitions(files.values(), folder), folder.report
    findings = folder_findings(folder, [each for _, each in files.values() if are_all and not report.errors])
    # With rows left out for their errors, an index would seem to lack data that is there.
    if not usable or not is_whole:
        return findings + _of_all_instruments(folder)
    replay = Replay(folder, usable).in_stretches()
    for _ in replay:
        pass
    findings += replay.findings
    end_of_day = replay.engine.shard.end_of_day
    reached = []
    for index, run in end_of_day.runs.items():
        if run.stopped:
            reached.append(run.closed.day if run.closed else date.min)
            for problem in _stop_problems(folder, *files[index], end_of_day.market, run.stopped):
                report.error(problem)
    if reached:
        # The days that a stopped index has not reached may hold more.
        findings += Survey(end_of_day.market).of_days(min(reached), folder.last_day)
    return findings


def _stop_problems(
    folder: DataFolder, file: str, definition: Definition, market: Market, stop: Stop
) -> Iterator[FileProblem]:
    causes = stop_findings(definition, market, folder.last_day)
    if not any(finding.values["cause"] == stop.code for finding in causes):
        message, values = f"{definition.id} would stop: {stop.message}.", stop.values
        if values.keys() >= {"type", "instrument", "date"}:
            cells = {"ex_date": values["date"], "instrument": values["instrument"], "type": values["type"]}
            yield folder.locate("actions", cells, None, message)
        else:
            yield FileProblem(file, message)
    yield from (located(folder, finding) for finding in causes)


def _of_all_instruments(folder: DataFolder) -> list[Finding]:
    """What the closes, actions and fixings show by themselves, where no index can run."""
    market = Market()
    for row in folder.rows:
        if isinstance(row, MarketRow):
            market.add(row)
    for exchange in {row.exchange for row in folder.instruments.values() if row.exchange}:
        with suppress(DefinitionError):
            if exchange_timezone(exchange):
                market.add(calendar_rows([exchange], folder.first_day, folder.last_day)[0])
    return Survey(market).of_days(date.min, folder.last_day)
