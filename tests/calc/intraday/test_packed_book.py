from dataclasses import replace
from datetime import date
from decimal import Decimal
from random import Random

import orjson

from calc.book import Book
from calc.engine.journal import Handover
from calc.formats.upgrades import size_in_format_1
from calc.intraday.book_packer import BookPacker, pack_book
from calc.intraday.packed_book import PackedBook, unpack_book
from tests.samples.reading import FULL, framed


def test_a_books_numbers_travel_without_exponents():
    numbers = Decimal("1.50"), Decimal("2E+3"), Decimal("3E-9")
    members = ("A", "B", "C"), numbers, numbers, ("USD",) * 3
    book = Book("test.PR", date(2024, 3, 5), "USD", Decimal(1000), Decimal(1), *members)
    packed = pack_book(book, None)
    assert orjson.loads(bytes(packed))["members"]["price"] == ["1.50", "2000", "0.000000003"]
    assert unpack_book(packed) == (book, None)


def book_of(series, names, multipliers, prices):
    members = tuple(names), tuple(multipliers), tuple(prices), ("USD",) * len(names)
    return Book(series, date(2024, 3, 5), "USD", Decimal(1000), Decimal(1), *members)


def test_a_packer_writes_each_book_as_it_is_whatever_it_has_packed_before():
    """The numbers are equal, and differ only in how they are written."""
    chance, packer = Random(1), BookPacker()
    numbers = [Decimal("1"), Decimal("1.0"), Decimal("1.00")]
    columns = [tuple(chance.choices(numbers, k=2)) for _ in range(4)]
    for _ in range(500):
        multipliers, prices = (chance.choice([*columns, chance.choices(numbers, k=2)]) for _ in range(2))
        book = book_of(chance.choice("xyz"), chance.sample("ABC", 2), multipliers, prices)
        rate = chance.choice(numbers)
        written = orjson.loads(bytes(packer.pack(replace(book, fixings={"EURUSD": rate}), None)))

        assert written["fixings"] == {"EURUSD": str(rate)}
        assert written["members"] == {
            "instrument": list(book.instruments),
            "multiplier": list(map(str, multipliers)),
            "price": list(map(str, prices)),
            "currency": ["USD", "USD"],
        }


def test_a_handover_has_the_members_of_series_with_the_same_holdings_once():
    book = book_of("", ['A "1"\n', "B"], [Decimal(12345), Decimal(7)], [Decimal(10), Decimal(20)])
    books = {
        "test.PR": replace(book, index="test.PR"),
        "test.PR.EUR": replace(book, index="test.PR.EUR", currency="EUR"),
        "test.GTR": replace(book, index="test.GTR", prices=(Decimal(9), Decimal(20))),
    }
    sent = Handover(1, 2, 3, False, {name: pack_book(each, None) for name, each in books.items()}).pack()

    assert sent.count(b"12345") == 1
    assert {name: unpack_book(each)[0] for name, each in Handover.unpack(sent).books.items()} == books


def test_handovers_are_cut_by_the_sizes_that_the_books_had_in_the_release():
    lines = [line for record in framed(FULL / "handovers") for line in record.value.split(b"\n")[1:]]
    assert lines
    assert [size_in_format_1(PackedBook.of(line)) for line in lines] == list(map(len, lines))
