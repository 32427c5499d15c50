"""The books and valuations of all series of a family."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from calc.arithmetic import ONE
from calc.book import Book
from calc.closing.family.currencies import Converter, Exposure
from calc.closing.family.state import FamilyState
from calc.definitions.definition import Definition
from calc.definitions.traits import ReturnType
from calc.formulas.catalogue import FORMULAS
from calc.formulas.valuation import Valuation, ValuationLine
from calc.market.market import Market
from calc.series_context import SeriesContext


class HeldSeries(NamedTuple):
    """A series in the index currency. `state` is its formula's, or none while it holds its `level`."""

    index_id: str
    kind: ReturnType
    state: Any
    level: Decimal

    @property
    def name(self) -> str:
        return f"{self.index_id}.{self.kind}"


def held_series(
    definition: Definition, parents: Mapping[str, Any], family: FamilyState
) -> Iterator[HeldSeries]:
    """The parent's series, and then those of each sub-index that has started."""
    formula = FORMULAS[definition.formula]
    for kind in definition.returns:
        yield HeldSeries(definition.id, kind, parents[kind], formula.level(parents[kind]))
    for index, sub in family.subindices.items():
        for kind in definition.returns if sub.levels else ():
            state = sub.series.get(kind)
            if kind in sub.divisors:
                state = formula.part(parents[kind], sub.members, sub.divisors[kind])
            yield HeldSeries(index, kind, state, sub.levels[kind])


def ratios_of(definition: Definition, family: FamilyState, series: str) -> dict[str, Decimal]:
    """By currency, the ratios of the same series in the other currencies, where they have started."""
    names = {currency: f"{series}.{currency}" for currency in definition.currencies}
    return {currency: family.ratios[name] for currency, name in names.items() if name in family.ratios}


def blank_book(definition: Definition, day: date, series: str = "", previous_close: Decimal = ONE) -> Book:
    """A book without members."""
    rounding, head = definition.rounding, (series, day, definition.currency, previous_close, ONE)
    return Book(
        *head, (), (), (), (), level_places=rounding.level, price_places=rounding.price, fx_places=rounding.fx
    )


def book_of(definition: Definition, held: Any, blank: Book, closed: date) -> Book:
    """The book of a formula's state at the open after the close of `closed`."""
    formula, chosen = FORMULAS[definition.formula], definition.actions.spin_off_ticks
    together = chosen == "together" if chosen else definition.traits.ticks_spin_offs_together
    spin_offs = formula.spin_offs(held, closed) if together else {}
    return formula.book(held, replace(blank, spin_offs=spin_offs) if spin_offs else blank)


def family_books(
    definition: Definition, parents: Mapping[str, Any], family: FamilyState, closed: date, day: date
) -> Iterator[Book]:
    blank, converter = blank_book(definition, day), Converter(definition, family.fixings)
    for held in held_series(definition, parents, family):
        named = blank_book(definition, day, held.name, family.levels[held.name])
        book = book_of(definition, held.state, named, closed) if held.state else _cash_book(named, held.level)
        yield book
        if ratios := ratios_of(definition, family, held.name):
            exposure = Exposure(book)
            for currency, ratio in ratios.items():
                if held.state:
                    converted = converter.book(exposure, currency, ratio)
                else:
                    converted = _cash_book(replace(blank, currency=currency), held.level * ratio)
                name = f"{held.name}.{currency}"
                yield replace(converted, index=name, previous_close=family.levels[name])


def family_valuations(
    definition: Definition,
    parents: Mapping[str, Any],
    family: FamilyState,
    market: Market,
    days: tuple[date, date],
) -> Iterator[tuple[str, Valuation]]:
    """Each series by member, at the close of the second of `days`."""
    formula, (previous, day) = FORMULAS[definition.formula], days
    blank, converter = blank_book(definition, day), Converter(definition, family.fixings)
    for held in held_series(definition, parents, family):
        ratios = ratios_of(definition, family, held.name)
        if held.state is None:
            yield held.name, _cash_valuation(definition.currency, held.level, day)
            for currency, ratio in ratios.items():
                yield f"{held.name}.{currency}", _cash_valuation(currency, held.level * ratio, day)
            continue
        context = SeriesContext(definition, market, held.kind, previous, day, day)
        yield held.name, (valued := formula.valuation(context, held.state))
        exposure = Exposure(formula.book(held.state, blank))
        for currency, ratio in ratios.items():
            yield f"{held.name}.{currency}", converter.valuation(valued, exposure, currency, ratio)


def _cash_book(blank: Book, level: Decimal) -> Book:
    """A book that ticks at `level` all day."""
    name, currency = f"cash {blank.currency}", blank.currency
    members = {"instruments": (name,), "multipliers": (level,), "prices": (ONE,), "currencies": (currency,)}
    return replace(blank, **members, frozen=frozenset((name,)))  # type: ignore[arg-type]


def _cash_valuation(currency: str, level: Decimal, day: date) -> Valuation:
    line = ValuationLine(f"cash {currency}", level, ONE, currency, day, "cash", ONE, level)
    return Valuation(level, ONE, (line,))
