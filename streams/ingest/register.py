"""The instruments and definitions that are known, and what follows from them: trading dates and calendars."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import date

import numpy as np

from calc.definitions.definition import Definition, parse_definition
from calc.errors import DefinitionError
from calc.inputs.calendars import CalendarRow
from calc.inputs.commands import DefinitionRow
from calc.inputs.listings import Instrument
from calc.inputs.records import Row
from calc.intraday.arrays import Ints
from calc.intraday.quotes import instrument_key
from calc.market.calendars import calendar_names
from streams.files.calendars import calendar_rows, exchange_timezone
from streams.ingest.zones import Zones


class Register:
    """Each instrument has a number, which is its position in `keys` and `zones`."""

    def __init__(self, rows: Iterable[Row] = ()) -> None:
        self.numbers: dict[str, int] = {}
        self.definitions: dict[str, Definition] = {}
        self.clocks = Zones()
        self._keys: list[int] = []
        self._zones: list[int] = []
        self._arrays: tuple[Ints, Ints] | None = None
        self._exchanges: set[str] = set()
        self._needed: set[str] = set()
        self._supplied: set[str] = set()
        self._years: tuple[int, int] | None = None
        self._sent: dict[str, tuple[int, int]] = {}
        for row in rows:
            self.add(row)

    @property
    def keys(self) -> Ints:
        return self._by_number()[0]

    @property
    def zones(self) -> Ints:
        return self._by_number()[1]

    def add(self, row: Row) -> None:
        if isinstance(row, Instrument):
            self._add_instrument(row)
        elif isinstance(row, CalendarRow):
            self._supplied.add(row.name)
        elif isinstance(row, DefinitionRow):
            self.add_definition(parse_definition(row.definition))

    def add_definition(self, definition: Definition) -> None:
        self.definitions[definition.id] = definition
        self._needed |= calendar_names(definition)
        year = definition.base_date.year
        self._years = (min(year, self._years[0]), max(year, self._years[1])) if self._years else (year, year)

    def supplies(self, calendar: str) -> bool:
        """Whether a user has sent this calendar, which then takes the place of the library's."""
        return calendar in self._supplied

    def new_calendars(self, until: date) -> list[CalendarRow]:
        """The calendars, from the first base date to `until`, that have not been given for these years yet."""
        if self._years is None:
            return []
        years = self._years[0], max(self._years[1], until.year)
        rows: list[CalendarRow] = []
        for name in sorted((self._needed | self._exchanges) - self._supplied):
            if self._sent.get(name) != years:
                self._sent[name] = years
                # An exchange may have none. An index whose calendar is missing stops, and says so.
                with suppress(DefinitionError):
                    rows += calendar_rows([name], date(years[0], 1, 1), date(years[1], 12, 31))
        return rows

    def _add_instrument(self, row: Instrument) -> None:
        zone = self.clocks.number(row.timezone or (row.exchange and exchange_timezone(row.exchange)) or "UTC")
        number = self.numbers.setdefault(row.instrument, len(self.numbers))
        self._keys[number : number + 1] = [instrument_key(row.instrument)]
        self._zones[number : number + 1] = [zone]
        self._arrays = None
        if row.exchange:
            self._exchanges.add(row.exchange)

    def _by_number(self) -> tuple[Ints, Ints]:
        if self._arrays is None:
            self._arrays = np.array(self._keys, np.int64), np.array(self._zones, np.int64)
        return self._arrays
