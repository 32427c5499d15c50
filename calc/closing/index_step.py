"""The series of one index, while a formula takes them through one step."""

from collections.abc import Callable, Collection, Mapping
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Any

from calc.arithmetic import readable
from calc.closing.countries import country_weights
from calc.definitions.definition import Definition
from calc.formulas.catalogue import FORMULAS
from calc.market.market import Market
from calc.outputs import Composition, Level
from calc.review.state import ReviewOutcome
from calc.series_context import SeriesContext, StepOutputs
from calc.target import Holdings


class IndexStep:
    """`series` has the formula's state by return type. `days` are those of a `SeriesContext`."""

    def __init__(
        self,
        definition: Definition,
        market: Market,
        series: Mapping[str, Any],
        days: tuple[date, date, date],
        shared: StepOutputs | None = None,
        subindex: str = "",
    ) -> None:
        self.definition, self.market, self.days = definition, market, days
        self.formula = FORMULAS[definition.formula]
        self.shared = shared or StepOutputs()
        self.contexts: dict[str, SeriesContext] = {
            kind: SeriesContext(definition, market, kind, *days, self.shared, subindex)
            for kind in definition.returns
        }
        self.series, self.first_kind = series, definition.returns[0]
        self._holdings: tuple[object, Holdings] | None = None

    def apply(self, rule: Callable[..., Any], *arguments: object) -> None:
        before = self.series
        self.series = {kind: rule(each, before[kind], *arguments) for kind, each in self.contexts.items()}

    def check(self, check: Callable[..., None], before: Mapping[str, Any]) -> None:
        """Hold each series that has changed since `before` to the level that it had."""
        for kind, context in self.contexts.items():
            after = self.series[kind]
            if after is not before[kind] and self.formula.has_changed(before[kind], after):
                check(self.formula, context, before[kind], after)

    def members(self) -> Collection[str]:
        return self.formula.members(self.series[self.first_kind])

    def holdings(self) -> Holdings:
        first = self.series[self.first_kind]
        if self._holdings is None or self._holdings[0] is not first:
            weigh = partial(self.formula.weights, first)
            self._holdings = first, Holdings(self.formula.reviewed_members(first), weigh)
        return self._holdings[1]

    def apply_review(self, outcome: ReviewOutcome) -> ReviewOutcome:
        self.shared.outputs.extend(outcome.notices)
        if not self.contexts[self.first_kind].subindex:
            self.shared.binding |= outcome.binding
        if outcome.target:
            self.apply(self.formula.rebalance, outcome.target)
        return outcome

    def publish(self, levels: Mapping[str, Decimal]) -> None:
        for kind, context in self.contexts.items():
            context.emit(Level(context.day, context.series, levels[kind]))

    def publish_weights(self) -> None:
        for kind, context in self.contexts.items():
            publish_weights(context, self.formula.weights(self.series[kind]))


def publish_weights(context: SeriesContext, weights: Mapping[str, Decimal]) -> None:
    """Publish a series' weights, which are also those of the same series in the other currencies."""
    shown = dict(zip(weights, map(readable, weights.values()), strict=True))
    for ending in ("", *(f".{currency}" for currency in context.definition.currencies)):
        context.emit(Composition(context.day, context.series + ending, shown))
    if context.definition.actions.country_weights:
        context.emit(country_weights(context, weights))
