from datetime import date
from decimal import Decimal

import orjson

from calc.book import Book
from calc.intraday.book_packer import pack_book
from calc.intraday.packed_book import unpack_book


def test_a_books_numbers_travel_without_exponents():
    numbers = Decimal("1.50"), Decimal("2E+3"), Decimal("3E-9")
    members = ("A", "B", "C"), numbers, numbers, ("USD",) * 3
    book = Book("test.PR", date(2024, 3, 5), "USD", Decimal(1000), Decimal(1), *members)
    packed = pack_book(book, None)
    assert orjson.loads(bytes(packed))["members"]["price"] == ["1.50", "2000", "0.000000003"]
    assert unpack_book(packed) == (book, None)
