"""The chained Laspeyres formula (RX guide, 3.1): level = K x sum(p x q x ff x c) / sum(p0 x q0) x base."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import ROUND_FLOOR, Decimal

from calc.actions.price_adjustment import PriceAdjustment
from calc.arithmetic import ONE, ZERO, round_half_up, settled
from calc.attributes import Attributes
from calc.errors import DataError
from calc.formulas import marking, member_status, parent_factors
from calc.formulas.basket import Basket, without
from calc.formulas.equity import EquityFormula
from calc.inputs.action_types import ActionKind
from calc.inputs.actions import Action
from calc.outputs import Factors
from calc.series_context import SeriesContext, StepOutputs, action_error
from calc.target import ShareFactors, Target
from calc.values import shown

# Computational accuracy (3.2).
K_PLACES, C_PLACES, F_PLACES = 7, 6, 5


@dataclass(frozen=True, slots=True)
class LaspeyresMember:
    """A member's factors. `p0` is in the index currency, and `q0` is not capped."""

    q: Decimal
    ff: Decimal
    c: Decimal
    p0: Decimal
    q0: Decimal


@dataclass(slots=True)
class LaspeyresState(Basket):
    """One series of a Laspeyres index, whose `shares` are q x ff x c.

    `base_value` is sum(p0 x q0) and `base_shares` is sum(q0). `allowance` is what each share may still
    distribute within the limit of 3.6.1.2.
    """

    chaining_factor: Decimal = ZERO
    base: Decimal = ZERO
    base_value: Decimal = ZERO
    base_shares: Decimal = ZERO
    member_factors: dict[str, LaspeyresMember] = field(default_factory=dict)
    allowance: dict[str, Decimal] = field(default_factory=dict)

    def set_factors(self, member_factors: Mapping[str, LaspeyresMember]) -> None:
        self.member_factors = self.member_factors | dict(member_factors)
        self.shares = self.shares | {
            name: entry.q * entry.ff * entry.c for name, entry in member_factors.items()
        }

    def remove_members(self, leavers: Collection[str]) -> None:
        Basket.remove_members(self, leavers)
        self.member_factors, self.allowance = (
            without(self.member_factors, leavers),
            without(self.allowance, leavers),
        )

    def redenominate(self, instrument: str, ratio: Decimal) -> None:
        if instrument in self.allowance:
            self.allowance = self.allowance | {instrument: self.allowance[instrument] * ratio}

    def factors(self, name: str) -> dict[str, Decimal]:
        entry = self.member_factors[name]
        weighting = round_half_up(self.chaining_factor * self.shares[name] / self.base_shares * 100, F_PLACES)
        return {"c": round_half_up(entry.c, C_PLACES), "F": weighting, "q": entry.q, "ff": entry.ff}


class LaspeyresFormula(EquityFormula[LaspeyresState]):
    """The formula that reinvests distributions in their payer, until a regular chaining spreads them."""

    state_type = LaspeyresState
    spin_offs_go_to = "parent"

    def set_index_shares(
        self, context: SeriesContext, basket: LaspeyresState, target: Target, shares: dict[str, Decimal]
    ) -> None:
        # A regular chaining renews q and ff and sets c to 1 (3.7.1). An unscheduled one does not (3.7.2).
        member_factors = {}
        for name, count in shares.items():
            known = basket.member_factors.get(name)
            if known and name in target.kept:
                member_factors[name] = replace(known, q=known.q * target.kept[name])
                continue
            q, ff, uncapped = count, ONE, count
            if parts := target.parts.get(name):
                q, uncapped = parts.outstanding, parts.outstanding
                if parts.capping != 1:
                    q = settled(q * parts.capping).to_integral_value(ROUND_FLOOR)
                ff = round_half_up(parts.free_float, context.definition.traits.free_float_places)
            p0, q0 = (known.p0, known.q0) if known and known.q0 else (basket.value(name), uncapped)
            member_factors[name] = LaspeyresMember(q, ff, ONE, p0, q0)
        basket.set_factors(member_factors)
        basket.allowance = without(basket.allowance, shares.keys() - target.kept.keys())
        basket.base = basket.base or context.definition.base_level
        if target.kept:
            for name, parts in target.parts.items():
                self._take_parent_factors(context, basket, name, parts)

    def rounding_error(
        self, context: SeriesContext, before: LaspeyresState, after: LaspeyresState
    ) -> Decimal:
        # A chaining starts from the level as published, and K and each new c are rounded (3.2). An open can
        # chain twice: for its removals, and for its other actions.
        error = ONE.scaleb(-context.definition.rounding.level)
        error += after.level.scaleb(-K_PLACES) / after.chaining_factor
        for name, entry in after.member_factors.items():
            if (old := before.member_factors.get(name, entry)) is not entry:
                error += (entry.q * entry.ff * (ONE + old.c) * after.value(name)).scaleb(
                    -C_PLACES
                ) / after.divisor
        return error + super().rounding_error(context, before, after)

    def part(self, state: LaspeyresState, names: Sequence[str], divisor: Decimal) -> LaspeyresState:
        # With the K that gives this divisor, so that its factors account for its level.
        basket = super().part(state, names, divisor)
        basket.chaining_factor *= state.divisor / divisor
        return basket

    def open(self, context: SeriesContext, state: LaspeyresState) -> LaspeyresState:
        if state.causes:
            # A removal is chained at the last close, before the day's actions change any c (3.7.1).
            state = state.copy()
            self.keep_level(context, state)
        return super().open(context, state)

    def reinvest(
        self,
        context: SeriesContext,
        basket: LaspeyresState,
        name: str,
        adjustments: Sequence[PriceAdjustment],
    ) -> None:
        """Raise c by one factor for the day's markdowns (3.2). The excess goes through K (3.6.1.2)."""
        limit = context.definition.actions.distribution_limit
        allowance, cum, splits, within = basket.allowance.get(name), adjustments[0].before, ONE, ZERO
        for adjustment in adjustments:
            markdown = adjustment.markdown * splits
            if adjustment.is_split:
                splits *= adjustment.ratio
            elif adjustment.is_distribution:
                allowance = limit * cum if allowance is None else allowance
                counted = min(markdown, allowance)
                allowance, within = allowance - counted, within + counted
                if settled(counted) < settled(markdown):
                    basket.add_cause(adjustment.action.type)
            else:
                within += markdown
        if allowance is not None:
            basket.allowance = basket.allowance | {name: allowance / splits}
        factor, entry = cum / (cum - within) * splits, basket.member_factors[name]
        if context.definition.actions.round_factor_first:
            factor = round_half_up(factor, C_PLACES)
        c = round_half_up(entry.c * factor, C_PLACES)
        if not c:
            problem = "makes c round to zero. Correct its terms"
            raise action_error(adjustments[-1].action, problem, "c_rounds_to_zero")
        basket.set_factors({name: replace(entry, c=c)})
        inputs = {"c": entry.c, "p": cum, "W": within, "ratio": splits}
        context.adjust(name, adjustments[0].action.type, "c", entry.c, c, "c * p / (p - W) * ratio", inputs)
        context.emit(Factors(context.day, context.series, name, basket.factors(name)))

    def add_shares(
        self, context: SeriesContext, basket: LaspeyresState, source: str, name: str, shares: Decimal
    ) -> None:
        # A child takes its parent's ff and c, and adds nothing to the denominator (3.6.4).
        if name in basket.children and source not in basket.allowance:
            limit = context.definition.actions.distribution_limit
            basket.allowance = basket.allowance | {source: limit * basket.prices[source]}
        held = basket.shares[name]
        entry = (
            basket.member_factors[name] if held else replace(basket.member_factors[source], p0=ZERO, q0=ZERO)
        )
        basket.set_factors({name: replace(entry, q=(held + shares) / (entry.ff * entry.c or ONE))})
        context.emit(Factors(context.day, context.series, name, basket.factors(name)))

    def convert(self, context: SeriesContext, basket: LaspeyresState, action: Action) -> None:
        # The old class leaves at its last price, and the new one joins at its opening price (3.6.2.2). A
        # class that is a member already gets its further shares at the next regular chaining.
        name, other = action.instrument, action.other or ""
        if other not in basket.shares:
            quote = member_status.converted_quote(context, basket, action)
            if action.price:
                opening = context.convert(action.price, basket.currencies[name], quote.currency)
                quote = quote._replace(price=opening)
            marking.add_members(context, basket, {other: quote})
            old, known = (
                basket.member_factors[name],
                Attributes(context.definition, context.market, context.day),
            )
            # Its splits since the conversion have yet to apply.
            splits = context.market.actions.split_ratio(other, action.ex_date, context.day)
            count = known.number(other, "shares")
            q = count / splits if count else old.q * old.c * action.ratio
            floats = context.definition.weighting.method == "free_float_cap"
            ff = (known.number(other, "free_float") if floats else None) or old.ff
            basket.set_factors({other: LaspeyresMember(q, ff, ONE, basket.value(other), q)})
            context.adjust(other, action.type, "shares", ZERO, q * ff, "q * ff", {"q": q, "ff": ff})
        member_status.remove(context, basket, name, action.type)

    def apply_departure(self, context: SeriesContext, basket: LaspeyresState, action: Action) -> None:
        # A target that no longer trades leaves at the value of the offer (2.2.2).
        name, origin = action.instrument, basket.origins.get(action.instrument)
        priced = origin is None or (origin.date == context.previous and origin.source != "theoretical")
        trading = priced and name not in basket.suspended
        if action.price is not None:
            member_status.reprice(context, basket, action, action.price)
        elif action.kind is ActionKind.TAKEOVER and not trading:
            member_status.reprice_at_offer(context, basket, action)
        member_status.remove(context, basket, name, action.type)

    def rescale(self, context: SeriesContext, basket: LaspeyresState, cause: str, worth: Decimal) -> None:
        """Chain from the level as published (3.7.1)."""
        basket.level = round_half_up(basket.level, context.definition.rounding.level)
        member_factors = [basket.member_factors[name] for name in basket.shares]
        basket.base_value = base_value = sum((entry.p0 * entry.q0 for entry in member_factors), ZERO)
        basket.base_shares = sum((entry.q0 for entry in member_factors), ZERO)
        if not base_value:
            message = f"only spun-off companies are left on {context.day}: give a new list"
            raise DataError(message, "only_spin_offs_left", date=context.day)
        interim, before = worth / base_value * basket.base, basket.chaining_factor
        basket.chaining_factor = round_half_up(basket.level / interim, K_PLACES)
        if not basket.chaining_factor:
            message = f"K rounds to zero on {context.day}: the interim value is {shown(interim)}"
            raise DataError(message, "k_rounds_to_zero", date=context.day, interim=interim)
        basket.divisor = base_value / (basket.chaining_factor * basket.base)
        inputs = {"level": basket.level, "interim": interim}
        context.adjust("", cause, "K", before or None, basket.chaining_factor, "level / interim", inputs)
        for name, values in self.details(basket).items():
            context.emit(Factors(context.day, context.series, name, values))

    def _take_parent_factors(
        self, context: SeriesContext, basket: LaspeyresState, name: str, now: ShareFactors
    ) -> None:
        """Give an entrant the q and ff of the last regular chaining, and its c since then (3.7.2)."""
        if (found := parent_factors.last_chaining(context, name, now)) is None:
            return
        (chained, then), parent = found, LaspeyresState(ONE, base_shares=ONE)
        parent.set_factors(
            {name: replace(basket.member_factors[name], q=then.outstanding, ff=then.free_float)}
        )
        for adjustments in parent_factors.adjustments_since(context, name, chained):
            self.reinvest(replace(context, shared=StepOutputs()), parent, name, adjustments)
        basket.set_factors(parent.member_factors)
        basket.allowance = basket.allowance | parent.allowance

    def details(self, basket: LaspeyresState) -> Mapping[str, Mapping[str, Decimal]]:
        """What the guide publishes, so that level = sum(p x F) / A x base (3.1)."""
        series = {"K": basket.chaining_factor, "A": settled(basket.base_value / basket.base_shares * 100)}
        return {"": series} | {name: basket.factors(name) for name in basket.shares}
