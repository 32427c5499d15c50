"""The published closes of chosen series, each with the holdings behind it where those are known."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from calc.actions.cash import amount_of, reinvested_fraction
from calc.arithmetic import exact
from calc.definitions.definition import Definition
from calc.definitions.family import SeriesName
from calc.engine.eod.transition import CompletedStep
from calc.errors import DataError
from calc.explanation.closed_day import ClosedDay
from calc.inputs.action_types import ActionKind
from calc.market.market import Market
from calc.outputs import Level, Withdrawal
from calc.series_context import SeriesContext
from indextick.history.positions import Positions


class Dividend(NamedTuple):
    """A cash distribution of a member, in its quote currency. The series counts the part `reinvested`."""

    instrument: str
    ex_date: date
    amount: float
    reinvested: float


@dataclass(frozen=True, slots=True)
class Holdings:
    """One day of a series. `opening` is worth the last close, and `after` is what the close leaves.

    A list, a review or a member's coming or going has `changed` it that day: at the close, or `overnight`.
    """

    opening: Positions
    closing: Positions
    after: Positions
    dividends: tuple[Dividend, ...]
    changed: bool
    overnight: bool


@dataclass
class SeriesHistory:
    """`binding` has, by the day on which weights took effect, the members that each limit held down."""

    name: str
    levels: dict[date, Level] = field(default_factory=dict)
    holdings: dict[date, Holdings] = field(default_factory=dict)
    binding: dict[date, Mapping[str, Sequence[str]]] = field(default_factory=dict)
    definition: Definition | None = None
    index_name: str = ""
    market: Market = field(default_factory=Market)

    def name_of(self, instrument: str) -> str:
        known = self.market.attribute(instrument, "name", date.max)
        return known[1] if known else ""


class Recorder:
    """A `Follower` that keeps the history of the series that it `wants`."""

    def __init__(self, wants: Callable[[str], bool]) -> None:
        self.histories: dict[str, SeriesHistory] = {}
        self._wants, self.seen = wants, dict[str, None]()
        self._calculated: dict[tuple[str, date], Holdings] = {}
        self._last: dict[str, tuple[date, Positions]] = {}

    def on_step(self, step: CompletedStep) -> None:
        wanted = [] if step.step.state.opened else [x.index for x in step.levels if self._wants(x.index)]
        if not wanted:
            return
        closed = ClosedDay(step)
        for name in wanted:
            history = self._history(name)
            history.definition, history.market = closed.definition, closed.market
            history.index_name = closed.name_of(name)
            history.binding |= closed.binding
            if not closed.definition.derived:
                previous = step.before.day if step.before else closed.day
                self._calculated[name, closed.day] = self._holdings(closed, name, previous)

    def on_level(self, level: Level | Withdrawal) -> None:
        self.seen[level.index] = None
        if self._wants(level.index):
            history = self._history(level.index)
            if isinstance(level, Withdrawal):
                history.levels.pop(level.date, None)
                history.holdings.pop(level.date, None)
            else:
                history.levels[level.date] = level
                if holdings := self._calculated.pop((level.index, level.date), None):
                    history.holdings[level.date] = holdings

    def finished(self) -> list[SeriesHistory]:
        """The histories, each in order of date."""
        found = [history for history in self.histories.values() if history.levels]
        if not found:
            raise DataError("no close has been published yet", "no_closes")
        for history in found:
            history.levels = dict(sorted(history.levels.items()))
            history.holdings = dict(sorted(history.holdings.items()))
        return found

    def _history(self, name: str) -> SeriesHistory:
        if name not in self.histories:
            self.histories[name] = SeriesHistory(name)
        return self.histories[name]

    def _holdings(self, closed: ClosedDay, name: str, previous: date) -> Holdings:
        last_day, last = self._last.get(name, (None, None))
        if last_day != previous:
            known = self._history(name).holdings.get(previous)
            last = known.after if known else None
        closing = Positions.of(closed.closing[name], last)
        after = closing if closed.after is closed.closing else Positions.of(closed.after[name], closing)
        self._last[name] = closed.day, after
        opening = last if last and not closed.may_have_adjusted else None
        if opening is None:
            opening = Positions.of(closed.opening[name], closing) if name in closed.opening else closing
            # Accrued interest or a loss has moved the level overnight, and only the last close can say whose.
            if last and abs(opening.level - last.level) > 10.0**-closed.definition.rounding.level:
                opening = last
        dividends = _dividends(closed, name, previous, closing)
        return Holdings(opening, closing, after, dividends, closed.has_changed, closed.opens_changed)


@exact
def _dividends(closed: ClosedDay, series: str, previous: date, held: Positions) -> tuple[Dividend, ...]:
    kind = SeriesName.of(series).return_type
    context = SeriesContext(closed.definition, closed.market, kind, previous, closed.day, previous)  # type: ignore[arg-type]
    currencies = dict(zip(held.names, held.currencies, strict=True))
    return tuple(
        Dividend(
            action.instrument,
            action.ex_date,
            float(amount_of(context, action, currencies[action.instrument])),
            float(reinvested_fraction(context, action)),
        )
        for action in context.actions(currencies)
        if action.kind is ActionKind.CASH
    )
