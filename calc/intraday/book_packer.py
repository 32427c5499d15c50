"""From books to their packed form, writing only the sections that are new."""

from collections.abc import Sequence
from decimal import Decimal
from functools import lru_cache
from operator import is_
from typing import Any, NamedTuple

from calc.arithmetic import plain
from calc.book import Book
from calc.formats.journal import DerivedTermsRecord, WindowRecord
from calc.intraday.packed_book import PackedBook, section
from calc.intraday.window import Window

_NO_EXTRAS = section({"spin_offs": {}, "silence": None})


class _Column(NamedTuple):
    values: tuple[Any, ...]
    text: bytes


_NO_COLUMNS = (_Column((), b"[]"),) * 4


class BookPacker:
    """Packs books. What it remembers saves time, and never changes a result.

    A column of members is mostly that of the book just before, which is the same index in another currency or
    return type, or that of the series' last book: its preview, or the day before's.
    """

    def __init__(self) -> None:
        self._previous: Sequence[_Column] = _NO_COLUMNS
        self._by_series: dict[str, Sequence[_Column]] = {}

    def pack(self, book: Book, window: Window | None, silence: dict[str, Any] | None = None) -> PackedBook:
        """The records are written directly, as a close packs thousands. `silence` is a `SilenceRecord`."""
        members = book.instruments, book.multipliers, book.prices, book.currencies
        columns = tuple(map(_column, members, self._previous, self._by_series.get(book.index, _NO_COLUMNS)))
        self._previous = self._by_series[book.index] = columns
        head = {
            "index": book.index,
            "date": book.day,
            "currency": book.currency,
            "previous_close": plain(book.previous_close),
            "divisor": plain(book.divisor),
        }
        places = book.level_places, book.price_places, book.fx_places
        terms = _terms(
            places, tuple(book.fixings), tuple(map(str, book.fixings.values())), window, book.frozen
        )
        instruments, multipliers, prices, currencies = columns
        return PackedBook(
            section(head),
            terms,
            instruments.text,
            multipliers.text,
            prices.text,
            currencies.text,
            _extras(book, silence),
        )


def pack_book(book: Book, window: Window | None) -> PackedBook:
    """One book by itself."""
    return BookPacker().pack(book, window)


def _column(values: tuple[Any, ...], previous: _Column, last: _Column) -> _Column:
    if values is previous.values:
        return previous
    if values is last.values:
        return last
    are_names = not values or isinstance(values[0], str)
    for known in (previous, last):
        # Equal decimals can differ in their trailing zeros, so only the very same ones will do.
        if values == known.values and (are_names or all(map(is_, values, known.values))):
            return _Column(values, known.text)
    return _Column(values, section(values) if are_names else _numbers(values))


def _numbers(numbers: Sequence[Decimal]) -> bytes:
    """As `plain` gives them. `str` takes a third of the time, but writes some numbers with an exponent."""
    text = '","'.join(map(str, numbers))
    return section(list(map(plain, numbers))) if "E" in text or "e" in text else f'["{text}"]'.encode()


@lru_cache(maxsize=4096)
def _terms(
    places: tuple[int | None, ...],
    pairs: tuple[str, ...],
    rates: tuple[str, ...],
    window: Window | None,
    frozen: frozenset[str],
) -> bytes:
    return section(
        {
            "rounding": dict(zip(("level", "price", "fx"), places, strict=True)),
            "fixings": {pair: plain(Decimal(rate)) for pair, rate in sorted(zip(pairs, rates, strict=True))},
            "window": window and WindowRecord.of(window).written(),
            "frozen": sorted(frozen),
        }
    )


def _extras(book: Book, silence: dict[str, Any] | None) -> bytes:
    if not (book.spin_offs or silence or book.derived):
        return _NO_EXTRAS
    derived = {"derived": DerivedTermsRecord.of(book.derived).written()} if book.derived else {}
    return section({"spin_offs": dict(book.spin_offs), "silence": silence, **derived})
