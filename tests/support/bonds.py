"""Bonds for tests, and the arithmetic of the US bond basis written without the code under test."""

import json
from datetime import date
from fractions import Fraction

from calc.bonds.standing import bond_of
from calc.closing.day import books, close_day, dump_state, load_state, open_day, start, valuation
from calc.inputs.records import gather, parse_row
from calc.market.calendars import next_day
from calc.market.market import Market
from calc.outputs import Level

PLAIN = {
    "currency": "USD",
    "coupon": "6",
    "frequency": "2",
    "day_count": "30/360",
    "issue_date": "2020-03-15",
    "maturity": "2030-03-15",
}


def bond_with(**terms):
    """A 6% bond that pays on 15 March and 15 September, but for `terms`."""
    market = market_of(instruments=[{"instrument": "A", **PLAIN, **terms}])
    return bond_of(market, "A", date(2024, 1, 2))


def bond_basis(start, end):
    """Years from `start` to `end` (2006 ISDA Definitions, 4.16(f))."""
    first = min(start.day, 30)
    last = 30 if end.day == 31 and first == 30 else end.day
    return Fraction(360 * (end.year - start.year) + 30 * (end.month - start.month) + last - first, 360)


def market_of(**tables):
    """A market from lists of rows, by table."""
    market = Market()
    for row in gather(parse_row(table, cells) for table, rows in tables.items() for cells in rows):
        market.add(row)
    return market


class BondRun:
    """An index from its base date to `last`, saved and loaded after every step."""

    def __init__(self, definition, market, last):
        self.outputs, self.books, self.valuations = [], {}, {}
        state = self._taken(start(definition, market))
        while (day := next_day(definition, market, state.day)) and str(day) <= last:
            state = self._taken(open_day(definition, state, market, day))
            [self.books[str(day)]] = books(definition, state)
            [self.valuations[str(day)]] = valuation(definition, state, market).values()
            state = self._taken(close_day(definition, state, market))
        self.levels = {str(row.date): row.level for row in self.of(Level)}

    def of(self, kind):
        return [output for output in self.outputs if isinstance(output, kind)]

    def _taken(self, step):
        self.outputs += step.outputs
        return load_state(json.loads(json.dumps(dump_state(step.state))))
