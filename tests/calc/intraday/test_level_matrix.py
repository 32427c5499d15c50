"""The table against arithmetic in fractions that shares no code with it."""

from dataclasses import replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from calc.book import Book
from calc.intraday.book_packer import pack_book
from calc.intraday.columns import row_of
from calc.intraday.quotes import QUOTE, QuoteKind, instrument_key, pair_key
from calc.intraday.tick_pipeline import TickPipeline
from calc.intraday.window import Window
from calc.outputs import TickBatch
from calc.times import SECOND_NS, day_number

DAY = date(2024, 3, 5)
START_NS = day_number(DAY) * 86_400 * SECOND_NS
NAMES = "ABCDEF"
CURRENCIES = dict(zip(NAMES, ("USD", "USD", "USD", "EUR", "GBX", "EUR"), strict=True))
FIXINGS = {"EURUSD": Decimal("1.0825"), "USDGBP": Decimal("0.8")}


def half_up(value, places):
    return value if places is None else Fraction(int(value * 10**places + Fraction(1, 2)), 10**places)


def worth(book, prices, rates):
    into_dollars = {"USD": 1, "EUR": Fraction(rates["EURUSD"]), "GBX": 1 / Fraction(rates["USDGBP"])}
    per_unit = into_dollars[book.currency.replace("GBP", "GBX")]
    total = 0
    for name, multiplier, held, currency in zip(
        book.instruments, book.multipliers, book.prices, book.currencies, strict=True
    ):
        traded = name in prices and name not in book.frozen
        price = half_up(Fraction(prices[name]), book.price_places) if traded else Fraction(held)
        rate = half_up(Fraction(into_dollars[currency]) / per_unit, book.fx_places)
        total += Fraction(multiplier) * price * rate / (100 if currency == "GBX" else 1)
    return total / Fraction(book.divisor)


def expected(book, prices, rates):
    units = int(half_up(worth(book, prices, rates), book.level_places) * 10**book.level_places)
    return format(Decimal(f"{units}e-{book.level_places}"), "f")


def pipeline_of(books, period_ns):
    window = Window("UTC", START_NS, START_NS, START_NS + 3600 * SECOND_NS, period_ns, deviation="1000")
    pipeline = TickPipeline(continuous=not period_ns)
    rows = [row_of(pack_book(book, window), lambda _, day: pipeline.days[day]) for book in books]
    pipeline.open(rows, {}, START_NS)
    return pipeline


def follow(books, frames, period_ns):
    """Holds every series' last published level to the exact one after each frame. Returns the ties met."""
    books = sorted(books, key=lambda book: book.index)
    pipeline, prices, rates, last, ties = pipeline_of(books, period_ns), {}, dict(FIXINGS), {}, 0
    for second, frame in enumerate([{}, *frames]):
        time_ns, rows = START_NS + second * SECOND_NS, []
        for name, price in frame.items():
            (rates if name in FIXINGS else prices)[name] = price
            key, kind = (
                (pair_key(name), QuoteKind.FX) if name in FIXINGS else (instrument_key(name), QuoteKind.TRADE)
            )
            rows.append((time_ns, key, float(price), day_number(DAY), kind, 0))
        pipeline.reorder_buffer.add(np.array(rows, QUOTE))
        for _, output in pipeline.advance(time_ns):
            last |= {tick.index: tick.level for tick in output} if isinstance(output, TickBatch) else {}
        assert last == {book.index: expected(book, prices, rates) for book in books}
        traded = [len(prices.keys() & set(book.instruments) - book.frozen) for book in books]
        assert pipeline.matrix.traded.tolist() == traded
        ties += sum((worth(book, prices, rates) * 10**book.level_places).denominator == 2 for book in books)
    return ties


def book_of(series, holdings, divisor=1, **more):
    names = tuple(holdings)
    multipliers, prices = (tuple(Decimal(holdings[name][side]) for name in names) for side in (0, 1))
    currencies = tuple(CURRENCIES.get(name, "USD") for name in names)
    return Book(
        series,
        DAY,
        "USD",
        Decimal(1),
        Decimal(divisor),
        names,
        multipliers,
        prices,
        currencies,
        FIXINGS,
        **more,
    )


def decimals(most, places):
    return st.builds(
        lambda units, shift: Decimal(units).scaleb(-shift), st.integers(1, most), st.sampled_from(places)
    )


prices = decimals(999_999, [2, 3, 3, 4, 7])
books = st.lists(
    st.tuples(
        st.dictionaries(
            st.sampled_from(NAMES), st.tuples(decimals(9, [0]) | decimals(10**12, [0, 6]), prices), min_size=1
        ),
        st.sampled_from([1, 1, 2, 3, 8]) | decimals(10**12, [6]),
        st.fixed_dictionaries(
            {
                "level_places": st.sampled_from([0, 2, 2, 6, 12]),
                "price_places": st.sampled_from([None, 2, 6]),
                "fx_places": st.sampled_from([None, 2, 6]),
                "frozen": st.frozensets(st.sampled_from(NAMES), max_size=1),
            }
        ),
    ),
    min_size=1,
    max_size=5,
).map(
    lambda drawn: [
        book_of(f"i{n}.PR", held, divisor, **more) for n, (held, divisor, more) in enumerate(drawn)
    ]
)


def family_of(book, dividends):
    """Return types that each have another price for some members, in three currencies with own divisors."""
    for kind, paid in enumerate(dividends):
        prices = tuple(
            paid.get(name, price) for name, price in zip(book.instruments, book.prices, strict=True)
        )
        for number, currency in enumerate(("USD", "EUR", "GBP"), 1):
            named = {"index": f"{book.index}.{kind}.{currency}", "currency": currency}
            yield replace(book, **named, prices=prices, divisor=book.divisor * (number + kind))


families = st.builds(
    lambda books, dividends: [each for book in books[:2] for each in family_of(book, dividends)],
    books,
    st.lists(st.dictionaries(st.sampled_from(NAMES), prices, max_size=4), min_size=1, max_size=3),
)
frames = st.lists(
    st.dictionaries(st.sampled_from([*NAMES, *FIXINGS, "unheld"]), prices, max_size=4), max_size=8
)


@pytest.mark.parametrize("period_ns", [SECOND_NS, 0], ids=["periodic", "continuous"])
@pytest.mark.parametrize("gather_cost", [0, 1, 10**6], ids=["gathered", "mixed", "streamed"])
@given(books | families, frames)
def test_every_tick_equals_exact_arithmetic(period_ns, gather_cost, books, frames):
    """A large table picks its way by the size of a frame. Small ones are made to take each way here."""
    with patch.multiple("calc.intraday.sparse_sums", _GATHER_COST=gather_cost, _SMALL_MATRIX=0):
        follow(books, frames, period_ns)


def test_every_tie_rounds_up_though_floats_fall_on_either_side():
    books = [
        book_of("one.PR", {"A": (1, 1)}),
        book_of("thirds.PR", {"A": (3, 1), "B": (3, "0.1")}, divisor=3),
    ]
    halves = [Decimal(10 * cents + 5).scaleb(-3) for cents in range(100, 400)]
    assert sum(f"{float(half):.2f}" != str(half + Decimal("0.005"))[:-1] for half in halves) > 100
    assert follow(books, [{"A": half} for half in halves], SECOND_NS) == 600


def test_series_that_share_their_holdings_round_their_own_ties_up():
    book = book_of("shared", {"A": (1, 1), "B": (1, 1), "D": (4, 1)}, fx_places=2)
    books = list(family_of(book, [{}, {"B": Decimal("0.75")}, {"B": Decimal("0.5")}]))
    halves = [Decimal(10 * cents + 5).scaleb(-3) for cents in range(100, 200)]
    assert len({row.holdings for row in pipeline_of(books, SECOND_NS).matrix.rows}) == 1
    assert follow(books, [{"A": half} for half in halves], SECOND_NS) >= 100


def test_a_price_that_is_rounded_first_rounds_its_own_ties_up():
    book = book_of("rounded.PR", {"A": (100, 1)}, price_places=2)
    follow([book], [{"A": Decimal(10 * cents + 5).scaleb(-3)} for cents in range(100, 200)], SECOND_NS)
    assert expected(book, {"A": "1.005"}, FIXINGS) == "101.00"


def test_a_trade_in_a_large_table_updates_just_the_series_that_hold_it():
    chance = np.random.default_rng(7)
    names = [f"S{number}" for number in range(3000)]
    held = [
        {names[at]: (int(at) % 7 + 1, 10) for at in chance.choice(3000, 110, replace=False)}
        for _ in range(190)
    ]
    books = [book_of(f"i{number}.PR", holdings, divisor=4) for number, holdings in enumerate(held)]
    assert len(pipeline_of(books, 0).matrix.rows_holding(np.array([0]))) < 20
    assert follow(books, [{names[at]: Decimal("10.02")} for at in range(3)], 0) > 0


@pytest.mark.parametrize("period_ns", [SECOND_NS, 0], ids=["periodic", "continuous"])
def test_kept_subtotals_follow_single_trades_bursts_and_rates(period_ns):
    chance, names = np.random.default_rng(8), [*NAMES, *(f"S{number}" for number in range(300))]
    books = []
    for number in range(30):
        held = {name: (len(name), 10) for name in chance.choice(names, 12, replace=False).tolist()}
        books += family_of(book_of(f"i{number}", held, fx_places=4), [{}, {next(iter(held)): Decimal(9)}])
    frames = [
        {
            name: Decimal(int(chance.integers(900, 1100))).scaleb(-3)
            for name in chance.choice(among, size).tolist()
        }
        for size, among in [(1, names), (3, names), (1, [*FIXINGS]), (2, names), (100, names)] * 5
    ]
    with patch("calc.intraday.sparse_sums._SMALL_MATRIX", 0):
        follow(books, frames, period_ns)


def test_a_continuous_series_ticks_on_a_change_that_a_float_is_too_short_to_show():
    book = book_of("long.PR", {"A": (10**8, 1), "B": ("0.000001", 1)}, level_places=12)
    follow([book], [{"B": Decimal(1)}, {"B": Decimal("1.000001")}], 0)
    assert expected(book, {"B": "1.000001"}, FIXINGS) == "100000000.000001000001"
