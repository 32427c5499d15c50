"""The engine for `replay`, `demo` and `run`, whose caller feeds it in order of time."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date

import numpy as np

from calc.engine.eod.index_status import index_statuses
from calc.engine.journal import Event, Frame, JournalEntry
from calc.engine.sequencer import START_NS
from calc.engine.shard import Shard
from calc.engine.status_records import Record, Ticking, index_record
from calc.errors import DataError
from calc.inputs.calendars import CalendarRow
from calc.inputs.commands import Command
from calc.inputs.records import Row
from calc.intraday.arrays import NO_INTS, Ints
from calc.intraday.quotes import NO_QUOTES, QuoteKind, Quotes, pair_key, thinned
from calc.outputs import Published
from calc.times import format_time
from indextick.files.quotes import QuoteChunk
from streams.ingest.reference_data import ROWS_NEEDING_CALENDARS, ReferenceData
from streams.runtime.tracebacks import log_calculation_error


class EmbeddedEngine:
    """The engine as one shard in this process. With `serving` it publishes books and the directory too."""

    def __init__(self, serving: bool = False) -> None:
        self.shard = Shard(serving=serving)
        self.shard.end_of_day.on_error = log_calculation_error
        self._reference = ReferenceData()
        self.calendars: dict[str, CalendarRow] = {}
        self.watermark_ns = START_NS
        self._offset = 0
        self._by_code: tuple[Sequence[str], Ints, Ints] = (), NO_INTS, NO_INTS

    @property
    def failures(self) -> dict[str, str]:
        """Why each index that is stopped cannot go on."""
        return {
            index: run.stopped.message for index, run in self.shard.end_of_day.runs.items() if run.stopped
        }

    async def status(self) -> Record:
        """What the dashboard needs of `status --json`: all but what only the calculator knows."""
        stage = self.shard.end_of_day
        statuses = index_statuses(stage, stage.own_runs.values())
        return {
            "stages": [{"time": format_time(stage.time_ns), "stale": None}],
            "indices": [index_record(status, stage, Ticking(), stage.time_ns) for status in statuses],
        }

    def raise_if_stopped(self, *last_lines: str) -> None:
        """Raise one `DataError` with a line for each index that has stopped."""
        if failures := self.failures:
            lines = [f"{index} stopped: {why}" for index, why in failures.items()]
            raise DataError("\n".join([*lines, *last_lines]), "indices_stopped", indices=list(failures))

    def events(self, rows: Iterable[Row], until: date) -> tuple[Event, ...]:
        """`rows` as the next events, after any calendars that they need up to `until`."""
        rows = list(rows)
        for row in rows:
            self._reference.add(row)
        if any(isinstance(row, ROWS_NEEDING_CALENDARS) for row in rows):
            rows = [*self._reference.calendars(until, strict=True), *rows]
        self.calendars |= {row.name: row for row in rows if isinstance(row, CalendarRow)}
        self._by_code = (), NO_INTS, NO_INTS
        now_ns = self.watermark_ns + 1
        return tuple(Event((isinstance(row, Command) and row.time) or now_ns, -1, row) for row in rows)

    def quotes(self, chunk: QuoteChunk) -> Quotes:
        """`chunk` as the engine takes it. Its names are known instruments, or pairs for the kind `FX`."""
        if self._by_code[0] is not chunk.names:
            reference = self._reference
            numbers = [reference.numbers.get(name) for name in chunk.names]
            keys = [0 if number is None else reference.keys[number] for number in numbers]
            # An instrument may have the name of a pair, so each name has a key as either.
            pairs = [pair_key(name) if len(name.encode()) == 6 else 0 for name in chunk.names]
            zones = [0 if number is None else reference.zones[number] for number in numbers]
            self._by_code = chunk.names, np.array([keys, pairs], np.int64), np.array(zones, np.int64)
        _, (as_instrument, as_pair), zone_of = self._by_code
        quoted, is_rate = as_instrument[chunk.codes], chunk.kinds == QuoteKind.FX.value
        quoted[is_rate] = as_pair[chunk.codes[is_rate]]
        time_zones = self._reference.time_zones
        return thinned(
            time_zones.quotes(
                chunk.time_ns,
                quoted,
                chunk.prices,
                chunk.kinds,
                zone_of[chunk.codes],
                0 if chunk.ids is None else chunk.ids,
            )
        )

    def advance(
        self, until_ns: int, quotes: Quotes = NO_QUOTES, events: tuple[Event, ...] = ()
    ) -> Iterator[Published]:
        """Take in `quotes` and `events`, with nothing more to come up to and including `until_ns`."""
        self._offset += 1
        self.watermark_ns = max(self.watermark_ns, until_ns)
        frame = Frame("embedded", self._offset, self.watermark_ns, quotes, events)
        return self.shard.process(JournalEntry((frame,)), self._offset)
