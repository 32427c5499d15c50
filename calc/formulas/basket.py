"""The state that all formulas for shares have: what a series holds, and at which prices."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Context, Decimal, localcontext
from functools import cache
from itertools import compress, repeat
from operator import attrgetter, is_, mul
from typing import Any, Literal, NamedTuple, Self, TypeVar

from calc.arithmetic import ONE, ZERO
from calc.definitions.treatment import SpinOffs
from calc.inputs.actions import Action

T = TypeVar("T")
PriceSource = Literal["close", "last_trade", "theoretical", "decision", "offer", "unpriced", "written_off"]

# Wide enough that no product is rounded, which is also the quicker way.
_UNROUNDED = Context(prec=200)


@dataclass(frozen=True, slots=True)
class PriceOrigin:
    """Where a price that is not the latest close came from."""

    date: date
    source: PriceSource


class Quote(NamedTuple):
    """The price at which an instrument joins a basket. One without an `origin` is the day's close."""

    price: Decimal
    currency: str
    origin: PriceOrigin | None = None


@dataclass(frozen=True, slots=True)
class SpinOffChild:
    """A spun-off company that has had no price yet, and where its value goes once it has one."""

    action: Action
    goes_to: SpinOffs

    @property
    def parent(self) -> str:
        return self.action.instrument


@dataclass(frozen=True, slots=True)
class PaidDividend:
    """A dividend that may yet be corrected, with the index points that one unit of `amount` was worth."""

    ex_date: date
    type: str
    amount: Decimal
    currency: str
    points: Decimal


class Columns(NamedTuple):
    """A basket's holdings as its books have them, and the two tables that they were taken from."""

    instruments: tuple[str, ...]
    multipliers: tuple[Decimal, ...]
    currencies: tuple[str, ...]
    tables: tuple[object, object]


@dataclass(slots=True)
class Basket:
    """The members of one series. level = sum(shares x price x rate) / divisor.

    `shares`, `prices` and `currencies` list the members in the same, sorted order. A formula works on a
    `copy` and replaces a table rather than change it, so that days share all that stays the same.

    `rates` has the value of one unit of each quote currency. `causes` names the changes for which the basket
    has yet to be rescaled, and until it is, `level` is the level to keep.
    """

    level: Decimal
    divisor: Decimal = ONE
    shares: dict[str, Decimal] = field(default_factory=dict)
    prices: dict[str, Decimal] = field(default_factory=dict)
    currencies: dict[str, str] = field(default_factory=dict)
    rates: dict[str, Decimal] = field(default_factory=dict)
    fixings: dict[str, Decimal] = field(default_factory=dict)
    origins: dict[str, PriceOrigin] = field(default_factory=dict)
    frozen: dict[str, date] = field(default_factory=dict)
    insolvent: dict[str, date] = field(default_factory=dict)
    suspended: dict[str, date] = field(default_factory=dict)
    children: dict[str, SpinOffChild] = field(default_factory=dict)
    paid: dict[str, tuple[PaidDividend, ...]] = field(default_factory=dict)
    causes: tuple[str, ...] = ()
    _columns: Columns | None = field(default=None, compare=False, repr=False, kw_only=True)

    @property
    def columns(self) -> Columns:
        """The same object for as long as the holdings stay, so that days share it too."""
        shares, currencies, known = self.shares, self.currencies, self._columns
        if known is None or known.tables[0] is not shares or known.tables[1] is not currencies:
            columns = tuple(shares), tuple(shares.values()), tuple(currencies.values())
            known = self._columns = Columns(*columns, (shares, currencies))
        return known

    def copy(self) -> Self:
        return type(self)(*_fields_of(self.__match_args__)(self), _columns=self._columns)

    def differs_from(self, other: Self) -> bool:
        """Whether anything has been replaced since one was copied from the other."""
        fields = _fields_of(self.__match_args__)
        return not all(map(is_, fields(self), fields(other)))

    def market_value(self) -> Decimal:
        """The members' value in the index currency."""
        local = map(mul, self.shares.values(), self.prices.values())
        with localcontext(_UNROUNDED):
            if len(self.rates) == 1:
                worth = sum(local, ZERO) * next(iter(self.rates.values()))
            else:
                worth = sum(map(mul, local, map(self.rates.__getitem__, self.currencies.values())), ZERO)
        return +worth

    def value(self, instrument: str) -> Decimal:
        """One share in the index currency."""
        return self.prices[instrument] * self.rates[self.currencies[instrument]]

    def values(self) -> Iterator[Decimal]:
        """The `value` of each member."""
        return map(mul, self.prices.values(), map(self.rates.__getitem__, self.currencies.values()))

    def set_shares(self, instrument: str, shares: Decimal) -> None:
        self.shares = self.shares | {instrument: shares}

    def set_price(self, instrument: str, price: Decimal, origin: PriceOrigin) -> None:
        self.prices = self.prices | {instrument: price}
        self.origins = self.origins | {instrument: origin}

    def add_members(self, quotes: dict[str, Quote]) -> None:
        """Add members that hold nothing yet. The caller gives them shares and rates."""
        if not quotes:
            return
        names, (prices, currencies, origins) = (
            sorted(self.shares | quotes),
            zip(*quotes.values(), strict=True),
        )

        def joined(table: dict[str, T], new: Iterable[T]) -> dict[str, T]:
            whole = table | dict(zip(quotes, new, strict=True))
            return dict(zip(names, map(whole.__getitem__, names), strict=True))

        self.shares = joined(self.shares, map(self.shares.get, quotes, repeat(ZERO)))
        self.prices, self.currencies = joined(self.prices, prices), joined(self.currencies, currencies)
        self.origins = self.origins | dict(compress(zip(quotes, origins, strict=True), origins))

    def remove_members(self, leavers: Collection[str]) -> None:
        self.shares, self.prices = without(self.shares, leavers), without(self.prices, leavers)
        self.currencies, self.origins = without(self.currencies, leavers), without(self.origins, leavers)
        self.frozen, self.insolvent = without(self.frozen, leavers), without(self.insolvent, leavers)
        self.suspended, self.children = without(self.suspended, leavers), without(self.children, leavers)
        self.rates = without(self.rates, self.rates.keys() - self.currencies.values())

    def keep_only(self, names: Sequence[str]) -> None:
        """Cut down what a valuation reads to `names`, in a time that does not grow with the other members."""
        self.shares, self.prices = {n: self.shares[n] for n in names}, {n: self.prices[n] for n in names}
        self.currencies = {name: self.currencies[name] for name in names}
        self.frozen = {name: day for name, day in self.frozen.items() if name in self.shares}
        self.children = {name: child for name, child in self.children.items() if name in self.shares}

    def redenominate(self, instrument: str, ratio: Decimal) -> None:
        """Convert what a formula keeps in a member's quote currency, beside its price."""

    def add_cause(self, cause: str) -> None:
        """Record that the market value has changed for a reason that must not move the level."""
        if cause not in self.causes:
            self.causes = (*self.causes, cause)


@cache
def _fields_of(names: tuple[str, ...]) -> Callable[[Basket], tuple[Any, ...]]:
    return attrgetter(*names)


def without(table: dict[str, T], names: Iterable[str]) -> dict[str, T]:
    """`table` less `names`: the very same object if it has none of them."""
    found = [name for name in names if name in table]
    if found:
        table = dict(table)
        for name in found:
            del table[name]
    return table
