"""The tables of one series and day. A cell is a text, an exact decimal, a date or empty."""

from collections.abc import Collection, Iterable, Mapping
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from calc.arithmetic import ONE, exact, readable, round_half_up
from calc.explanation.closed_day import ClosedDay
from calc.formulas.valuation import Valuation, ValuationLine
from calc.inputs.actions import Action
from calc.market.currencies import unit
from calc.outputs import Analytics, Level, Withdrawal

Cell = str | int | Decimal | date | None


class Table(NamedTuple):
    columns: tuple[str, ...]
    rows: list[tuple[Cell, ...]]


ACTIONS_AHEAD = timedelta(days=30)
_ATTRIBUTES = ("name", "isin", "sedol", "cusip", "ric", "figi", "exchange", "country", "sector")
_MEMBERS = (
    *("date", "index", "instrument", *_ATTRIBUTES, "currency", "price", "price_source", "price_date", "rate"),
    *("shares", "free_float", "cap_factor", "index_shares", "weight", "divisor", "index_currency", "level"),
)
_MEASURES = {
    "yield": "yield_percent",
    **{name: name for name in ("modified_duration", "macaulay_duration", "convexity", "coupon")},
}
_BONDS = ("clean_price", "accrued", *_MEASURES)
_LEVELS = (
    "date",
    "index",
    "name",
    "currency",
    "level",
    "flag",
    "version",
    "divisor",
    "market_value",
    "members",
)
_TERMS = ("type", "amount", "currency", "new", "old", "price", "other", "id")
_WEIGHT_PLACES = 12


def withdrawn_table(withdrawal: Withdrawal) -> Table:
    cells: dict[str, Cell] = {
        "date": withdrawal.date,
        "index": withdrawal.index,
        "flag": "withdrawn",
        "version": withdrawal.version,
    }
    return Table(_LEVELS, [tuple(cells.get(name) for name in _LEVELS)])


class SeriesDay:
    """One series at one close."""

    def __init__(self, closed: ClosedDay, series: str) -> None:
        self._closed, self._series, self._definition = closed, series, closed.definition
        self._valued, self._currency = closed.closing[series], closed.definition.currency_of(series)
        self._is_bonds = not closed.definition.derived and closed.definition.traits.asset_class == "bond"
        measured = (output for output in closed.outputs if isinstance(output, Analytics))
        self._measures = {each.instrument: each for each in measured if series.startswith(each.index)}

    @exact
    def levels(self, level: Level) -> Table:
        divisor, lines = self._valued.divisor, self._valued.lines
        name, sizes = self._closed.name_of(self._series), (divisor, readable(self._valued.level * divisor))
        count = sum(line.source != "cash" for line in lines)
        row: tuple[Cell, ...] = (
            level.date,
            level.index,
            name,
            self._currency,
            level.level,
            level.flag,
            level.version,
        )
        row += (None,) * 3 if self._definition.derived else (*sizes, count)
        return Table(_LEVELS + tuple(_MEASURES) * self._is_bonds, [row + self._measures_of("")])

    @exact
    def members(self, valued: Valuation, day: date, more: Mapping[str, Cell] | None = None) -> Table:
        """A row for each line of `valued`, so that level = sum(index_shares x price x rate) / divisor."""
        more, level = more or {}, round_half_up(valued.level, self._definition.rounding.level)
        whole = self._currency, level
        rows = [
            (
                day,
                self._series,
                *self._line(line, valued, day),
                *whole,
                *self._bond_cells(line),
                *more.values(),
            )
            for line in valued.lines
        ]
        return Table((*_MEMBERS, *_BONDS * self._is_bonds, *more), rows)

    def actions(self, members: Collection[str]) -> Table:
        day = self._closed.day
        coming = self._closed.market.actions.between(day, day + ACTIONS_AHEAD)
        rows = [
            (day, self._series, *self._action(action)) for action in coming if action.instrument in members
        ]
        return Table(("date", "index", "ex_date", "instrument", "name", "isin", *_TERMS, "other_terms"), rows)

    def _action(self, action: Action) -> Iterable[Cell]:
        terms = {name: getattr(action, name) for name in _TERMS}
        if action.amount is not None and not action.currency:
            terms["currency"] = self._closed.market.currency(action.instrument, action.ex_date)
        names = (self._attribute(action.instrument, name) for name in ("name", "isin"))
        others = ", ".join(f"{name}={text}" for name, text in action.terms.items())
        return action.ex_date, action.instrument, *names, *terms.values(), others

    def _line(self, line: ValuationLine, valued: Valuation, day: date) -> Iterable[Cell]:
        attributes = (self._attribute(line.instrument, name) for name in _ATTRIBUTES)
        quote = line.currency, line.price, line.source, line.price_date, line.rate * unit(line.currency)
        weight = round_half_up(line.points / valued.level, _WEIGHT_PLACES) if valued.level else None
        return (
            line.instrument,
            *attributes,
            *quote,
            *self._factors(line, day),
            line.multiplier,
            weight,
            valued.divisor,
        )

    def _factors(self, line: ValuationLine, day: date) -> Iterable[Cell]:
        """Shares, free float, and the cap factor that brings their product to the index shares."""
        shares, free_float = line.details.get("q"), line.details.get("ff")
        if shares is None:
            known = self._closed.market.attribute(line.instrument, "shares", self._closed.day)
            if not known or self._is_bonds or not (shares := _number(known[1])):
                return None, None, None
            shares *= self._closed.market.actions.split_ratio(line.instrument, known[0] or day, day)
            free_float = _number(self._attribute(line.instrument, "free_float"))
        floating = shares * (ONE if free_float is None else free_float)
        return readable(shares), free_float, readable(line.multiplier / floating) if floating else None

    def _bond_cells(self, line: ValuationLine) -> tuple[Cell, ...]:
        prices = line.details.get("bid"), line.details.get("accrued")
        return (*prices, *self._measures_of(line.instrument)) if self._is_bonds else ()

    def _measures_of(self, instrument: str) -> tuple[Cell, ...]:
        known = self._measures.get(instrument)
        return tuple(getattr(known, name, None) for name in _MEASURES.values()) if self._is_bonds else ()

    def _attribute(self, instrument: str, name: str) -> str | None:
        known = self._closed.market.attribute(instrument, name, self._closed.day)
        return known[1] if known else None


def _number(text: str | None) -> Decimal | None:
    try:
        return Decimal(text) if text else None
    except ArithmeticError:
        return None
