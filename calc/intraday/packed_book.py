"""A book as it travels and is stored: JSON, with decimals as text and members by column."""

from dataclasses import replace
from datetime import date
from decimal import ROUND_CEILING, Decimal
from functools import lru_cache
from typing import Any, NamedTuple, Self

import orjson

from calc.arithmetic import ONE, WORKING
from calc.book import Book, DerivedTerms
from calc.formats.journal import BookExtrasRecord, BookHeadRecord, BookRecord, BookTermsRecord
from calc.formats.upgrades import upgraded_book
from calc.intraday.window import Window

_MUTED = b',"muted":true}'
_UNWRITTEN = {"derived": None, "muted": False}


class PackedBook(NamedTuple):
    """A book in sections, each a JSON value. `bytes` of it is one `BookRecord`.

    Most series differ from another only in their `head`, and the rest is then held, sent and read once.
    """

    head: bytes
    terms: bytes
    instruments: bytes
    multipliers: bytes
    prices: bytes
    currencies: bytes
    extras: bytes

    @classmethod
    def of(cls, written: bytes) -> Self:
        """The sections of a `BookRecord`."""
        book = upgraded_book(orjson.loads(written))
        record = BookRecord.read(_UNWRITTEN | book)
        head, terms, extras = (
            section({key: value for key, value in book.items() if key in kind.model_fields})
            for kind in (BookHeadRecord, BookTermsRecord, BookExtrasRecord)
        )
        instruments, multipliers, prices, currencies = (section(column) for _, column in record.members)
        return cls(head, terms, instruments, multipliers, prices, currencies, extras)

    def __bytes__(self) -> bytes:
        head, terms, instruments, multipliers, prices, currencies, extras = self
        return b"".join((
            head[:-1], b",", terms[1:-1], b',"members":{"instrument":', instruments, b',"multiplier":',
            multipliers, b',"price":', prices, b',"currency":', currencies, b"},", extras[1:],
        ))  # fmt: skip

    @property
    def is_muted(self) -> bool:
        """Whether its ticks serve only derived indices."""
        return self.extras.endswith(_MUTED)

    @property
    def is_derived(self) -> bool:
        """A name cannot hold this text, since JSON escapes its quotes."""
        return b',"derived":{"constant":' in self.extras

    def muted(self) -> Self:
        return self if self.is_muted else self._replace(extras=self.extras[:-1] + _MUTED)


def section(value: Any) -> bytes:
    # What orjson returns keeps its whole buffer, many times the text, and books are held all day.
    return bytes(memoryview(orjson.dumps(value)))


def unpack_book(packed: bytes | PackedBook) -> tuple[Book, Window | None]:
    record = BookRecord.read(_UNWRITTEN | upgraded_book(orjson.loads(bytes(packed))))
    blank, window = _blank_book(record)
    book = replace(
        blank,
        index=record.index,
        day=record.date,
        currency=record.currency,
        previous_close=Decimal(record.previous_close),
        divisor=Decimal(record.divisor),
        instruments=tuple(record.members.instrument),
        multipliers=tuple(map(Decimal, record.members.multiplier)),
        prices=tuple(map(Decimal, record.members.price)),
        currencies=tuple(record.members.currency),
        spin_offs=record.spin_offs,
        derived=DerivedTerms(**vars(record.derived)) if record.derived else None,
    )
    return book, window


@lru_cache(maxsize=4096)
def unpack_terms(terms: bytes) -> tuple[Book, Window | None]:
    """A book that has only what this section holds."""
    return _blank_book(BookTermsRecord.read(orjson.loads(terms)))


@lru_cache(maxsize=16)
def unpack_extras(extras: bytes) -> BookExtrasRecord:
    return BookExtrasRecord.read(_UNWRITTEN | orjson.loads(extras))


def members_to_open(book: Book, window: Window) -> int:
    """How many members must trade before ticks are official (RX guide, 3.3). Frozen ones never count."""
    members = len(book.instruments) - len(book.frozen.intersection(book.instruments) if book.frozen else ())
    return opening_count(members, window.opening_share)


@lru_cache(maxsize=4096)
def opening_count(members: int, opening_share: str) -> int:
    share = WORKING.multiply(Decimal(opening_share), members)
    return min(members, max(1, int(share.to_integral_value(ROUND_CEILING))))


def _blank_book(terms: BookTermsRecord) -> tuple[Book, Window | None]:
    fixings, rounding = {pair: Decimal(rate) for pair, rate in terms.fixings.items()}, terms.rounding
    places = rounding.level, rounding.price, rounding.fx
    book = Book("", date.min, "", ONE, ONE, (), (), (), (), fixings, frozenset(terms.frozen), *places)
    return book, Window(**vars(terms.window)) if terms.window else None
