"""Closing prices, and the last trades that stand in for missing ones."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from heapq import merge
from typing import Literal

from calc.inputs.prices import Closes
from calc.market.dated import Dated


@dataclass(frozen=True, slots=True)
class KnownPrice:
    date: date
    price: Decimal
    source: Literal["close", "last_trade"]


class PriceHistory:
    def __init__(self) -> None:
        self.closes: Dated[Closes] = Dated()
        self.last_trades: Dated[dict[str, Decimal]] = Dated()

    def add(self, row: Closes) -> None:
        known = self.closes.ensure(row.date, Closes(row.date, {}))
        known.prices.update(row.prices)
        known.volumes.update(row.volumes)
        known.asks.update(row.asks)

    def add_last_trades(self, day: date, prices: Mapping[str, Decimal]) -> None:
        self.last_trades.ensure(day, {}).update(prices)

    def last(self, instrument: str, day: date) -> KnownPrice | None:
        """The newest price up to `day`. On one date a close beats a trade."""
        closes = (
            KnownPrice(known, closes.prices[instrument], "close")
            for known, closes in self.closes.backwards(day)
            if instrument in closes.prices
        )
        trades = (
            KnownPrice(known, prices[instrument], "last_trade")
            for known, prices in self.last_trades.backwards(day)
            if instrument in prices
        )
        both: Iterable[KnownPrice] = merge(closes, trades, key=lambda price: price.date, reverse=True)
        return next(iter(both), None)

    def forget_before(self, day: date) -> None:
        """Drop older prices, but for each instrument's last, so that `last` answers as before from `day` on."""
        for history in (self.closes, self.last_trades):
            seen: set[str] = set()
            for known, of_day in list(history.backwards(day)):
                columns = (
                    (of_day.prices, of_day.volumes, of_day.asks) if isinstance(of_day, Closes) else (of_day,)
                )
                superseded = seen.intersection(columns[0])
                seen.update(columns[0])
                for column in columns:
                    for instrument in superseded:
                        column.pop(instrument, None)
                if not columns[0]:
                    history.remove(known)
