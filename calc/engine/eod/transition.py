"""What a step of end-of-day may read, and what it gives back. Only `EndOfDay` puts the result into effect."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import product
from typing import Any, get_args

from calc.closing.day import IndexState, Step
from calc.definitions.definition import Definition
from calc.engine.eod.closing_trades import ClosingTrades
from calc.engine.eod.pending_levels import PendingLevels
from calc.engine.eod.run import IndexRun
from calc.errors import IndexTickError
from calc.intraday.book_packer import BookPacker
from calc.intraday.packed_book import PackedBook
from calc.intraday.window import close_time_ns
from calc.market.market import Market
from calc.outputs import Alert, DayRecords, Level, Mover, Notice, Output, Published, Withdrawal
from calc.values import values_of

# Impossible data can also show as a division by zero or the like. It must not take other indices down.
FAILURES = (IndexTickError, ArithmeticError, LookupError, ValueError)


@dataclass(frozen=True, slots=True)
class StepInputs:
    """A shard as a step finds it at `now_ns`. The step changes none of it.

    The journal is read up to `offset` and its time up to `horizon_ns`. Closes are held from `prices_from` on.
    Without `serving`, there are no previews, public books or directory entries.
    """

    market: Market
    closing_trades: ClosingTrades
    pending_levels: PendingLevels
    packer: BookPacker
    prices_from: date
    now_ns: int
    horizon_ns: int
    offset: int
    serving: bool

    def market_at_close(self, definition: Definition, day: date) -> Market:
        return self.closing_trades.market_at(day, close_time_ns(definition, day))


@dataclass(frozen=True, slots=True)
class CompletedStep:
    """A start, an open or a close, with the state that it began from and the market that it read."""

    definition: Definition
    before: IndexState | None
    step: Step
    market: Market

    @property
    def day(self) -> date:
        return self.step.state.opened or self.step.state.day

    @property
    def levels(self) -> list[Level]:
        return [output for output in self.step.outputs if isinstance(output, Level)]


@dataclass(slots=True)
class Transition:
    """The result of a step: the index's new `run`, and all that follows from it.

    `books` are final, for the calculator. `levels` go out at their due times, and `withdrawn` ones no longer
    hold. An `error` is one that no check foresaw, whose traceback belongs in a log.
    """

    run: IndexRun
    now_ns: int
    outputs: list[Published] = field(default_factory=list)
    books: dict[str, PackedBook] = field(default_factory=dict)
    levels: list[tuple[Level, int]] = field(default_factory=list)
    withdrawn: list[Level] = field(default_factory=list)
    steps: list[CompletedStep] = field(default_factory=list)
    error: Exception | None = None

    def update(self, **changes: Any) -> None:
        self.run = replace(self.run, **changes)

    def publish(self, outputs: Iterable[Output]) -> None:
        """Add outputs of the rules, whose notices have no time yet."""
        self.outputs += [replace(o, time_ns=self.now_ns) if isinstance(o, Notice) else o for o in outputs]

    def notice(self, kind: str, message: str, code: str, /, **values: object) -> None:
        self.outputs.append(Notice(self.run.id, kind, message, code, values_of(**values), self.now_ns))

    def alert(self, kind: str, message: str, code: str, /, *movers: Mover, **values: object) -> None:
        self.update(alerts=self.run.alerts | {kind})
        self.outputs.append(
            Alert(self.now_ns, self.run.id, kind, message, code, values_of(**values), "open", movers)
        )

    def clear(self, kind: str, message: str, code: str, /, **values: object) -> None:
        """Clear the alert of this kind, if one is open."""
        if kind in self.run.alerts:
            self.update(alerts=self.run.alerts - {kind})
            alert = Alert(self.now_ns, self.run.id, kind, message, code, values_of(**values), "cleared")
            self.outputs.append(alert)

    def withdraw_records(self, first: date, last: date) -> None:
        for series, kind in product(self.run.all_series, get_args(DayRecords)):
            self.outputs.append(Withdrawal(first, last, series, kind))

    def explained(self, error: Exception) -> IndexTickError:
        """`error` with a code. One that has none is kept for the log."""
        if isinstance(error, IndexTickError):
            return error
        self.error = error
        message = f"the calculation failed with {error!r}"
        return IndexTickError(message, "unexpected", exception=repr(error))
