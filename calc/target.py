"""What an index holds, and what a review wants it to hold."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from calc.arithmetic import ONE, ZERO, exact

# Stands in for a market capitalisation that is not known: so large that rounding a divisor loses nothing.
NOTIONAL = Decimal(10**12)
# By the day on which weights take effect, and by limit, the members that it has held down.
Binding = dict[date, dict[str, list[str]]]


@dataclass(slots=True)
class Holdings:
    """What an index holds at a close. `weigh` works out its first series' closing weights."""

    instruments: Collection[str]
    weigh: Callable[[], Mapping[str, Decimal]]
    _weights: Mapping[str, Decimal] | None = None

    def weights(self) -> Mapping[str, Decimal]:
        if self._weights is None:
            self._weights = self.weigh()
        return self._weights


@dataclass(frozen=True, slots=True)
class ShareFactors:
    """A holding as `outstanding` x `capping` x `free_float`. `capping` is 1 unless a cap binds."""

    outstanding: Decimal
    free_float: Decimal
    capping: Decimal = ONE


@dataclass(frozen=True, slots=True)
class Target:
    """The members after a close. Each is in exactly one of `shares`, `weights` and `kept`.

    `shares` are ready for this close: those fixed on an earlier `weighting_date` have followed the actions
    since. A bond's shares are its face amount. `weights` are fractions of the index at this close. A member
    in `kept` keeps what it holds, times the factor. A full rebalance keeps nothing.

    `parts` splits up `shares` where they come from market capitalisation. `capital` is the members'
    free-float market capitalisation in the index currency, if it is known; for weights fixed as shares,
    it is what those shares were worth.
    """

    reason: str
    weighting_date: date
    shares: Mapping[str, Decimal] = field(default_factory=dict)
    weights: Mapping[str, Decimal] = field(default_factory=dict)
    kept: Mapping[str, Decimal] = field(default_factory=dict)
    parts: Mapping[str, ShareFactors] = field(default_factory=dict)
    capital: Decimal | None = None

    @property
    def instruments(self) -> tuple[str, ...]:
        return tuple(sorted((*self.shares, *self.weights, *self.kept)))

    @exact
    def resolve(
        self, held: Mapping[str, Decimal], values: Mapping[str, Decimal], capital: Decimal
    ) -> dict[str, Decimal]:
        """Every member's shares, from those `held` and the `values` of one share in the index currency.

        `capital` is what the index is worth where `weights` cover all members.
        """
        shares = {name: held[name] * factor for name, factor in self.kept.items()} | dict(self.shares)
        if shares and self.weights:
            worth = sum((count * values[name] for name, count in shares.items()), ZERO)
            capital = worth / (ONE - sum(self.weights.values()))
        shares |= {name: weight * capital / values[name] for name, weight in self.weights.items()}
        return shares if list(shares) == sorted(shares) else dict(sorted(shares.items()))
