"""End-of-day as a worker runs it, on one core, with all that it publishes encoded for Kafka.

Every share pays a dividend each quarter, so most indices adjust a price each day and list 50 coming actions.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from decimal import Decimal
from time import process_time

import numpy as np

from bench.figures import cpu_seconds, report, require
from bench.provider import DAY, INDICES, PAIRS, RATES, SHARES, Provider, decimals, definition
from calc.engine.calculator import Calculator
from calc.engine.eod.end_of_day import EndOfDay
from calc.engine.eod.versions import definition_record
from calc.engine.journal import Event, Frame, Handover, JournalEntry
from calc.inputs.commands import DefinitionRow
from calc.inputs.listings import Instrument
from calc.inputs.members import Members
from calc.inputs.prices import Closes, Fixing
from calc.inputs.records import Row, parse_record
from calc.intraday.arrays import Floats
from calc.intraday.window import close_time_ns, window_of
from calc.market.market import Market
from calc.outputs import Level, PublishedBook
from calc.times import MINUTE_NS
from streams.runtime.tuning import tune_process
from streams.wire.outputs import encode

DAYS = [DAY + timedelta(days=step) for step in range(3)]
# Ticks are not the subject here, so there are few.
_RULES = definition("6h")
_QUARTER_DAYS = 91


class Workers:
    """Both stages on one journal. `levels` and `books` are what the last entry brought."""

    def __init__(self) -> None:
        self._end_of_day, self._calculator = EndOfDay(), Calculator()
        self._offset = self._time_ns = 0
        self._handovers: list[bytes] = []

    def until(self, time_ns: int, rows: Iterable[Row] = ()) -> float:
        """The CPU seconds of end-of-day."""
        events = tuple(Event(self._time_ns + 1, -1, row) for row in rows)
        self._offset, self._time_ns = self._offset + 1, time_ns
        entry = JournalEntry((Frame("events", self._offset, time_ns, events=events),), wall=True)
        self.levels: list[float] = []
        self.books: Counter[str] = Counter()
        began_s = process_time()
        for output in self._end_of_day.process(entry, self._offset):
            if isinstance(output, Handover):
                self._handovers.append(output.pack())
                continue
            encode(output)
            if isinstance(output, Level):
                self.levels.append(float(output.level))
            elif isinstance(output, PublishedBook):
                self.books[output.status] += 1
        self._calculator.receive(entry)
        return process_time() - began_s

    def read_books(self) -> None:
        while self._handovers:
            self._calculator.add_handover(Handover.unpack(self._handovers.pop(0)))

    def calculate(self) -> None:
        for _ in self._calculator.run():
            pass


def listed(provider: Provider) -> Iterator[Row]:
    currencies, names = np.array(list(RATES))[provider.currencies].tolist(), provider.names
    waits = provider.chance.integers(_QUARTER_DAYS, size=SHARES).tolist()
    for name, currency, wait in zip(names, currencies, waits, strict=True):
        yield Instrument(instrument=name, currency=currency)
        dividend = {"instrument": name, "ex_date": str(DAY + timedelta(wait)), "amount": "0.25"}
        yield from parse_record({"table": "actions", "type": "dividend", **dividend})
    record = definition_record(_RULES)
    for index, held, counts in zip(provider.ids, provider.holdings, provider.counts, strict=True):
        shares = dict(zip(map(names.__getitem__, held.tolist()), map(Decimal, counts.tolist()), strict=True))
        yield Members(_RULES.base_date, index, tuple(shares), shares)
        yield DefinitionRow(definition=record | {"id": index})


def priced(provider: Provider, day: date, prices: Floats, rates: Floats) -> Iterator[Row]:
    yield Closes(day, dict(zip(provider.names, decimals(prices), strict=True)))
    for pair, rate in zip(PAIRS, decimals(rates[1:]), strict=True):
        yield Fixing(date=day, pair=pair, rate=rate)


def run(indices: int = INDICES) -> None:
    tune_process()
    provider, workers, base_date = Provider(indices), Workers(), _RULES.base_date
    rows = [*listed(provider), *priced(provider, base_date, provider.closes, provider.fixings)]
    workers.until(close_time_ns(_RULES, base_date) - MINUTE_NS, rows)
    start_s = workers.until(close_time_ns(_RULES, base_date))
    base = provider.worths(provider.closes, provider.fixings)
    seconds, agreed = [], True
    for day in DAYS:
        window, (prices, rates) = window_of(_RULES, day, Market()), provider.moved()
        assert window is not None
        cut_off_s = workers.until(window.start_ns - MINUTE_NS)
        agreed &= workers.books == {"final": indices}
        reading_s = cpu_seconds(workers.read_books)
        workers.calculate()
        workers.until(window.start_ns)
        opening_s = cpu_seconds(workers.calculate)
        closing_s = workers.until(close_time_ns(_RULES, day), priced(provider, day, prices, rates))
        agreed &= workers.books == {"preview": indices}
        agreed &= np.allclose(workers.levels, 1000 * provider.worths(prices, rates) / base, 0, 0.00501)
        seconds.append((closing_s, cut_off_s, reading_s, opening_s))
    require(agreed, f"each day, all {indices:,} closes equal numpy's, and all books were published")
    closing, cut_off, reading, opening = zip(*seconds, strict=True)
    report("the close, with directory and next books", closing, "s", at_most=3.2)
    report("the final books, at the cut-off", cut_off, "s", at_most=1.6)
    report("the calculator reading those books", reading, "s")
    report("the calculator opening them, with the first ticks", opening, "s")
    report("the base date", [start_s], "s", at_most=12)
