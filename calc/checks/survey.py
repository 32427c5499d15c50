"""All checks that follow a close of an index. Files and workers both get their findings from here."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from datetime import date, timedelta
from itertools import filterfalse

from calc.arithmetic import exact
from calc.attributes import Attributes
from calc.checks import members, rules, sizes, timing
from calc.checks.actions import action_findings, actions_before_data
from calc.checks.derived import derived_findings
from calc.checks.finding import Finding, found
from calc.checks.fixings import currency_findings, fixing_findings
from calc.checks.keys import ignored_keys
from calc.checks.prices import price_findings
from calc.closing.day import members as members_of
from calc.closing.state import IndexState
from calc.definitions.definition import Definition
from calc.errors import DataError
from calc.market.currencies import CROSS_CURRENCIES, major
from calc.market.market import Market
from calc.review.reviewer import base_review
from calc.review.schedule import reviews_under_way
from calc.review.screening import Screener

_DAY = timedelta(days=1)
# Rules read this much of the history before the base date.
_LOOK_BACK = timedelta(days=366)
_OF_COUNTS = ("count_jump", "count_misses_split", "count_ahead_of_split")


class Survey:
    """The checks of a market that does not change meanwhile. What indices share is worked out once."""

    def __init__(self, market: Market) -> None:
        self.market = market
        self._of_days: dict[tuple[date, date, str | None], list[Finding]] = {}
        self._values: dict[str, frozenset[str]] = {}
        self._sizes: dict[tuple[object, ...], sizes.Sizes] = {}
        self._of_currencies: dict[tuple[object, ...], list[Finding]] = {}
        self._early_actions: list[Finding] | None = None

    @exact
    def after_close(
        self, definition: Definition, before: IndexState | None, state: IndexState, is_new: bool
    ) -> list[Finding]:
        """What has come to light since the close `before`. A definition that `is_new` is checked itself."""
        if definition.derived:
            return list(derived_findings(definition, self.market, before, state, is_new))
        market, day, now = self.market, state.day, members_of(state)
        by_rules = definition.selection.method == "rules"
        then = members_of(before) if before else ()
        entrants = () if now is then else list(filterfalse(then.__contains__, now))
        held = {*then, *entrants} if entrants else then
        after = before.day if before else day - (_LOOK_BACK if by_rules else _DAY)
        checks = [
            self.bearing_on(definition, held, self.of_days(after, day, definition.fixing)),
            timing.calendar_findings(definition, market, None if is_new else after, day),
            self._of_selection(definition, before, state)
            if by_rules
            else self._of_lists(definition, before, day),
        ]
        if is_new:
            checks += self._of_definition(definition, day, now)
        if before is None:
            checks.append(self._of_start(definition, now))
        if entrants:
            checks += [
                members.entrant_findings(definition, market, day, entrants),
                members.tax_key_findings(definition, market, entrants),
                sizes.entry_price_findings(definition, market, day, entrants),
                self._of_new_currencies(definition, day, then, entrants),
                self._of_sizes(definition, day, now, entrants),
            ]
        if market.decisions(definition.id):
            checks.append(
                members.decision_findings(definition, market, after if before else date.min, day, held)
            )
        findings: list[Finding] = []
        for check in checks:
            # Data that a check cannot read stops the index only when the calculation needs it.
            with suppress(DataError):
                findings += check
        return findings

    @exact
    def of_days(self, after: date, until: date, fixing: str | None = None) -> list[Finding]:
        """The findings in all closes, actions and fixings later than `after`, up to `until`."""
        if (key := (after, until, fixing)) not in self._of_days:
            market, findings = self.market, list[Finding]()
            last = market.prices.closes.as_of(after)
            before = last[0] if last else None
            for day, _ in market.prices.closes.between(after, until):
                findings += price_findings(market, day)
                if before:
                    findings += action_findings(market, before, day)
                    findings += fixing_findings(market, fixing, before, day)
                    findings += sizes.reference_findings(market, before, day)
                before = day
            self._of_days[key] = findings
        return self._of_days[key]

    def bearing_on(
        self, definition: Definition, held: Collection[str], findings: list[Finding]
    ) -> Iterator[Finding]:
        """Those about the members and their currencies. Under rules a grave fault may bring anyone in."""
        by_rules, linked = definition.selection.method == "rules", None
        for finding in findings:
            if pair := finding.values.get("pair"):
                linked = self._linked_currencies(definition, held) if linked is None else linked
                if pair[:3] in linked and pair[3:] in linked:
                    yield finding
                continue
            if finding.code in _OF_COUNTS and not sizes.reads_counts(definition):
                continue
            names = finding.instruments
            if not names or (by_rules and finding.kind.grave) or any(name in held for name in names):
                yield finding

    def _linked_currencies(self, definition: Definition, held: Collection[str]) -> set[str]:
        currencies = {*self._currencies_of(held), *map(major, (definition.currency, *definition.currencies))}
        return currencies.union(CROSS_CURRENCIES) if len(currencies) > 1 else set()

    def _currencies_of(self, names: Collection[str]) -> frozenset[str]:
        return frozenset(map(major, filter(None, set(map(self.market.listed_currencies.get, names)))))

    def _of_new_currencies(
        self, definition: Definition, day: date, then: Collection[str], entrants: Collection[str]
    ) -> Iterator[Finding]:
        foreign = self._currencies_of(entrants) - {major(definition.currency)}
        if currencies := foreign and foreign - self._currencies_of(then):
            # Only a finding on the rounding names the index.
            own = definition.rounding.fx is not None and definition.id
            if (
                key := (day, definition.currency, definition.fixing, currencies, own)
            ) not in self._of_currencies:
                self._of_currencies[key] = list(currency_findings(definition, self.market, day, currencies))
            yield from self._of_currencies[key]

    def _of_sizes(
        self, definition: Definition, day: date, now: Collection[str], entrants: Collection[str]
    ) -> Iterator[Finding]:
        if (method := definition.weighting.method) in sizes.BY_CAP:
            key = day, definition.currency, definition.fixing, definition.base_date, method
            attributes = Attributes(definition, self.market, day)
            yield from sizes.size_findings(attributes, now, entrants, self._sizes.setdefault(key, {}))

    def _of_definition(
        self, definition: Definition, day: date, now: Collection[str]
    ) -> list[Iterator[Finding]]:
        return [
            ignored_keys(definition),
            rules.rule_findings(Screener(definition, self.market, day, now), self._values_given),
            timing.window_findings(definition, self.market, day, now),
        ]

    def _values_given(self, attribute: str) -> frozenset[str]:
        if attribute not in self._values:
            self._values[attribute] = rules.given_values(self.market, attribute)
        return self._values[attribute]

    def _of_start(self, definition: Definition, now: Collection[str]) -> Iterator[Finding]:
        market, index = self.market, definition.id
        if self._early_actions is None:
            self._early_actions = list(actions_before_data(market))
        yield from self.bearing_on(definition, now, self._early_actions)
        if definition.traits.asset_class == "bond":
            yield from members.coupon_findings(definition, market, now)
        if (
            definition.selection.method == "rules"
            and market.members(index)
            and index not in definition.parent_lists
        ):
            message = 'its lists in members have no effect. To take them, set selection.method = "given".'
            yield found("lists_ignored", message, index=index)
        yield from timing.base_date_findings(definition, market)

    def _of_lists(self, definition: Definition, before: IndexState | None, day: date) -> Iterator[Finding]:
        lists = self.market.members(definition.id)
        for _, listed in lists.between(before.day, day) if before else filter(None, [lists.as_of(day)]):
            yield from members.list_findings(definition, self.market, listed, before is None)
            yield from sizes.listed_size_findings(definition, self.market, listed)

    def _of_selection(
        self, definition: Definition, before: IndexState | None, state: IndexState
    ) -> Iterator[Finding]:
        market, day, review = self.market, state.day, state.review
        if before is None:
            first = base_review(definition, market).selection
            selected = [(first if market.prices.closes.as_of(first) else day, day, review.ranking)]
        else:
            planned = {plan.rebalance: plan.ranking for plan in review.plans}
            selected = [
                (dates.selection, dates.rebalance, planned.get(dates.rebalance) or review.ranking)
                for dates in reviews_under_way(definition, market, before.day, day)
                if dates.kind == "reconstitution" and before.day < dates.selection <= day
            ]
        for selection, rebalance, ranking in selected:
            screener = Screener(
                definition, market, selection, members_of(before) if before else (), rebalance
            )
            yield from rules.kept_out(screener, ranking.order)
