"""What a formula may read while it works on one series, and where it reports."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Any

from calc.arithmetic import ONE, ZERO, readable
from calc.definitions.definition import Definition
from calc.definitions.traits import ReturnType
from calc.errors import DataError
from calc.inputs.actions import Action
from calc.market.market import Market
from calc.market.rates import Conversion, Rates
from calc.outputs import Adjustment, Notice, Output
from calc.target import Binding
from calc.values import shown, values_of

_PRICING = ("price", "remove", "replace")


@dataclass(slots=True)
class MemberGains:
    """What a series has borne in one step, by member, so that its sub-indices bear their own parts.

    `amounts` are in the index currency, and come before the step's other changes. Those of a `redenomination`
    come after them. `dividends` are the members and ex-dates of those just paid that may yet be corrected,
    and `corrections` has the points of earlier ones.
    """

    amounts: dict[str, Decimal] = field(default_factory=lambda: defaultdict(Decimal))
    redenomination: dict[str, Decimal] = field(default_factory=lambda: defaultdict(Decimal))
    dividends: set[tuple[str, date]] = field(default_factory=set)
    corrections: dict[tuple[str, date], Decimal] = field(default_factory=lambda: defaultdict(Decimal))


@dataclass(slots=True)
class StepOutputs:
    """What the series of one index put out in one step, and the notices and closes that they share.

    `borne` has, by return type, the points by which rules have moved the level since it was last checked.
    `gains` says which members did. `measures` are the yields and durations that have been worked out.
    """

    outputs: list[Output] = field(default_factory=list)
    notices: set[str] = field(default_factory=set)
    closes: tuple[tuple[str, ...], dict[str, Decimal], list[str]] | None = None
    borne: dict[str, Decimal] = field(default_factory=dict)
    gains: dict[str, MemberGains] = field(default_factory=dict)
    measures: dict[Any, Any] = field(default_factory=dict)
    binding: Binding = field(default_factory=dict)


@dataclass(slots=True)
class SeriesContext:
    """One series on `day`, whose last close was `previous`, at the closes and fixings of `price_day`."""

    definition: Definition
    market: Market
    return_type: ReturnType
    previous: date
    day: date
    price_day: date
    shared: StepOutputs = field(default_factory=StepOutputs)
    subindex: str = ""

    @property
    def series(self) -> str:
        return f"{self.subindex or self.definition.id}.{self.return_type}"

    def actions(self, members: Mapping[str, object]) -> list[Action]:
        """The actions of `members` since the last close, by instrument and then in the order they apply."""
        due = self.market.actions.due(self.previous, self.day)
        if not due:
            return []
        return [action for name in sorted(due.keys() & members.keys()) for action in due[name]]

    def decided_prices(self) -> dict[str, Decimal]:
        """The prices that the committee has set for the day, also for the members that it removes."""
        decisions = self.market.decisions(self.definition.id).get(self.price_day) or ()
        return {
            row.instrument: row.price
            for row in decisions
            if row.decision in _PRICING and row.instrument is not None and row.price is not None
        }

    def rates(self, day: date | None = None) -> Rates:
        """The fixings of `day`, or else of `price_day`."""
        return self.market.rates(day or self.price_day, self.definition.fixing, self.day)

    def conversion(self, currencies: Collection[str], target: str = "") -> Conversion:
        """The closing rates into `target`, or else the index currency. An old fixing leaves a notice."""
        target = target or self.definition.currency
        if len(currencies) == 1 and target in currencies:
            return _at_par(target)
        conversion = self.rates().into(target, frozenset(currencies), self.definition.rounding.fx)
        if self.price_day == self.day:
            self._report_stale(self.day, conversion.stale)
        return conversion

    def convert(self, amount: Decimal, source: str, target: str, day: date | None = None) -> Decimal:
        """`amount` in another quote currency, unrounded, at the fixings of `day` or else of `price_day`."""
        if source == target:
            return amount
        rates = self.rates(day)
        self._report_stale(rates.day, rates.stale(source, target))
        return rates.convert(amount, source, target)

    def bear(self, points: Decimal) -> None:
        """Declare a gain or loss that a rule gives the series. Any other jump stops the index."""
        self.shared.borne[self.return_type] = self.shared.borne.get(self.return_type, ZERO) + points

    @property
    def gains(self) -> MemberGains:
        """Where a rule that calls `bear` names the member."""
        if self.return_type not in self.shared.gains:
            self.shared.gains[self.return_type] = MemberGains()
        return self.shared.gains[self.return_type]

    def emit(self, output: Output) -> None:
        self.shared.outputs.append(output)

    def notice(self, kind: str, message: str, code: str, /, **values: object) -> None:
        """Give a notice once, however many series have cause to. `code` and `values` tell notices apart."""
        notice = Notice(self.definition.id, kind, message, code, values_of(**values))
        if (key := f"{code} {notice.values}") not in self.shared.notices:
            self.shared.notices.add(key)
            self.emit(notice)

    def notice_no_close(self, instrument: str, used: str, code: str, /, **values: object) -> None:
        """Give notice that a member has no close, and of what is `used` in its place."""
        message = f"{instrument} has no close on {self.price_day}: {used}"
        self.notice("fallback", message, code, instrument=instrument, date=self.price_day, **values)

    def adjust(
        self,
        instrument: str,
        cause: str,
        quantity: str,
        before: Decimal | None,
        after: Decimal | None,
        formula: str,
        inputs: Mapping[str, object],
    ) -> None:
        """Record a change, with the formula that made it and a value for each name in that formula."""
        texts = {name: shown(value) for name, value in inputs.items()}
        before, after = before and readable(before), after and readable(after)
        change = Adjustment(self.day, self.series, instrument, cause, quantity, before, after, formula, texts)
        self.emit(change)

    def _report_stale(self, day: date, pairs: Iterable[tuple[str, date]]) -> None:
        if day.weekday() < 5:
            for pair, known in pairs:
                message = f"{pair} has no fixing on {day}: that of {known} is used"
                self.notice("fallback", message, "stale_fixing", pair=pair, date=day, fixing_date=known)


@cache
def _at_par(currency: str) -> Conversion:
    return Conversion({currency: ONE}, {}, ())


def action_error(action: Action, problem: str, code: str, /, **values: object) -> DataError:
    """The error for an action that cannot be applied. `problem` ends the sentence that names the action."""
    message = f"the {action.type} of {action.instrument} on {action.ex_date} {problem}"
    return DataError(message, code, **action.identity, **values)
