"""The check of a close against the day before: which moves are too large to publish as official."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, timedelta
from decimal import Decimal
from itertools import compress
from operator import is_not, or_
from typing import Literal, cast

from calc.actions.cash import amount_of, reinvested_fraction
from calc.arithmetic import ONE, ZERO, exact
from calc.book import Book
from calc.closing.day import IndexState, books, valuation
from calc.closing.derived_day import held
from calc.definitions.definition import Definition
from calc.definitions.family import SeriesName
from calc.definitions.traits import ReturnType
from calc.errors import DataError
from calc.formulas.valuation import Valuation
from calc.inputs.action_types import ActionKind
from calc.inputs.actions import Action
from calc.market.currencies import major
from calc.market.market import Market
from calc.series_context import SeriesContext

_DAY = timedelta(days=1)
_DEVIATION_WITHOUT_TICKS = Decimal("0.01")
# A first look errs on the side of a second.
_MARGIN = Decimal("0.999")


@dataclass(frozen=True, slots=True)
class SuspectMove:
    """A move of a member's price or of a currency's rate, and the `points` that it gives a series."""

    series: str
    cause: Literal["price", "rate", "last_trade", "parent"]
    subject: str
    before: Decimal
    after: Decimal
    points: Decimal


@exact
def suspect_moves(definition: Definition, opened: IndexState, market: Market) -> list[SuspectMove]:
    """The moves that flag the close of the opened day U, the largest of each series first."""
    if definition.close.unchecked == "ignore":
        return []
    if definition.derived:
        return list(_moves_of_inputs(definition, opened, market))
    # The parent has all of a family's members, so the first look needs only its books in its own currency.
    own = books(definition, replace(opened, family=None) if opened.family else opened)
    quoted = frozenset(map(major, set(own[0].currencies)))
    rates = {
        currency: _jumped_rates(definition, market, (opened.day, own[0].day), quoted - {currency}, currency)
        for currency in (definition.currency, *definition.currencies)
    }
    others = (b for b in own[1:] if b.prices is not own[0].prices and b.prices != own[0].prices)
    if not any(rates.values()) and not any(
        _may_have_jumped(definition, opened, market, b) for b in (own[0], *others)
    ):
        return []
    valued, moves = valuation(definition, opened, market), []
    for book in books(definition, opened) if opened.family else own:
        return_type = cast(ReturnType, SeriesName.of(book.index).return_type)
        context = SeriesContext(definition, market, return_type, opened.day, book.day, opened.day)
        found = [
            *_price_moves(context, book, valued[book.index]),
            *_rate_moves(book, valued[book.index], rates[book.currency]),
        ]
        least = definition.close.level_move * book.previous_close
        kept = (move for move in found if move.cause == "last_trade" or abs(move.points) > least)
        moves += sorted(kept, key=lambda move: -abs(move.points))
    return moves


def _moves_of_inputs(definition: Definition, opened: IndexState, market: Market) -> Iterator[SuspectMove]:
    """A derived index's outside parents and its rate. A parent that is calculated here has its own check."""
    state, limit = held(opened), definition.close.member_move
    deviation = definition.intraday.deviation if definition.intraday else _DEVIATION_WITHOUT_TICKS
    lines = valuation(definition, opened, market)[definition.id].lines
    for line in lines[: len(state.closes)]:
        name, before = line.instrument, state.closes[line.instrument]
        points, move = line.points * (ONE - before / (line.price or ONE)), abs(line.price / before - ONE)
        if line.source == "last_trade" and move > deviation:
            yield SuspectMove(definition.id, "last_trade", name, before, line.price, points)
        elif move > limit and name in market.parents.outside(definition):
            yield SuspectMove(definition.id, "parent", name, before, line.price, points)
        if abs(line.rate / state.rate - ONE) > limit:
            points = line.points * (ONE - state.rate / line.rate)
            yield SuspectMove(definition.id, "rate", line.currency, state.rate, line.rate, points)


def _may_have_jumped(definition: Definition, opened: IndexState, market: Market, book: Book) -> bool:
    """A first look, without the cost of a valuation: a close far from the book's price, or a stand-in."""
    prices, limit = market.prices, definition.close.member_move * _MARGIN
    # A member that opens at its last close has moved as it has for every index.
    movers = prices.floats.movers(opened.day, book.day, float(limit))
    last = tuple(map(prices.closes_on(opened.day).get, book.instruments))
    if last == book.prices and (not movers or movers.isdisjoint(book.instruments)):
        return False
    closes, is_unusual = prices.closes_on(book.day), map(is_not, last, book.prices)
    is_unusual = map(or_, is_unusual, map(movers.__contains__, book.instruments))
    for name, price in compress(zip(book.instruments, book.prices, strict=True), is_unusual):
        if not price or abs(closes.get(name, price) - price) > price * limit:
            return True
        if name not in closes and prices.last(name, book.day, opened.day + _DAY):
            return True
    return False


def _jumped_rates(
    definition: Definition, market: Market, days: tuple[date, date], foreign: frozenset[str], target: str
) -> dict[str, tuple[Decimal, Decimal]]:
    """By currency, its old and new rate into `target`, where these are too far apart."""
    jumped, limit = {}, definition.close.member_move
    # A currency that is new today has no rate to compare with.
    with suppress(DataError):
        if foreign:
            old, new = (
                market.rates(day, definition.fixing).into(target, foreign, None).values for day in days
            )
            jumped = {name: (old[name], new[name]) for name in old if abs(new[name] / old[name] - 1) > limit}
    return jumped


def _rate_moves(
    book: Book, valued: Valuation, rates: dict[str, tuple[Decimal, Decimal]]
) -> Iterator[SuspectMove]:
    for currency, (old, new) in rates.items():
        points = sum((line.points for line in valued.lines if major(line.currency) == currency), ZERO)
        yield SuspectMove(book.index, "rate", currency, old, new, points * (ONE - old / new))


def _price_moves(context: SeriesContext, book: Book, valued: Valuation) -> Iterator[SuspectMove]:
    """The members' moves. A parent's includes the companies that it has spun off today."""
    definition, opening = context.definition, dict(zip(book.instruments, book.prices, strict=True))
    deviation = definition.intraday.deviation if definition.intraday else _DEVIATION_WITHOUT_TICKS
    for line in valued.lines:
        before = opening.get(line.instrument)
        if not before or not line.points or line.source not in ("close", "last_trade"):
            continue
        actions, points_per_unit = context.actions({line.instrument: line}), line.points / line.price
        spun_off = {action.other for action in actions if action.kind is ActionKind.SPIN_OFF}
        children = [each for each in valued.lines if each.instrument in spun_off] if spun_off else []
        after = line.price + sum((child.points for child in children), ZERO) / points_per_unit
        if after == before:
            continue
        # Cash that the series does not reinvest explains a fall, and never makes a move out of none.
        move = min(after - before, after + _cash_kept(context, actions, line.currency) - before, key=abs)
        points = move * points_per_unit
        stands_in = line.source == "last_trade" and abs(points) > deviation * book.previous_close
        if stands_in or abs(move) > before * definition.close.member_move:
            subject = " with ".join(each.instrument for each in (line, *children))
            yield SuspectMove(
                book.index, "last_trade" if stands_in else "price", subject, before, after, points
            )


def _cash_kept(context: SeriesContext, actions: list[Action], currency: str) -> Decimal:
    """What a share has paid today that its opening price does not allow for."""
    cash = (action for action in actions if action.kind is ActionKind.CASH)
    return sum(
        (amount_of(context, a, currency) * (ONE - reinvested_fraction(context, a)) for a in cash), ZERO
    )
