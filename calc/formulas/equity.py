"""The course of a day that all formulas for shares have in common."""

from abc import ABC, abstractmethod
from collections import ChainMap
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from itertools import filterfalse, groupby
from math import prod
from operator import mul
from typing import Any, ClassVar, Generic, TypeVar

from calc.actions.ex_price import price_adjustments
from calc.actions.price_adjustment import PriceAdjustment
from calc.arithmetic import ONE, ZERO, round_half_up
from calc.book import Book
from calc.definitions.treatment import SpinOffs
from calc.errors import DataError
from calc.formulas import corrections, marking, member_status, spin_offs
from calc.formulas.basket import Basket, PriceOrigin, without
from calc.formulas.valuation import Valuation, ValuationLine
from calc.inputs.action_types import ActionKind
from calc.inputs.actions import Action
from calc.market.currencies import unit
from calc.series_context import SeriesContext
from calc.target import NOTIONAL, Target

B = TypeVar("B", bound=Basket)


class EquityFormula(ABC, Generic[B]):
    """The base of the formulas for shares. A subclass says how shares change, and how the level is kept."""

    state_type: type[B]
    spin_offs_go_to: ClassVar[SpinOffs]
    suspension_months: ClassVar[int] = 0

    # The `Formula` protocol.

    def start(self, context: SeriesContext, target: Target) -> B:
        return self._apply_target(context, self.state_type(context.definition.base_level), target, "base")

    def rebalance(self, context: SeriesContext, state: B, target: Target) -> B:
        return self._apply_target(context, state, target, target.reason)

    def apply_departures(self, context: SeriesContext, state: B) -> B:
        departures = member_status.departures(context, state)
        basket = state.copy() if departures else state
        for action in departures:
            if action.instrument in basket.shares and action.instrument not in basket.frozen:
                self.apply_departure(context, basket, self.terms_as_held(context, action))
        return basket

    def open(self, context: SeriesContext, state: B) -> B:
        actions, corrected = context.actions(state.shares), corrections.due(context, state)
        if state.shares and not (actions or corrected or state.causes):
            return state
        basket = state.copy()
        for action in corrected:
            corrections.correct(context, basket, action)
        dividends: list[tuple[PriceAdjustment, Decimal]] = []
        gain = ZERO
        for action in actions:
            if action.kind is ActionKind.REDENOMINATION and action.instrument not in basket.frozen:
                gain += member_status.redenominate(context, basket, action)
        for name, own in groupby(actions, lambda action: action.instrument):
            if name not in basket.frozen:
                dividends += self._go_ex(context, basket, name, list(own))
        for action in actions:
            if action.kind is ActionKind.CONVERSION and action.instrument in basket.shares:
                self.convert(context, basket, action)
        # After days off, a company that has only just joined may have gone ex as well.
        joined = {row.other: row.ex_date for row in actions if row.other and row.other not in state.shares}
        for name in filter(basket.shares.__contains__, joined):
            if since_joining := context.market.actions.of(name, joined[name], context.day):
                dividends += self._go_ex(context, basket, name, since_joining)
        if gain:
            self._take_gain(context, basket, gain)
        elif basket.causes or not basket.shares:
            self.keep_level(context, basket)
        if dividends:
            corrections.record_dividends(context, basket, dividends)
        return basket

    def close(self, context: SeriesContext, state: B) -> B:
        basket, months = state.copy(), context.definition.actions.suspension_months
        marking.mark_to_market(context, basket)
        spin_offs.mark_down_parents(context, basket)
        member_status.write_off_suspended(
            context, basket, self.suspension_months if months is None else months
        )
        basket.level = basket.market_value() / basket.divisor
        return basket

    def after_close(self, context: SeriesContext, state: B) -> B:
        if not (state.children or state.frozen or state.causes):
            return state
        basket = state.copy()
        for adjustment in spin_offs.settle_children(context, basket):
            self.reinvest(context, basket, adjustment.action.instrument, [adjustment])
        member_status.remove_written_off(context, basket)
        # An index with nothing left still has this close, and a review may yet refill it.
        if basket.causes and basket.market_value():
            self.keep_level(context, basket)
        return basket

    def quiet_until(self, context: SeriesContext, state: B) -> date:
        if (
            state.origins
            or state.frozen
            or state.insolvent
            or state.suspended
            or state.children
            or state.causes
        ):
            return context.previous
        # A former member's dividend may yet be corrected.
        concerned = ChainMap[str, Any](state.shares, state.paid)
        first = context.market.actions.first_of(concerned, context.previous, context.day)
        return first - timedelta(days=1) if first else context.day

    def level(self, state: B) -> Decimal:
        return state.level

    def members(self, state: B) -> Collection[str]:
        return state.shares

    def reviewed_members(self, state: B) -> Collection[str]:
        return without(state.shares, state.children)

    def contributors(self, state: B) -> Collection[str]:
        return state.shares

    def part(self, state: B, names: Sequence[str], divisor: Decimal) -> B:
        basket = state.copy()
        basket.keep_only(names)
        basket.divisor, basket.level = divisor, basket.market_value() / divisor
        return basket

    def report_part(self, context: SeriesContext, index: str, state: B, names: Sequence[str]) -> None:
        """Shares have no daily measures."""
        return

    def weights(self, state: B) -> Mapping[str, Decimal]:
        worth = state.market_value() or ONE
        weights = map(worth.__rtruediv__, map(mul, state.shares.values(), state.values()))
        return dict(zip(state.shares, weights, strict=True))

    def book(self, state: B, blank: Book) -> Book:
        columns = state.columns
        return replace(
            blank,
            divisor=state.divisor,
            instruments=columns.instruments,
            multipliers=columns.multipliers,
            prices=tuple(state.prices.values()),
            currencies=columns.currencies,
            fixings=state.fixings,
            frozen=frozenset(state.frozen),
        )

    def spin_offs(self, state: B, closed: date) -> Mapping[str, str]:
        return spin_offs.awaiting_trades(state, closed) if state.children else {}

    def has_changed(self, before: B, after: B) -> bool:
        return after.differs_from(before)

    def marked(self, context: SeriesContext, state: B) -> B:
        basket = state.copy()
        marking.mark_to_market(context, basket)
        return basket

    def rounding_error(self, context: SeriesContext, before: B, after: B) -> Decimal:
        # One change can round a number several times, each time by half a unit at most.
        rounding, error = context.definition.rounding, ZERO
        if rounding.shares is not None:
            error += sum(after.values(), ZERO).scaleb(-rounding.shares) / after.divisor
        if rounding.divisor is not None:
            error += after.level.scaleb(-rounding.divisor) / after.divisor
        return 2 * error

    def valuation(self, context: SeriesContext, state: B) -> Valuation:
        lines, details, at_close = [], self.details(state), PriceOrigin(context.day, "close")
        for name, shares in state.shares.items():
            currency, origin = state.currencies[name], state.origins.get(name) or at_close
            rate, points = state.rates[currency] / unit(currency), shares * state.value(name) / state.divisor
            quote = state.prices[name], currency, origin.date, origin.source
            lines.append(ValuationLine(name, shares, *quote, rate, points, details.get(name, {})))
        return Valuation(state.level, state.divisor, tuple(lines), details.get("", {}))

    # What each formula must define.

    @abstractmethod
    def set_index_shares(
        self, context: SeriesContext, basket: B, target: Target, shares: dict[str, Decimal]
    ) -> None:
        """Set the `shares` that a review gives the members."""

    @abstractmethod
    def apply_departure(self, context: SeriesContext, basket: B, action: Action) -> None:
        """Deal with a takeover, delisting or insolvency."""

    @abstractmethod
    def rescale(self, context: SeriesContext, basket: B, cause: str, worth: Decimal) -> None:
        """Adjust the divisor, factors or shares so that the new market value `worth` gives `basket.level`."""

    # What it may override.

    def capital(self, basket: B, target: Target) -> Decimal:
        """What the members are worth together, where a review gives only their weights."""
        return target.capital or NOTIONAL

    def terms_as_held(self, context: SeriesContext, departure: Action) -> Action:
        """A departure's terms per share of the last close: a leaver misses any split on a day off."""
        eve = departure.ex_date - timedelta(days=1)
        ratio = context.market.actions.split_ratio(departure.instrument, context.previous, eve)
        terms = {term: getattr(departure, term) for term in ("price", "amount", "new")}
        return departure.model_copy(update={term: value * ratio for term, value in terms.items() if value})

    def spin_off_destination(self, context: SeriesContext, action: Action) -> SpinOffs:
        """Where the value of a spin-off goes at the child's first close."""
        return context.definition.actions.spin_offs or self.spin_offs_go_to

    def adjust_shares(
        self, context: SeriesContext, basket: B, name: str, adjustments: Sequence[PriceAdjustment]
    ) -> None:
        """Adjust one member's shares for its actions of the day. By default it keeps its value."""
        self.reinvest(context, basket, name, adjustments)

    def adjust_price_weighted(
        self, context: SeriesContext, basket: B, name: str, adjustments: Sequence[PriceAdjustment]
    ) -> None:
        """Replaces `adjust_shares` under price weighting, where no action changes the number of shares."""
        basket.add_cause(adjustments[0].action.type)

    def reinvest(
        self, context: SeriesContext, basket: B, name: str, adjustments: Sequence[PriceAdjustment]
    ) -> None:
        """Keep a member's value in that member: one factor for all `adjustments`, and one rounding."""
        before, cum, ex = basket.shares[name], adjustments[0].before, adjustments[-1].after
        after = round_half_up(before * cum / ex, context.definition.rounding.shares)
        basket.set_shares(name, after)
        inputs = {"shares": before, "cum": cum, "ex": ex}
        context.adjust(name, adjustments[0].action.type, "shares", before, after, "shares * cum / ex", inputs)

    def add_shares(self, context: SeriesContext, basket: B, source: str, name: str, shares: Decimal) -> None:
        """Give the series more `shares` of `name`, because it holds `source`."""
        places = context.definition.rounding.shares
        basket.set_shares(name, round_half_up(basket.shares[name] + shares, places))

    def convert(self, context: SeriesContext, basket: B, action: Action) -> None:
        """Exchange a member for shares of another class, at its own last price."""
        name, other = action.instrument, action.other or ""
        if other not in basket.shares:
            marking.add_members(
                context, basket, {other: member_status.converted_quote(context, basket, action)}
            )
        if context.definition.weighting.method != "price":
            self.receive_shares(context, basket, action, basket.shares[name])
        elif not basket.shares[other]:
            basket.set_shares(other, basket.shares[name])
        member_status.remove(context, basket, name, action.type)

    def details(self, basket: B) -> Mapping[str, Mapping[str, Decimal]]:
        """The formula's own parameters by member, and under the empty name those of the series."""
        return {}

    # What it can call.

    def receive_shares(self, context: SeriesContext, basket: B, action: Action, entitled: Decimal) -> None:
        """Take the shares of `other` that `action` hands out on `entitled` shares."""
        other = action.other or ""
        before = basket.shares[other]
        self.add_shares(context, basket, action.instrument, other, entitled * action.ratio)
        inputs = {"shares": before, "entitled": entitled, "T": action.ratio, "from": action.instrument}
        after = basket.shares[other]
        context.adjust(other, action.type, "shares", before, after, "shares + entitled * T", inputs)

    def keep_level(self, context: SeriesContext, basket: B, gain: Decimal = ZERO) -> None:
        """Keep the level continuous through the changes in `basket.causes`, but for a `gain` in value."""
        worth, cause = basket.market_value() - gain, "+".join(sorted(basket.causes))
        if worth <= 0 or basket.level <= 0:
            message = f"nothing of value is left on {context.day}: give a new list, or an end_date"
            raise DataError(message, "nothing_of_value", date=context.day)
        basket.causes = ()
        self.rescale(context, basket, cause, worth)

    def _take_gain(self, context: SeriesContext, basket: B, gain: Decimal) -> None:
        """Let a currency's last move raise or lower the level, after the day's other changes have kept it."""
        worth = basket.market_value()
        if basket.causes:
            self.keep_level(context, basket, gain)
            # A formula without a divisor has just scaled all shares, and so each member's gain.
            for name in context.gains.redenomination:
                context.gains.redenomination[name] *= basket.market_value() / worth
        before, basket.level = basket.level, basket.level * worth / (worth - gain)
        context.bear(basket.level - before)
        inputs = {"level": before, "M": worth, "gain": gain}
        context.adjust("", "redenomination", "level", before, basket.level, "level * M / (M - gain)", inputs)

    def _apply_target(self, context: SeriesContext, state: B, target: Target, cause: str) -> B:
        basket, names, waiting = state.copy(), target.instruments, spin_offs.unpriced_children(state, target)
        basket.remove_members(state.shares.keys() - {*names, *waiting})
        basket.children = waiting
        if not target.kept:
            basket.remove_members([name for name in marking.trading_again(context, basket) if name in names])
            basket.frozen, basket.insolvent = {}, without(basket.insolvent, basket.frozen)
        marking.admit(context, basket, list(filterfalse(basket.shares.__contains__, names)))
        values = dict(zip(basket.shares, basket.values(), strict=True))
        if worthless := list(filterfalse(values.__getitem__, target.weights)):
            message = f"{worthless[0]} cannot take a weight on {context.price_day}: its price is zero"
            raise DataError(message, "weight_at_zero_price", instrument=worthless[0], date=context.price_day)
        shares = target.resolve(state.shares, values, self.capital(state, target))
        self.set_index_shares(context, basket, target, shares)
        for name, child in waiting.items():
            basket.set_shares(name, ZERO)
            per_share = state.shares[name] / state.shares[child.parent]
            self.add_shares(context, basket, child.parent, name, basket.shares[child.parent] * per_share)
        basket.add_cause(cause)
        self.keep_level(context, basket)
        corrections.forget_old(context, basket)
        return basket

    def _go_ex_at_zero(self, context: SeriesContext, basket: B, name: str, actions: list[Action]) -> None:
        # Nothing can come off a price of zero, but the next price will be for shares as they are split.
        member_status.skip_at_zero_price(context, actions)
        ratio = context.market.actions.split_ratio(name, actions[0].ex_date - timedelta(days=1), context.day)
        if ratio != 1 and context.definition.weighting.method != "price":
            before = basket.shares[name]
            self.add_shares(context, basket, name, name, before * (ratio - 1))
            inputs = {"shares": before, "ratio": ratio}
            context.adjust(name, "split", "shares", before, basket.shares[name], "shares * ratio", inputs)

    def _go_ex(
        self, context: SeriesContext, basket: B, name: str, actions: list[Action]
    ) -> list[tuple[PriceAdjustment, Decimal]]:
        """Apply one member's actions. Returns its cash distributions, each with the shares it was paid on."""
        for action in actions:
            member_status.apply_status_change(context, basket, action)
        if not basket.prices[name]:
            self._go_ex_at_zero(context, basket, name, actions)
            return []
        steps = price_adjustments(context, actions, basket.prices[name], basket.currencies[name])
        for step in steps:
            cause = step.action.type
            context.adjust(name, cause, "price", step.before, step.after, step.formula, step.inputs)
        if steps:
            basket.set_price(name, steps[-1].after, PriceOrigin(steps[-1].action.ex_date, "theoretical"))
            by_price = context.definition.weighting.method == "price"
            (self.adjust_price_weighted if by_price else self.adjust_shares)(context, basket, name, steps)

        def entitled(action: Action) -> Decimal:
            """The shares now held, counted as they were before the changes that follow `action`."""
            place = action.ex_date, action.kind
            later = (step.ratio for step in steps if (step.action.ex_date, step.action.kind) > place)
            return basket.shares[name] / prod(later, start=ONE)

        for action in actions:
            if action.kind is ActionKind.SPIN_OFF:
                shares, goes_to = entitled(action), self.spin_off_destination(context, action)
                spin_offs.prepare_child(context, basket, action, shares * action.ratio, goes_to)
                self.receive_shares(context, basket, action, shares)
        return [(step, entitled(step.action)) for step in steps if step.action.kind is ActionKind.CASH]
