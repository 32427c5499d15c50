"""A data folder through the engine."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from datetime import date
from typing import Self

import numpy as np

from calc.checks.finding import NOTICE_KIND, Finding
from calc.checks.whole_data import close_held, no_ticks
from calc.closing.day import members
from calc.definitions.ancestry import refuse_cycles
from calc.definitions.definition import Definition
from calc.definitions.ownership import Claims
from calc.engine.journal import definition_of
from calc.engine.sequencer import START_NS
from calc.errors import DataError
from calc.inputs.commands import Command
from calc.intraday.quotes import QuoteKind, Quotes
from calc.intraday.window import close_time_ns
from calc.outputs import Notice, Published, TickBatch
from calc.times import DAY_NS
from calc.values import values_of
from indextick.embedded.engine import EmbeddedEngine
from indextick.files.delivery import end_ns, ordered_events
from indextick.files.folder import DataFolder


class Replay:
    """A run of definitions on a data folder. Iterate it once for the outputs. `observe` gets its quotes.

    By then `findings` has all that the checks have found.
    """

    def __init__(
        self,
        folder: DataFolder,
        definitions: Sequence[Definition],
        serving: bool = False,
        observe: Callable[[Quotes], None] | None = None,
    ) -> None:
        self.engine = EmbeddedEngine(serving)
        self._folder, self._definitions, self._observe = folder, definitions, observe
        self.findings: list[Finding] = []
        refuse_cycles(definitions)
        self._claims = Claims(definitions)
        ids = Counter(definition.id for definition in definitions)
        for definition in definitions:
            index, base_date = definition.id, definition.base_date
            if ids[index] > 1:
                message = f"two of the definitions have the id {index}: give each its own"
                raise DataError(message, "duplicate_id", index=index)
            if base_date > folder.last_day:
                message = (
                    f"{index} has the base date {base_date}, after the data's last day, "
                    f"{folder.last_day}: set an earlier base_date, or add closes"
                )
                raise DataError(message, "base_date_after_data", index=index, date=base_date)

    @property
    def days(self) -> tuple[date, date]:
        """The first base date, and the data's last day."""
        return min(definition.base_date for definition in self._definitions), self._folder.last_day

    def __iter__(self) -> Iterator[Published]:
        ticked: set[str] = set()
        for output in self._outputs():
            if isinstance(output, Notice) and output.kind == NOTICE_KIND:
                self.findings.append(Finding(output.code, output.message, output.values))
            elif isinstance(output, TickBatch):
                ticked.update(output.indices)
            yield output
        self.findings += [close_held(*held) for held in self.engine.shard.end_of_day.held_levels()]
        self.findings += self._without_ticks(ticked)

    def in_stretches(self, outside: tuple[date, date] | None = None) -> Self:
        """Let it close quiet days many at a time, for a caller that wants no steps but in that span."""
        self.engine.shard.end_of_day.close_in_stretches(outside)
        return self

    def _without_ticks(self, ticked: set[str]) -> list[Finding]:
        """The indices that should have ticked, and for which nothing says yet why they did not."""
        explained = {each.values["index"] for each in self.findings if each.code == "window_before_trading"}
        findings = []
        for run in self.engine.shard.end_of_day.runs.values():
            definition = run.definition
            is_silent = definition.intraday and ticked.isdisjoint(definition.series)
            if is_silent and run.closed and not run.stopped and run.id not in explained:
                span = (close_time_ns(definition, day) for day in (definition.base_date, run.closed.day))
                if self._have_traded(members(run.closed), *span):
                    findings.append(no_ticks(definition))
        return findings

    def _have_traded(self, names: Collection[str], after_ns: int, until_ns: int) -> bool:
        for chunk in self._folder.quotes():
            is_trade = chunk.kinds != QuoteKind.FX.value
            codes = chunk.codes[is_trade & (after_ns < chunk.time_ns) & (chunk.time_ns <= until_ns + DAY_NS)]
            if after_ns < until_ns and any(chunk.names[code] in names for code in np.unique(codes)):
                return True
        return False

    def _outputs(self) -> Iterator[Published]:
        folder, engine = self._folder, self.engine
        ids = {definition.id for definition in self._definitions}
        # The folder may hold commands for indices that this run leaves out.
        ours = [
            row
            for row in folder.rows
            if not isinstance(row, Command)
            or definition_of(row.index) in ids
            or self._claims.owner_of(row.index)
        ]
        events = engine.events(ordered_events(ours, self._definitions, folder.last_day), folder.last_day)
        last_ns = end_ns(self._definitions, engine.calendars.values(), folder.last_day)
        yield from engine.advance(START_NS, events=events)
        for chunk in folder.quotes():
            quotes = engine.quotes(chunk)
            if self._observe:
                self._observe(quotes)
            # The next chunk may start with the time that this one ends with.
            yield from engine.advance(min(int(chunk.time_ns[-1]) - 1, last_ns), quotes)
        yield from engine.advance(last_ns)
        for rejected in folder.report.rejected:
            values = values_of(file=rejected.file, line=rejected.line, reason=rejected.reason)
            yield Notice("", "rejected", str(rejected), "rejected_row", values, last_ns)
        if unlisted := folder.report.rejected_count - len(folder.report.rejected):
            message = f"{unlisted:,} more rows were rejected, and are not listed."
            yield Notice("", "rejected", message, "more_rejected_rows", values_of(count=unlisted), last_ns)
