"""The books on which the calculator prices an opened day."""

from collections import defaultdict
from dataclasses import replace
from decimal import Decimal
from functools import lru_cache
from typing import Any

from calc.arithmetic import ONE, plain
from calc.book import Book
from calc.closing.day import IndexState, books
from calc.definitions.definition import Definition
from calc.definitions.family import SeriesName
from calc.definitions.publication import period_ns
from calc.engine.eod.transition import StepInputs, Transition
from calc.errors import DataError
from calc.intraday.book_packer import pack_book
from calc.intraday.exact import conversion_of
from calc.intraday.exchange_hours import sessions_ns
from calc.intraday.packed_book import PackedBook, unpack_terms
from calc.intraday.pipelines import OUTSIDE
from calc.intraday.window import own_window, tickers_of, window_of
from calc.market.market import Market
from calc.outputs import PublishedBook

# Bounds on multipliers, prices and divisors, within which a level cannot overflow a float.
_LARGEST, _SMALLEST = Decimal("1e60"), Decimal("1e-60")

_DIGITS_AS_ZEROS, _TOO_LONG = bytes.maketrans(b"123456789", b"0" * 9), b"0" * (_LARGEST.adjusted() + 1)

_OUTSIDE_PLACES = 8


def add_final_books(
    result: Transition, definition: Definition, opened: IndexState, inputs: StepInputs
) -> None:
    """Add the books of all series, or raise and add none."""
    if definition.derived:
        _add_derived_books(result, definition, books(definition, opened)[0], inputs)
        return
    each, packed = books(definition, opened), {}
    window, silence, watched = window_of(definition, each[0].day, inputs.market), None, None
    for book in each:
        is_watched = _is_watched(definition, book)
        if is_watched and book.instruments != watched:
            silence, watched = _silence(definition, book, inputs.market), book.instruments
        packed[book.index] = inputs.packer.pack(book, window, silence if is_watched else None)
        _check(book, packed[book.index])
    result.books |= packed
    if inputs.serving:
        day, offset = each[0].day, inputs.offset
        result.outputs += [
            PublishedBook(day, name, "final", offset, bytes(book)) for name, book in packed.items()
        ]


def _add_derived_books(result: Transition, definition: Definition, book: Book, inputs: StepInputs) -> None:
    """An outside parent's live levels come as trades, so it gets a muted book of one member: itself."""
    market, day, sources = inputs.market, book.day, []
    calculated, own = market.parents.of(definition), own_window(definition, day, market)
    if conversion := conversion_of(book, book.currencies[0], 0):
        conversion.rate({})
    for name, close in zip(book.instruments, book.prices, strict=True):
        if name in calculated:
            sources.append(name if tickers_of(calculated[name].definition_on(day), day, market) else "")
            continue
        sources.append(source := f"{book.index}{OUTSIDE}{name}" if own else "")
        if own:
            member = (name,), (ONE,), (close,), (book.currency,)
            live = Book(source, day, book.currency, close, ONE, *member, level_places=_OUTSIDE_PLACES)
            result.books[source] = pack_book(live, replace(own, settlement_auction=None)).muted()
    assert book.derived is not None
    terms = replace(
        book.derived, sources=tuple(sources), ancestors=tuple(sorted(market.parents.ancestors(book.index)))
    )
    packed = pack_book(replace(book, derived=terms), window := window_of(definition, day, market))
    if window:
        result.books[book.index] = packed
        if inputs.serving:
            result.outputs.append(PublishedBook(day, book.index, "final", inputs.offset, bytes(packed)))


def _is_watched(definition: Definition, book: Book) -> bool:
    """Whether a series looks for silent members. For an alert, one series of each sub-index is enough."""
    if definition.intraday and definition.intraday.silence == "indicative":
        return True
    name = SeriesName.of(book.index)
    return not name.currency and (name.index_id == definition.id or name.return_type == definition.returns[0])


def _silence(definition: Definition, book: Book, market: Market) -> dict[str, Any] | None:
    """A `SilenceRecord`, by which the calculator notices silent members. Only exchanges with hours count."""
    rules, members = definition.intraday, defaultdict(list)
    if rules is None or rules.silence == "ignore" or not market.calendars:
        return None
    for position, exchange in enumerate(map(market.exchanges.get, book.instruments)):
        members[exchange].append(position)
    exchanges = {
        name: {"sessions_ns": hours, "members": positions}
        for name, positions in members.items()
        if name in market.calendars and (hours := sessions_ns(market.calendars[name], book.day))
    }
    if not exchanges:
        return None
    limits = {"after_ns": period_ns(rules.silent_after), "share": plain(rules.silent_share)}
    return limits | {"indicative": rules.silence == "indicative", "exchanges": exchanges}


def _check(book: Book, packed: PackedBook) -> None:
    """One matrix serves a whole shard, so no book may reach it that it cannot price."""
    in_doubt = _may_be_out_of_range(packed.multipliers) or _may_be_out_of_range(packed.prices)
    numbers = (*book.multipliers, *book.prices) if in_doubt else (ONE,)
    if not book.instruments or book.divisor <= 0 or min(numbers) < 0:
        message = f"{book.index} has no members on {book.day}, or a negative holding or price"
        raise DataError(message, "empty_book", index=book.index, date=book.day)
    if max(numbers) > _LARGEST or book.divisor < _SMALLEST:
        message = f"{book.index} has a holding or price of impossible size on {book.day}: check actions"
        raise DataError(message, "book_out_of_range", index=book.index, date=book.day)
    _check_rates(packed.terms, book.currency, frozenset(book.currencies))


@lru_cache(maxsize=4)
def _may_be_out_of_range(column: bytes) -> bool:
    """Whether it has a sign or a very long number. Its text tells that far sooner than its decimals do."""
    return b"-" in column or _TOO_LONG in column.translate(_DIGITS_AS_ZEROS)


@lru_cache(maxsize=4096)
def _check_rates(terms: bytes, currency: str, quoted: frozenset[str]) -> None:
    book = replace(unpack_terms(terms)[0], currency=currency)
    for name in sorted(quoted):
        if conversion := conversion_of(book, name, 0):
            conversion.rate({})
