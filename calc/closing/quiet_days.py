"""Quiet days: those on which nothing happens to an index but new closes and fixings.

Their levels are one product of arrays. A day that is in any doubt is not quiet, and is closed by the rules.
"""

from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal
from itertools import repeat

import numpy as np
from numpy.typing import NDArray

from calc.arithmetic import exact
from calc.book import Book
from calc.closing.family.series import blank_book
from calc.closing.state import IndexState
from calc.definitions.definition import Definition
from calc.formulas.catalogue import FORMULAS
from calc.market.calendars import calculation_calendar
from calc.market.float_closes import Floats
from calc.market.market import Market
from calc.review import reviewer
from calc.series_context import SeriesContext

Mask = NDArray[np.bool_]
_DAY = timedelta(days=1)
_EPSILON = float(np.finfo(float).eps)
# Beside the sum: reading a price, a rate, a multiplier and the divisor, and four products or quotients.
_FURTHER_ROUNDINGS = 8
_MARGIN = 0.999


def days_without_events(definition: Definition, closed: IndexState, market: Market, last: date) -> list[date]:
    """The calculation days after `closed`, up to `last`, before any action, list, decision or review."""
    if definition.derived or closed.family or definition.actions.notice_days:
        return []
    formula, last = FORMULAS[definition.formula], min(last, definition.end_date or date.max)
    for kind in definition.returns:
        context = SeriesContext(definition, market, kind, closed.day, last, closed.day)
        last = formula.quiet_until(context, closed.series[kind])
    last = reviewer.quiet_until(definition, closed.review, market, last, formula.members(closed.series[kind]))
    days = map(date.fromordinal, range(closed.day.toordinal() + 1, last.toordinal() + 1))
    return list(filter(calculation_calendar(definition, market).is_open, days))


@exact
def quiet_levels(
    definition: Definition, closed: IndexState, market: Market, days: Sequence[date]
) -> list[tuple[Decimal, ...]]:
    """Each series' level on as many of `days` in a row as have usual prices, and no level near a tie."""
    places, found = definition.rounding.level, []
    for kind in definition.returns:
        book = FORMULAS[definition.formula].book(closed.series[kind], blank_book(definition, closed.day))
        values, is_usual = _prices(definition, book, market, (closed.day, *days))
        levels = values @ np.fromiter(book.multipliers, float) / float(book.divisor)
        units, is_clear = _rounded(levels, places, len(book.instruments) + _FURTHER_ROUNDINGS)
        whole = units[np.logical_and.accumulate(is_usual & is_clear)].astype(np.int64).tolist()
        found.append(map(Decimal.scaleb, map(Decimal, whole), repeat(-places)))
    return list(zip(*found, strict=False))


def _prices(definition: Definition, book: Book, market: Market, days: Sequence[date]) -> tuple[Floats, Mask]:
    """For each of `days` but the first, the closes in the index currency, and whether all are usual."""
    prices, limit = market.prices.floats.table(days, book.instruments), float(definition.close.member_move)
    is_usual: Mask = np.full(len(days), True)
    if book.price_places is not None:
        units, is_clear = _rounded(prices, book.price_places, 2)
        prices, is_usual = units / 10.0**book.price_places, np.all(is_clear, axis=1)
    is_usual = is_usual[:-1] & is_usual[1:] & _moves_little(prices, limit)
    if (quoted := frozenset(book.currencies)) == {book.currency}:
        return prices[1:], is_usual
    fixings, names = [market.rates(day, definition.fixing) for day in days], sorted(quoted)
    exact_rates, used = (
        [each.into(book.currency, quoted, at) for each in fixings] for at in (None, book.fx_places)
    )
    unrounded, rates = (
        np.array([[each.values[name] for name in names] for each in of], float) for of in (exact_rates, used)
    )
    is_usual &= _moves_little(unrounded, limit) & [not each.stale for each in used[1:]]
    return (prices * rates[:, np.searchsorted(names, book.currencies)])[1:], is_usual


def _moves_little(table: Floats, limit: float) -> Mask:
    """For each row but the first, whether all is there and within the fraction `limit` of the row before."""
    is_near: Mask = np.all(abs(table[1:] - table[:-1]) < table[:-1] * (limit * _MARGIN), axis=1)
    return is_near


def _rounded(numbers: Floats, places: int, roundings: int) -> tuple[Floats, Mask]:
    """In units of their last decimal, and whether so many `roundings` of floats cannot have changed that."""
    scaled = numbers * 10.0**places
    units = np.rint(scaled)
    return units, 0.5 - abs(scaled - units) > scaled * (roundings * _EPSILON)
