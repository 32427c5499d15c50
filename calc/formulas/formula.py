"""The methods that every index formula has."""

from collections.abc import Collection, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Protocol, TypeVar

from calc.book import Book
from calc.formulas.valuation import Valuation
from calc.series_context import SeriesContext
from calc.target import Target

S = TypeVar("S")


class Formula(Protocol[S]):
    """The rules for one series, whose state is `S`.

    No method changes the state that it is given. A day runs `apply_departures`, `open`, `close` and
    `after_close`. A review can call for `rebalance` after the first, at the previous close's prices, and
    after the last.
    """

    def start(self, context: SeriesContext, target: Target) -> S:
        """Hold `target` at the base level."""

    def apply_departures(self, context: SeriesContext, state: S) -> S:
        """Take out the members that leave before the open."""

    def open(self, context: SeriesContext, state: S) -> S:
        """Apply the other actions that are due. The day's closes and fixings are not known yet."""

    def close(self, context: SeriesContext, state: S) -> S:
        """Value the series at the day's closes."""

    def after_close(self, context: SeriesContext, state: S) -> S:
        """Make the changes that wait until the level is known."""

    def rebalance(self, context: SeriesContext, state: S, target: Target) -> S:
        """Hold `target` from the close of `context.price_day` on, without moving the level."""

    def quiet_until(self, context: SeriesContext, state: S) -> date:
        """The last day up to `context.day` on which it will do no more than value a closed state afresh."""

    def level(self, state: S) -> Decimal:
        """The unrounded level of a state that `close` returned."""

    def members(self, state: S) -> Collection[str]:
        """Everything that the series holds."""

    def reviewed_members(self, state: S) -> Collection[str]:
        """The members that a review should see: not those held only until they have a price."""

    def contributors(self, state: S) -> Collection[str]:
        """The members, and any former ones whose cash the series still holds."""

    def part(self, state: S, names: Sequence[str], divisor: Decimal) -> S:
        """Just the `contributors` named, over another divisor. It is to be valued, not to be carried on."""

    def report_part(self, context: SeriesContext, index: str, state: S, names: Sequence[str]) -> None:
        """Publish for the sub-index `index` the measures that the formula gives of each close, if any."""

    def weights(self, state: S) -> Mapping[str, Decimal]: ...

    def book(self, state: S, blank: Book) -> Book:
        """`blank` with the divisor, members and fixings of an opened state."""

    def spin_offs(self, state: S, closed: date) -> Mapping[str, str]:
        """By spun-off company, the parent whose price holds its value at the open after `closed`."""

    def has_changed(self, before: S, after: S) -> bool:
        """Whether more than time has passed between two states, so that continuity must be checked."""

    def marked(self, context: SeriesContext, state: S) -> S:
        """The state at the prices that a close would give it, without the gains and losses that rules add."""

    def rounding_error(self, context: SeriesContext, before: S, after: S) -> Decimal:
        """The most points by which the rulebook's roundings can move the level in one change."""

    def valuation(self, context: SeriesContext, state: S) -> Valuation:
        """The parts of the level of a state that `close` returned."""
