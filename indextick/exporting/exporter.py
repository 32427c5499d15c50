"""Follows an index's closes, and writes a day's files whenever they differ from those that are there."""

from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date

from calc.closing import day as closing
from calc.definitions.definition import Definition
from calc.engine.eod.transition import CompletedStep
from calc.errors import DataError
from calc.explanation.closed_day import ClosedDay, Valuations
from calc.outputs import Level, Withdrawal
from indextick.exporting.formats import WRITERS, Tables, csv_files
from indextick.exporting.tables import SeriesDay, Table, withdrawn_table
from indextick.files.output.export_folder import ExportFolder, checksums_of
from indextick.history.choice import SeriesChoice


@dataclass
class _Day:
    """A close with its tables. `level` is there once it has been published."""

    closed: ClosedDay
    view: SeriesDay
    tables: dict[str, Table]
    level: Level | None = None


@dataclass
class ExportOutcome:
    """The days of series that got a first version, got a later one, or had it already."""

    first: int = 0
    later: int = 0
    unchanged: int = 0
    series: dict[str, None] = field(default_factory=dict)
    warnings: dict[str, None] = field(default_factory=dict)


class Exporter:
    """A `Follower`. Call `finish` at the end."""

    def __init__(
        self,
        folder: ExportFolder,
        formats: Collection[str],
        choice: SeriesChoice,
        span: tuple[date, date],
    ) -> None:
        self.outcome, self.seen = ExportOutcome(), dict[str, None]()
        self._folder, self._formats, self._choice, self._span = folder, formats, choice, span
        self._definitions: dict[str, Definition] = {}
        self._days: dict[str, dict[date, _Day]] = {}
        self._counted: set[tuple[str, date]] = set()
        # Content that is there, but not as the newest version. It must be, unless other content follows.
        self._superseded: dict[tuple[str, date], Tables] = {}

    def on_step(self, step: CompletedStep) -> None:
        state = step.step.state
        self._definitions[step.definition.id] = step.definition
        if not self._span[0] <= state.day <= self._span[1]:
            return
        if state.opened:
            self._on_open(step)
        elif wanted := [level.index for level in step.levels if self._wants(level.index)]:
            self._on_close(ClosedDay(step), wanted)

    def on_level(self, level: Level | Withdrawal) -> None:
        self.seen[level.index] = None
        if not (self._wants(level.index) and self._span[0] <= level.date <= self._span[1]):
            return
        if isinstance(level, Withdrawal):
            self._write(level.index, level.date, {"levels": withdrawn_table(level)})
        elif day := self._days.get(level.index, {}).get(level.date):
            day.level = level
            self._publish(day)
            self._forget_old_days(level.index)

    def finish(self) -> ExportOutcome:
        for (series, day), tables in list(self._superseded.items()):
            self._add_version(series, day, tables)
        return self.outcome

    def _wants(self, series: str) -> bool:
        return self._choice.includes(series, self._definitions)

    def _on_close(self, closed: ClosedDay, wanted: list[str]) -> None:
        next_open = coming = None
        if not closed.definition.derived:
            try:
                next_open = closed.next_open()
                coming = closing.pro_forma(closed.definition, closed.state, closed.market)
            except DataError as error:
                self.outcome.warnings[f"{closed.definition.id} lacks what follows {closed.day}: {error}"] = (
                    None
                )
        pro_forma = closed.valued(coming[1]) if coming else {}
        for series in wanted:
            day = self._days.setdefault(series, {})[closed.day] = _Day(closed, SeriesDay(closed, series), {})
            if closed.definition.derived:
                continue
            day.tables["closing"] = day.view.members(closed.closing[series], closed.day)
            if next_open:
                self._set_open(day, series, *next_open)
            held = [closed.after[series]]
            if coming and series in pro_forma:
                status = "fixed" if coming[0].is_fixed else "indicative"
                more = {"effective_date": coming[0].effective, "status": status}
                day.tables["pro_forma"] = day.view.members(pro_forma[series], closed.day, more)  # type: ignore[arg-type]
                held.append(pro_forma[series])
            day.tables["actions"] = day.view.actions(
                {line.instrument for each in held for line in each.lines}
            )

    def _on_open(self, step: CompletedStep) -> None:
        """An action that has come overnight changes the open that was sent out with the close."""
        state, valued = step.step.state, Valuations()
        for series in closing.series_of(step.definition, state):
            if (day := self._days.get(series, {}).get(state.day)) and "closing" in day.tables:
                valued = valued or day.closed.valued(state)
                if self._set_open(day, series, step.day, valued) and day.level:
                    self._publish(day)

    def _set_open(self, day: _Day, series: str, opens: date, valued: Valuations) -> bool:
        """Returns whether that changes it."""
        before = day.tables.get("next_open")
        if series in valued:
            day.tables["next_open"] = day.view.members(valued[series], opens, {"prices_of": day.closed.day})
        return day.tables.get("next_open") != before

    def _publish(self, day: _Day) -> None:
        assert day.level is not None
        self._write(day.level.index, day.level.date, {"levels": day.view.levels(day.level), **day.tables})

    def _forget_old_days(self, series: str) -> None:
        """A level that is flagged U goes out again with its release, and needs its tables then."""
        days = self._days[series]
        for old in sorted(days)[:-2]:
            if (level := days[old].level) and level.flag != "U":
                del days[old]

    def _write(self, series: str, day: date, tables: Tables) -> None:
        self.outcome.series[series] = None
        self._superseded.pop((series, day), None)
        wanted, versions = checksums_of(csv_files(tables)), self._folder.versions(series, day)
        same = [v for v in versions if {n: d for n, d in v.checksums.items() if n.endswith(".csv")} == wanted]
        if not same:
            return self._add_version(series, day, tables)
        self.outcome.unchanged += (series, day) not in self._counted
        self._counted.add((series, day))
        if lacking := [
            each for each in self._formats if not any(n.endswith(each) for n in same[-1].checksums)
        ]:
            self._folder.add_files(same[-1], _files(tables, lacking))
        if same[-1] != versions[-1]:
            self._superseded[series, day] = tables
        return None

    def _add_version(self, series: str, day: date, tables: Tables) -> None:
        number = max((version.number for version in self._folder.versions(series, day)), default=0) + 1
        self._folder.add_version(series, day, number, _files(tables, {"csv", *self._formats}))
        self.outcome.first += number == 1
        self.outcome.later += number > 1


def _files(tables: Tables, formats: Collection[str]) -> dict[str, bytes]:
    return {name: content for each in formats for name, content in WRITERS[each](tables).items()}
