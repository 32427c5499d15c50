"""Decimal arithmetic as the rulebooks mean it: unrounded, except where they say half up."""

from collections.abc import Callable, Iterable
from decimal import ROUND_HALF_UP, Context, Decimal, DivisionByZero, InvalidOperation, Overflow, localcontext
from functools import wraps
from itertools import repeat
from typing import ParamSpec, TypeVar

P = ParamSpec("P")
R = TypeVar("R")

ZERO = Decimal(0)
ONE = Decimal(1)

WORKING = Context(prec=50, traps=[InvalidOperation, DivisionByZero, Overflow])
_SIGNIFICANT = Context(prec=40)
_READABLE = Context(prec=15, rounding=ROUND_HALF_UP)
_LONGEST_ROUNDED = Context(prec=30)
_UNLIMITED = Context(prec=999, rounding=ROUND_HALF_UP)


def exact(function: Callable[P, R]) -> Callable[P, R]:
    """Run `function` at the working precision, whatever decimal context its caller has."""

    @wraps(function)
    def in_context(*args: P.args, **kwargs: P.kwargs) -> R:
        with localcontext(WORKING):
            return function(*args, **kwargs)

    return in_context


def settled(value: Decimal) -> Decimal:
    """Drop the guard digits, so that 10 / 3 * 3 is 10 again before it is compared or rounded."""
    return _SIGNIFICANT.plus(value)


def readable(value: Decimal) -> Decimal:
    """A value for display, not for calculation: cut to 15 digits if it has more than any rule rounds to."""
    if not _LONGEST_ROUNDED.plus(value).compare_total(value):
        return value
    cut = _READABLE.normalize(value)
    # From ten on, a number may have been left with an exponent in the place of its zeros.
    return cut if cut.adjusted() < 1 else Decimal(plain(cut))


def round_half_up(value: Decimal, places: int | None) -> Decimal:
    """Round to `places` decimals, ties away from zero. `None` leaves the value as it is."""
    if places is None:
        return value
    return _UNLIMITED.quantize(settled(value), ONE.scaleb(-places))


def all_rounded(values: Iterable[Decimal], places: int | None) -> Iterable[Decimal]:
    """`round_half_up` of each, without a call in Python for each."""
    if places is None:
        return values
    return map(_UNLIMITED.quantize, map(_SIGNIFICANT.plus, values), repeat(ONE.scaleb(-places)))


def from_float(value: float) -> Decimal:
    """The decimal that `value` was read from: exact for up to 15 significant digits."""
    return Decimal(repr(float(value)))


def plain(value: Decimal) -> str:
    """The value's digits, never in exponent form."""
    return format(value, "f")
