"""The chain formula: each day's level is the last one times the members' weighted return (GPR procedures, 8).

Holding shares and cash through a day gives just that return, and leaves the weights of section 8.3.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from calc.actions.offers import shares_offered
from calc.actions.price_adjustment import PriceAdjustment
from calc.arithmetic import ONE, ZERO
from calc.book import Book
from calc.definitions.treatment import SpinOffs
from calc.formulas import member_status, share_counts
from calc.formulas.equity import EquityFormula
from calc.formulas.share_counts import ShareCountBasket
from calc.formulas.valuation import Valuation, ValuationLine
from calc.inputs.action_types import ActionKind
from calc.inputs.actions import Action
from calc.market.currencies import unit
from calc.series_context import SeriesContext
from calc.target import Target


@dataclass(frozen=True, slots=True)
class Payout:
    """What a member pays on `shares`: `value` each in its quote currency, or `amount` in a `currency`."""

    instrument: str
    ex_date: date
    shares: Decimal
    value: Decimal
    amount: Decimal
    currency: str | None


@dataclass(slots=True)
class ChainState(ShareCountBasket):
    """One series of a chain index. `payouts` and `leaving` last from an open to its close."""

    payouts: tuple[Payout, ...] = ()
    leaving: tuple[Action, ...] = ()

    def market_value(self) -> Decimal:
        return ShareCountBasket.market_value(self) + sum((self.cash(payout) for payout in self.payouts), ZERO)

    def cash(self, payout: Payout) -> Decimal:
        return payout.shares * payout.value * self.rates[self.currencies[payout.instrument]]

    def remove_members(self, leavers: Collection[str]) -> None:
        ShareCountBasket.remove_members(self, leavers)
        self.payouts = tuple(payout for payout in self.payouts if payout.instrument not in leavers)
        self.leaving = tuple(action for action in self.leaving if action.instrument not in leavers)

    def keep_only(self, names: Sequence[str]) -> None:
        ShareCountBasket.keep_only(self, names)
        self.payouts = tuple(payout for payout in self.payouts if payout.instrument in self.shares)


class ChainFormula(EquityFormula[ChainState]):
    """The formula that reinvests distributions across the whole index, at the ex-date's close (3.9)."""

    state_type = ChainState
    spin_offs_go_to = "index"
    suspension_months = 3

    def spin_off_destination(self, context: SeriesContext, action: Action) -> SpinOffs:
        # The children of a demerger join (5.9), and that of a spin-off does not (5.10).
        return "keep" if action.type == "demerger" else super().spin_off_destination(context, action)

    def terms_as_held(self, context: SeriesContext, departure: Action) -> Action:
        # A solvent leaver stays for one more close, and follows its splits.
        is_insolvent = departure.kind is ActionKind.INSOLVENCY
        return super().terms_as_held(context, departure) if is_insolvent else departure

    def set_index_shares(
        self, context: SeriesContext, basket: ChainState, target: Target, shares: dict[str, Decimal]
    ) -> None:
        basket.shares = basket.shares | shares
        share_counts.reset_counts(context, basket, target)

    def adjust_shares(
        self, context: SeriesContext, basket: ChainState, name: str, adjustments: Sequence[PriceAdjustment]
    ) -> None:
        factor, causes = ONE, []
        for adjustment in adjustments:
            if adjustment.is_distribution:
                basket.payouts = (*basket.payouts, _payout(adjustment, basket.shares[name] * factor))
            else:
                factor *= adjustment.before / adjustment.after
                causes.append(adjustment.action.type)
                share_counts.schedule_issue(context, basket, adjustment)
        if causes:
            share_counts.scale(context, basket, name, factor, causes[0], "k")

    def adjust_price_weighted(
        self, context: SeriesContext, basket: ChainState, name: str, adjustments: Sequence[PriceAdjustment]
    ) -> None:
        if all(adjustment.is_distribution for adjustment in adjustments):
            self.adjust_shares(context, basket, name, adjustments)
        else:
            basket.add_cause(adjustments[0].action.type)

    def apply_departure(self, context: SeriesContext, basket: ChainState, action: Action) -> None:
        # A leaver's last return is to the offer (5.7) or to zero (5.13), so it stays for one more close.
        name, remaining = action.instrument, action.number("remaining_free_float")
        if any(earlier.instrument == name for earlier in basket.leaving):
            return
        if remaining and remaining >= context.definition.actions.target_free_float:
            message = f"{name} stays after the {action.type}, with a free float of {remaining}"
            context.notice(
                "action", message, "target_stays", instrument=name, type=action.type, free_float=remaining
            )
            share_counts.reduce_free_float(context, basket, action)
        elif action.price is None and action.kind not in (ActionKind.TAKEOVER, ActionKind.INSOLVENCY):
            member_status.remove(context, basket, name, action.type)
        else:
            basket.leaving = (*basket.leaving, action)
            if action.kind is ActionKind.INSOLVENCY:
                member_status.freeze(context, basket, name)

    def open(self, context: SeriesContext, state: ChainState) -> ChainState:
        # What a solvent leaver hands out on its last day counts in its last return.
        basket = super().open(context, state)
        if basket.leaving:
            basket = basket.copy()
            for action in basket.leaving:
                member_status.freeze(context, basket, action.instrument)
        return basket

    def close(self, context: SeriesContext, state: ChainState) -> ChainState:
        basket = super().close(context, state)
        if basket.payouts or basket.leaving:
            basket.payouts = tuple(self._converted(context, basket, payout) for payout in basket.payouts)
            for action in basket.leaving:
                self._set_final_price(context, basket, action)
            basket.level = basket.market_value() / basket.divisor
        return basket

    def after_close(self, context: SeriesContext, state: ChainState) -> ChainState:
        basket = state.copy()
        if basket.payouts:
            basket.payouts = ()
            basket.add_cause("dividend")
        share_counts.apply_due_issues(context, basket)
        for action in state.leaving:
            if shares_offered(action) and action.other in basket.shares and action.other not in basket.frozen:
                share_counts.merge_weights(context, basket, action)
            member_status.remove(context, basket, action.instrument, action.type)
        share_counts.follow_reference(context, basket)
        return super().after_close(context, basket)

    def quiet_until(self, context: SeriesContext, state: ChainState) -> date:
        last = super().quiet_until(context, state)
        recounted = context.market.revised("shares", context.previous, last)
        return context.previous if state.issues or any(map(state.shares.__contains__, recounted)) else last

    def rescale(self, context: SeriesContext, basket: ChainState, cause: str, worth: Decimal) -> None:
        basket.divisor = worth / basket.level

    def book(self, state: ChainState, blank: Book) -> Book:
        # The day's distributions stand beside the members, at a price that does not move.
        book = super().book(state, blank)
        payouts = state.payouts
        names = tuple(_cash_name(payout, number) for number, payout in enumerate(payouts))
        return replace(
            book,
            instruments=book.instruments + names,
            multipliers=book.multipliers + tuple(payout.shares for payout in payouts),
            prices=book.prices + tuple(payout.value for payout in payouts),
            currencies=book.currencies + tuple(state.currencies[payout.instrument] for payout in payouts),
            frozen=book.frozen.union(names),
        )

    def valuation(self, context: SeriesContext, state: ChainState) -> Valuation:
        valued, lines = super().valuation(context, state), []
        for number, payout in enumerate(state.payouts):
            currency = state.currencies[payout.instrument]
            rate, points = state.rates[currency] / unit(currency), state.cash(payout) / state.divisor
            quote = payout.value, currency, payout.ex_date, "cash"
            lines.append(ValuationLine(_cash_name(payout, number), payout.shares, *quote, rate, points))
        return replace(valued, lines=(*valued.lines, *lines))

    def _converted(self, context: SeriesContext, basket: ChainState, payout: Payout) -> Payout:
        """The payout in its quote currency at its ex-date's fixing, which the open did not know."""
        name = payout.instrument
        if payout.currency is None:
            return payout
        value = context.convert(payout.amount, payout.currency, basket.currencies[name], payout.ex_date)
        origin = basket.origins.get(name)
        if value != payout.value and origin and origin.source == "theoretical":
            change = (value - payout.value) * payout.shares / (basket.shares[name] or ONE)
            basket.set_price(name, basket.prices[name] - change, origin)
        return replace(payout, value=value)

    def _set_final_price(self, context: SeriesContext, basket: ChainState, action: Action) -> None:
        if action.instrument in context.decided_prices():
            return
        if action.price is not None:
            member_status.reprice(context, basket, action, action.price)
        elif action.kind is ActionKind.INSOLVENCY:
            member_status.reprice(context, basket, action, ZERO)
        else:
            member_status.reprice_at_offer(context, basket, action)


def _payout(adjustment: PriceAdjustment, shares: Decimal) -> Payout:
    action = adjustment.action
    currency = action.currency if action.kind is ActionKind.CASH else None
    amount = (action.amount or ZERO) * adjustment.reinvested
    return Payout(action.instrument, action.ex_date, shares, adjustment.markdown, amount, currency)


def _cash_name(payout: Payout, number: int) -> str:
    return f"{payout.instrument} (distribution {number + 1})"
