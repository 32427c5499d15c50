"""The instruments and definitions that are known, and what follows from them: trading dates and calendars."""

from collections.abc import Iterable
from datetime import date

import numpy as np

from calc.definitions.definition import Definition, parse_definition
from calc.definitions.ownership import Claims
from calc.errors import DefinitionError
from calc.inputs.calendars import CalendarRow
from calc.inputs.commands import DefinitionRow, FeedEnd
from calc.inputs.listings import Instrument
from calc.inputs.records import Row
from calc.intraday.arrays import Ints
from calc.intraday.quotes import Ranks, instrument_key
from calc.market.calendars import calendar_names
from streams.calendars.library import calendar_rows, exchange_timezone
from streams.ingest.name_table import NameTable
from streams.ingest.time_zones import TimeZones

# The rows after which other calendars may be needed.
ROWS_NEEDING_CALENDARS = (Instrument, DefinitionRow, FeedEnd)


class ReferenceData:
    def __init__(self, rows: Iterable[Row] = ()) -> None:
        # Each instrument's position in `keys`, `zones` and `ranks`.
        self.numbers: dict[str, int] = {}
        self.definitions: dict[str, Definition] = {}
        self.claims = Claims()
        self.time_zones = TimeZones()
        self._keys: list[int] = []
        self._zones: list[int] = []
        self._arrays: tuple[Ints, Ints, Ranks] | None = None
        self._names: NameTable | None = None
        self._exchanges: set[str] = set()
        self._needed: set[str] = set()
        self._supplied: set[str] = set()
        self._base_years: set[int] = set()
        self._last_year = 0
        for row in rows:
            self.add(row)

    @property
    def keys(self) -> Ints:
        return self._by_number()[0]

    @property
    def zones(self) -> Ints:
        return self._by_number()[1]

    @property
    def ranks(self) -> Ranks:
        """Each key's place among all keys in order."""
        return self._by_number()[2]

    @property
    def names(self) -> NameTable:
        """The same as `numbers`, for names that are still JSON."""
        self._names = self._names or NameTable(self.numbers)
        return self._names

    def add(self, row: Row) -> None:
        if isinstance(row, Instrument):
            self._add_instrument(row)
        elif isinstance(row, CalendarRow):
            self._supplied.add(row.name)
        elif isinstance(row, DefinitionRow):
            self.add_definition(parse_definition(row.definition))
        elif isinstance(row, FeedEnd):
            self._last_year = max(self._last_year, row.last_day.year)

    def add_definition(self, definition: Definition) -> None:
        """Raises `DefinitionError` if an earlier definition has taken one of its ids."""
        self.claims.add(definition)
        self.definitions[definition.id] = definition
        self._needed |= calendar_names(definition)
        self._base_years.add(definition.base_date.year)

    def calendars(self, until: date, strict: bool = False) -> list[CalendarRow]:
        """The calendars of all indices and exchanges, from the first base date on, unless a user sent them.

        An exchange may have none. Nor need an index, unless `strict`: it then stops, and says why.
        """
        if not self._base_years:
            return []
        first = date(min(self._base_years), 1, 1)
        last = date(max(*self._base_years, self._last_year, until.year), 12, 31)
        rows: list[CalendarRow] = []
        for name in sorted((self._needed | self._exchanges) - self._supplied):
            try:
                rows += calendar_rows([name], first, last)
            except DefinitionError:
                if strict and name in self._needed:
                    raise
        return rows

    def _add_instrument(self, row: Instrument) -> None:
        zone = self.time_zones.number(
            row.timezone or (row.exchange and exchange_timezone(row.exchange)) or "UTC", row.rollover
        )
        number = self.numbers.setdefault(row.instrument, len(self.numbers))
        self._keys[number : number + 1] = [instrument_key(row.instrument)]
        self._zones[number : number + 1] = [zone]
        self._arrays = self._names = None
        if row.exchange:
            self._exchanges.add(row.exchange)

    def _by_number(self) -> tuple[Ints, Ints, Ranks]:
        if self._arrays is None:
            keys = np.array(self._keys, np.int64)
            ranks = np.unique(keys, return_inverse=True)[1].astype(np.min_scalar_type(len(keys)))
            self._arrays = keys, np.array(self._zones, np.int64), ranks
        return self._arrays
