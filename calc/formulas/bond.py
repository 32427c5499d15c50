"""Total return on bonds, with cash held until the next rebalance (bond guideline, 1.2 and 1.4).

level(t) = level(n) x (market value(t) + cash(t)) / base value(n), where n is the last rebalance day. The
divisor is base value(n) / level(n).
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from calc.arithmetic import ONE, ZERO
from calc.bonds.analytics import analyse
from calc.bonds.opening import open_positions
from calc.bonds.position import Position
from calc.bonds.pricing import bid_of, marked_to_bid
from calc.bonds.rebalancing import rebalance_positions
from calc.bonds.status import bond_of
from calc.book import Book
from calc.errors import DataError
from calc.formulas.valuation import Valuation, ValuationLine
from calc.series_context import SeriesContext
from calc.target import Target


@dataclass(frozen=True, slots=True)
class BondState:
    """One series of a bond index. `rates` has each currency's rate at the last close, from `fixings`."""

    divisor: Decimal
    positions: dict[str, Position]
    rates: dict[str, Decimal]
    fixings: dict[str, Decimal]

    @property
    def outstanding(self) -> dict[str, Position]:
        return {name: held for name, held in self.positions.items() if not held.redeemed}

    @property
    def market_value(self) -> Decimal:
        return sum((held.market_value * self.rates[held.currency] for held in self.positions.values()), ZERO)

    @property
    def cash(self) -> Decimal:
        return sum((held.cash * self.rates[held.currency] for held in self.positions.values()), ZERO)

    def points(self, name: str) -> Decimal:
        """One bond's part of the level, with the cash that it has paid."""
        held = self.positions.get(name)
        return held.worth * self.rates[held.currency] / self.divisor if held else ZERO


class BondFormula:
    """The `Formula` for bonds."""

    def start(self, context: SeriesContext, target: Target) -> BondState:
        level = context.definition.base_level
        state = _rebased(context, rebalance_positions(context, None, target, target.capital or level), level)
        return self.after_close(context, state)

    def apply_departures(self, context: SeriesContext, state: BondState) -> BondState:
        # A redeemed bond is not replaced: it turns into cash at the open.
        return state

    def open(self, context: SeriesContext, state: BondState) -> BondState:
        after = replace(state, positions=open_positions(context, state.positions, state.rates))
        # The index bears the difference between a bond's last value and what its holders get (section 4).
        affected = {
            name for row in context.actions(after.positions) for name in (row.instrument, row.other) if name
        }
        affected.update(name for name, held in after.positions.items() if held.redeemed)
        for name in affected:
            context.bear(after.points(name) - state.points(name))
        return after

    def close(self, context: SeriesContext, state: BondState) -> BondState:
        return _converted(context, state.divisor, marked_to_bid(context, state.positions))

    def after_close(self, context: SeriesContext, state: BondState) -> BondState:
        """Publish the analytics of the bonds that made the day's level."""
        settings = context.definition.bonds
        if settings.analytics != "none":
            bonds = {name: bond_of(settings, context.market, name, context.day) for name in state.outstanding}
            held = state.positions, bonds, state.rates
            for row in analyse(context.series, context.day, settings, *held, context.shared.measures):
                context.emit(row)
        return state

    def rebalance(self, context: SeriesContext, state: BondState, target: Target) -> BondState:
        level, worth = self.level(state), state.market_value + state.cash
        after = _rebased(context, rebalance_positions(context, state.outstanding, target, worth), level)
        inputs = {"base_value": after.market_value, "level": level, "cash_reinvested": state.cash}
        context.adjust("", "rebalance", "divisor", state.divisor, after.divisor, "base_value / level", inputs)
        return after

    def quiet_until(self, context: SeriesContext, state: BondState) -> date:
        # Interest accrues every day.
        return context.previous

    def level(self, state: BondState) -> Decimal:
        return (state.market_value + state.cash) / state.divisor

    def members(self, state: BondState) -> Collection[str]:
        return state.outstanding.keys()

    reviewed_members = members

    def contributors(self, state: BondState) -> Collection[str]:
        return state.positions

    def part(self, state: BondState, names: Sequence[str], divisor: Decimal) -> BondState:
        return BondState(divisor, {name: state.positions[name] for name in names}, state.rates, state.fixings)

    def report_part(self, context: SeriesContext, index: str, state: BondState, names: Sequence[str]) -> None:
        self.after_close(replace(context, subindex=index), self.part(state, names, ONE))

    def weights(self, state: BondState) -> Mapping[str, Decimal]:
        """Each bond's part of the market value, without cash. After a rebalance entrants are at the ask."""
        total = state.market_value or ONE
        return {
            name: held.market_value * state.rates[held.currency] / total
            for name, held in state.outstanding.items()
        }

    def book(self, state: BondState, blank: Book) -> Book:
        # Bonds trade at clean prices, so accrued interest and cash are one frozen member per currency.
        fixed: dict[str, Decimal] = defaultdict(Decimal)
        for held in state.positions.values():
            fixed[held.currency] += held.accrued * held.outstanding / 100 + held.cash
        bonds = [
            (name, held.amount / 100, held.bid.price + held.offset, held.currency)
            for name, held in state.outstanding.items()
        ]
        money = [(f"cash {currency}", worth, ONE, currency) for currency, worth in fixed.items() if worth]
        names, multipliers, prices, currencies = tuple(zip(*bonds, *money, strict=True)) or ((),) * 4
        return replace(
            blank,
            divisor=state.divisor,
            instruments=names,
            multipliers=multipliers,
            prices=prices,
            currencies=currencies,
            fixings=state.fixings,
            frozen=frozenset(line[0] for line in money),
        )

    def spin_offs(self, state: BondState, closed: date) -> Mapping[str, str]:
        return {}

    def has_changed(self, before: BondState, after: BondState) -> bool:
        if after.divisor is not before.divisor or len(after.positions) != len(before.positions):
            return True
        return any(
            (old := before.positions.get(name)) is None
            or (old.payments, old.flat) != (held.payments, held.flat)
            for name, held in after.positions.items()
        )

    def marked(self, context: SeriesContext, state: BondState) -> BondState:
        # An entrant keeps its spread here: the rule has the index pay it at the next close (1.4).
        decided = context.decided_prices()
        bids = {name: bid_of(context, name, decided, held.bid) for name, held in state.outstanding.items()}
        marked = {name: replace(state.positions[name], bid=bid) for name, bid in bids.items()}
        return _converted(context, state.divisor, state.positions | marked)

    def rounding_error(self, context: SeriesContext, before: BondState, after: BondState) -> Decimal:
        return ZERO

    def valuation(self, context: SeriesContext, state: BondState) -> Valuation:
        lines = [line for name in state.positions for line in _lines(state, name)]
        details = {"market_value": state.market_value, "cash": state.cash}
        return Valuation(self.level(state), state.divisor, tuple(lines), details)


def _lines(state: BondState, name: str) -> Iterator[ValuationLine]:
    """The bond at the dirty price that the level counts, then each of its payments that is held as cash."""
    held = state.positions[name]
    bid, rate = held.bid, state.rates[held.currency]

    def line(title: str, amount: Decimal, price: Decimal, day: date, source: str) -> ValuationLine:
        points = amount / 100 * price * rate / state.divisor
        return ValuationLine(title, amount / 100, price, held.currency, day, source, rate, points)

    if not held.redeemed:
        dirty = line(name, held.amount, bid.price + held.offset + held.accrued, bid.day, bid.source)
        yield replace(dirty, details={"bid": bid.price, "accrued": held.accrued})
    for payment in held.payments:
        yield line(f"{name} {payment.kind}", payment.amount, payment.per_hundred, payment.due, "cash")


def _converted(context: SeriesContext, divisor: Decimal, positions: dict[str, Position]) -> BondState:
    conversion = context.conversion({held.currency for held in positions.values()})
    return BondState(divisor, positions, conversion.values, conversion.fixings)


def _rebased(context: SeriesContext, positions: dict[str, Position], level: Decimal) -> BondState:
    state = _converted(context, ONE, positions)
    if not state.market_value or not level:
        index, day = context.definition.id, context.price_day
        remedy = "give it a bond that is outstanding, or an end_date"
        message = f"{index} has nothing of value to carry past {day}: {remedy}"
        raise DataError(message, "nothing_of_value", index=index, date=day)
    return replace(state, divisor=state.market_value / level)
