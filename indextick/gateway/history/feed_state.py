"""Event time, the members' latest prices, and whether they still arrive."""

import time
from datetime import date
from typing import Literal, NamedTuple

import numpy as np

from calc.book import Book
from calc.intraday.last_price_cache import LastPriceCache, prices_at
from calc.intraday.quotes import QuoteKind, Quotes, instrument_key
from calc.intraday.spot import Spot, update_spot
from calc.intraday.window import Window
from calc.times import DAY_NS, SECOND_NS, day_number, from_day_number

# The last day with ticks is still shown after a long weekend.
_DAYS_KEPT = 7


class Trade(NamedTuple):
    day: date
    time_ns: int
    price: float


class FeedState:
    def __init__(self, stale_after_s: float) -> None:
        self.time_ns = 0
        self.last_quote_ns = 0
        # Ticks move `time_ns` on too, so prices may be known only up to an earlier time.
        self.prices_ns = 0
        self.is_filling_in = False
        self.spot: Spot = {}
        self._last_prices = LastPriceCache()
        self._windows: set[tuple[int, int]] = set()
        self._stale_after_s = stale_after_s
        self._advanced_s = time.monotonic()

    def advance(self, time_ns: int) -> None:
        if time_ns <= self.time_ns:
            return
        if time_ns // DAY_NS > self.time_ns // DAY_NS:
            self._last_prices.forget_before(time_ns // DAY_NS - _DAYS_KEPT)
            self._windows = {window for window in self._windows if window[1] >= time_ns}
        self.time_ns, self._advanced_s = time_ns, time.monotonic()

    def observe(self, quotes: Quotes) -> None:
        rates = quotes["kind"] == QuoteKind.FX
        update_spot(self.spot, quotes[rates])
        trades = quotes[~rates]
        self._last_prices.apply(trades)
        self.last_quote_ns = int(trades["time"].max(initial=self.last_quote_ns))

    def add_window(self, window: Window) -> None:
        if window.end_ns >= self.time_ns:
            self._windows.update(window.sessions_ns)

    def trades_of(self, book: Book) -> list[float]:
        """Each member's last price on the book's day, or NaN."""
        cache, keys = self._last_prices, np.array(list(map(instrument_key, book.instruments)), np.int64)
        prices: list[float] = prices_at(
            cache.prices.get(day_number(book.day)), cache.symbol_ids(keys)
        ).tolist()
        return prices

    def last_trade(self, instrument: str, since: date) -> Trade | None:
        """The newest that stands, of that day or a later one."""
        cache = self._last_prices
        (symbol,) = cache.symbol_ids(np.array([instrument_key(instrument)], np.int64))
        for day in sorted(cache.prices, reverse=True):
            if day >= day_number(since) and not np.isnan(price := cache.prices[day][symbol]):
                return Trade(from_day_number(day), int(cache.times[day][symbol]), float(price))
        return None

    def has_current_prices(self) -> bool:
        is_behind = self.time_ns - self.prices_ns > self._stale_after_s * SECOND_NS
        return not (self.is_filling_in or is_behind or self.state() == "stale")

    def state(self) -> Literal["live", "idle", "stale"]:
        if time.monotonic() - self._advanced_s > self._stale_after_s:
            return "stale"
        starts = [start_ns for start_ns, end_ns in self._windows if start_ns <= self.time_ns <= end_ns]
        if not starts:
            return "idle"
        silence_ns = self.time_ns - max(min(starts), self.last_quote_ns)
        return "stale" if silence_ns > self._stale_after_s * SECOND_NS else "live"
