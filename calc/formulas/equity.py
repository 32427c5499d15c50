"""The course of a day that all formulas for shares have in common."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import groupby
from math import prod
from typing import ClassVar, Generic, TypeVar

from calc.actions.ex_price import moves_of
from calc.actions.move import Conventions, Move
from calc.arithmetic import ONE, ZERO
from calc.book import Book
from calc.closing.session import Session, refusal
from calc.closing.valuation import Line, Valuation
from calc.definitions.treatment import SpinOffs
from calc.errors import DataError
from calc.formulas import corrections, events, marking
from calc.formulas.basket import Basket, Child, Origin, Quote, without
from calc.inputs.action_types import Kind
from calc.inputs.actions import Action
from calc.market.currencies import unit
from calc.review.target import Target

B = TypeVar("B", bound=Basket)

# Stands in for a market capitalisation that is not known: so large that rounding a divisor loses nothing.
NOTIONAL = Decimal("1e12")


class Equity(ABC, Generic[B]):
    """A subclass says how shares follow an action or a review, and how the level is kept through it."""

    state_type: type[B]
    conventions: ClassVar[Conventions]
    spin_offs: ClassVar[SpinOffs]
    suspension_months: ClassVar[int] = 0

    @abstractmethod
    def hold(self, session: Session, basket: B, target: Target, shares: dict[str, Decimal]) -> None:
        """Take on the `shares` that a review gives the members."""

    @abstractmethod
    def carry(self, session: Session, basket: B, instrument: str, moves: Sequence[Move]) -> None:
        """Take one member's shares through its moves of the day."""

    @abstractmethod
    def leave(self, session: Session, basket: B, action: Action) -> None:
        """Deal with a takeover, delisting or insolvency."""

    @abstractmethod
    def absorb(self, session: Session, basket: B, cause: str, worth: Decimal) -> None:
        """Make members that are now `worth` so much stand at `basket.level`."""

    def growth(self, move: Move) -> Decimal:
        """How many shares one becomes in a move, leaving aside what is reinvested."""
        return move.ratio if move.is_split else ONE

    def capital(self, basket: B, target: Target) -> Decimal:
        """What the members are worth together, where a review gives only their weights."""
        return target.capital or NOTIONAL

    def grant(self, session: Session, basket: B, source: str, other: str, shares: Decimal) -> None:
        """Give the series `shares` of `other`, because it holds `source`."""
        basket.set_shares(other, basket.shares[other] + shares)

    def reinvest(self, session: Session, basket: B, parent: str, value: Decimal) -> None:
        """Put into `parent` the `value` per share of what it has spun off."""
        price = basket.prices[parent]
        action = Action.model_construct(ex_date=session.day, instrument=parent, type="spin_off")
        move = Move(action, price + value, price, "p - value", {"p": price + value, "value": value})
        self.reinvest_move(session, basket, move)

    def reinvest_move(self, session: Session, basket: B, move: Move) -> None:
        name = move.action.instrument
        before = basket.shares[name]
        basket.set_shares(name, before * move.before / move.after)
        inputs = {"shares": before, "cum": move.before, "ex": move.after}
        session.adjust(name, "spin_off", "shares", before, basket.shares[name], "shares * cum / ex", inputs)

    def convert(self, session: Session, basket: B, action: Action) -> None:
        """Exchange a member for shares of another class, at its own last price."""
        name, other = action.instrument, action.other or ""
        if other not in basket.shares:
            marking.admit(session, basket, {other: events.converted_quote(session, basket, action)})
        self.receive(session, basket, action, basket.shares[name] * action.ratio)
        events.remove(session, basket, name, action.type)

    def details(self, basket: B, instrument: str) -> Mapping[str, Decimal]:
        return {}

    def receive(self, session: Session, basket: B, action: Action, shares: Decimal) -> None:
        other = action.other or ""
        before = basket.shares[other]
        self.grant(session, basket, action.instrument, other, shares)
        inputs = {
            "shares": before,
            "entitled": shares / action.ratio,
            "T": action.ratio,
            "of": action.instrument,
        }
        session.adjust(
            other, action.type, "shares", before, basket.shares[other], "shares + entitled * T", inputs
        )

    def start(self, session: Session, target: Target) -> B:
        return self.rebalance(session, self.state_type(session.definition.base_level), target)

    def depart(self, session: Session, state: B) -> B:
        departures = [
            action for action in session.actions(state.shares) if events.is_departure(session, action)
        ]
        if not departures:
            return state
        basket = state.copy()
        for action in events.targets_first(departures):
            if action.instrument in basket.shares and action.instrument not in basket.frozen:
                self.leave(session, basket, action)
        return basket

    def open(self, session: Session, state: B) -> B:
        actions = session.actions(state.shares.keys() | state.paid.keys() if state.paid else state.shares)
        if not actions and not state.causes and state.shares:
            return state
        basket = state.copy()
        dividends: list[tuple[Move, Decimal]] = []
        for action in actions:
            if action.kind is Kind.CORRECTION:
                corrections.correct(session, basket, action)
        for name, own in groupby(actions, lambda action: action.instrument):
            if name in basket.shares and name not in basket.frozen:
                dividends += self._go_ex(session, basket, name, list(own))
        for action in actions:
            if action.kind is Kind.CONVERSION and action.instrument in basket.shares:
                self.convert(session, basket, action)
        self.anchor(session, basket)
        if dividends:
            corrections.remember(session, basket, dividends)
        return basket

    def close(self, session: Session, state: B) -> B:
        basket = state.copy()
        marking.mark(session, basket)
        if basket.children:
            events.mark_down_parents(state, basket)
        months = session.definition.actions.suspension_months
        events.write_off_suspended(session, basket, self.suspension_months if months is None else months)
        basket.level = basket.worth() / basket.divisor
        return basket

    def settle(self, session: Session, state: B) -> B:
        if not state.children and not state.frozen:
            return state
        basket = state.copy()
        for parent, value in events.release_children(session, basket).items():
            self.reinvest(session, basket, parent, value)
        for name in state.frozen:
            if name in basket.shares and basket.origins[name].source == "written_off":
                events.remove(session, basket, name, "suspension")
        if basket.causes and basket.worth():
            self.anchor(session, basket)
        return basket

    def rebalance(self, session: Session, state: B, target: Target) -> B:
        basket, names = state.copy(), target.instruments
        waiting = events.waiting_children(state, target)
        basket.drop(state.shares.keys() - {*names, *waiting})
        basket.frozen = without(basket.frozen, (*target.shares, *target.weights))
        entrants = [name for name in names if name not in basket.shares]
        marking.admit(session, basket, marking.entry_quotes(session, entrants, self.conventions))
        values = {name: basket.value(name) for name in names}
        for name in target.weights:
            if not values[name]:
                raise DataError(f"{name} cannot take a weight on {session.priced}, since its price is zero")
        self.hold(session, basket, target, target.resolve(state.shares, values, self.capital(state, target)))
        for name, child in waiting.items():
            basket.set_shares(name, ZERO)
            per_share = state.shares[name] / state.shares[child.parent]
            self.grant(session, basket, child.parent, name, basket.shares[child.parent] * per_share)
        basket.causes = ("rebalance" if state.shares or state.causes else "base",)
        self.anchor(session, basket)
        corrections.forget_old(session, basket)
        return basket

    def anchor(self, session: Session, basket: B) -> None:
        """Keep the level through the changes noted so far."""
        if not basket.causes and basket.shares:
            return
        worth = basket.worth()
        if worth <= 0 or basket.level <= 0:
            raise DataError(
                f"no member with any value is left on {session.day}: give a new list, or an end_date"
            )
        cause, basket.causes = basket.causes[0] if len(basket.causes) == 1 else "actions", ()
        self.absorb(session, basket, cause, worth)

    def level(self, state: B) -> Decimal:
        return state.level

    def members(self, state: B) -> Collection[str]:
        return state.shares

    def reviewed(self, state: B) -> Collection[str]:
        return without(state.shares, state.children)

    def weights(self, state: B) -> Mapping[str, Decimal]:
        worth = state.worth() or ONE
        return {name: shares * state.value(name) / worth for name, shares in state.shares.items()}

    def book(self, state: B, blank: Book) -> Book:
        return replace(
            blank,
            divisor=state.divisor,
            instruments=tuple(state.shares),
            multipliers=tuple(state.shares.values()),
            prices=tuple(state.prices.values()),
            currencies=tuple(state.currencies.values()),
            fixings=state.fixings,
            frozen=frozenset(state.frozen),
        )

    def valuation(self, session: Session, state: B) -> Valuation:
        lines = []
        for name, shares in state.shares.items():
            currency, origin = state.currencies[name], state.origins.get(name) or Origin(session.day, "close")
            rate, points = state.rates[currency] / unit(currency), shares * state.value(name) / state.divisor
            quote = state.prices[name], currency, origin.date, origin.source
            lines.append(Line(name, shares, *quote, rate, points, self.details(state, name)))
        return Valuation(state.level, state.divisor, tuple(lines), self.details(state, ""))

    def _go_ex(
        self, session: Session, basket: B, name: str, actions: list[Action]
    ) -> list[tuple[Move, Decimal]]:
        """Apply one member's actions. Returns its cash moves, each with the shares that it was paid on."""
        price, currency = basket.prices[name], basket.currencies[name]
        if not price:
            events.pass_over(session, actions)
            return []
        moves = moves_of(session, actions, price, currency, self.conventions)
        for move in moves:
            session.adjust(
                name, move.action.type, "price", move.before, move.after, move.formula, move.inputs
            )
        if moves:
            basket.set_price(name, moves[-1].after, Origin(moves[-1].action.ex_date, "theoretical"))
            if session.definition.weighting.method == "price":
                basket.note(moves[0].action.type)
            else:
                self.carry(session, basket, name, moves)

        def entitled(action: Action) -> Decimal:
            place = action.ex_date, action.kind
            later = (move for move in moves if (move.action.ex_date, move.action.kind) > place)
            return basket.shares[name] / prod(map(self.growth, later), start=ONE)

        for action in actions:
            if action.kind is Kind.SPIN_OFF:
                self._spin_off(session, basket, action, entitled(action))
            else:
                events.note_status(session, basket, action)
        return [(move, entitled(move.action)) for move in moves if move.action.kind is Kind.CASH]

    def _spin_off(self, session: Session, basket: B, action: Action, entitled: Decimal) -> None:
        """The child joins at zero, since nobody knows its price yet (RX guide, 3.6.4)."""
        parent, child = action.instrument, action.other or ""
        shares = entitled * action.ratio
        if child in basket.shares and basket.prices[child]:
            handed_out = (
                shares * basket.value(child) / basket.shares[parent] / basket.rates[basket.currencies[parent]]
            )
            if handed_out >= basket.prices[parent]:
                raise refusal(action, "hands out more than the parent is worth. Correct new and old")
            basket.set_price(
                parent, basket.prices[parent] - handed_out, Origin(action.ex_date, "theoretical")
            )
        elif child not in basket.shares:
            currency = session.market.currency(child, session.day)
            marking.admit(session, basket, {child: Quote(ZERO, currency, Origin(action.ex_date, "unpriced"))})
            basket.children = basket.children | {child: Child(parent, self.destination(session, action))}
        self.receive(session, basket, action, shares)

    def destination(self, session: Session, action: Action) -> SpinOffs:
        """Where the value of a spin-off goes at the child's first close."""
        return session.definition.actions.spin_offs or self.spin_offs
