"""Closing prices, and the last trades that stand in for missing ones."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Literal, TypeVar

from calc.inputs.prices import Closes, UnparsedCloses
from calc.market.dated import Dated
from calc.market.float_closes import FloatCloses

T = TypeVar("T")


@dataclass(frozen=True, slots=True)
class KnownPrice:
    """A price with its date, and whether it is a close or a day's last trade."""

    date: date
    price: Decimal
    source: Literal["close", "last_trade"]


class PriceHistory:
    """All closes and last trades, by date."""

    def __init__(self) -> None:
        self.closes: Dated[Closes] = Dated()
        self.last_trades: Dated[dict[str, Decimal]] = Dated()
        self.floats = FloatCloses(self.closes)

    def add(self, row: Closes) -> None:
        self.floats.forget()
        if self.closes.get(row.date) is None:
            self.closes.put(row.date, row.copy())
            return
        known = self._to_change(row.date)
        known.prices.update(row.prices)
        known.volumes.update(row.volumes)
        known.asks.update(row.asks)

    def add_last_trades(self, day: date, prices: Mapping[str, Decimal]) -> None:
        self.last_trades.ensure(day, {}).update(prices)

    def closes_on(self, day: date) -> dict[str, Decimal]:
        closes = self.closes.get(day)
        return closes.prices if closes else {}

    def last(self, instrument: str, day: date, since: date = date.min) -> KnownPrice | None:
        """The newest price from `since` up to `day`. On one date a close beats a trade."""
        found = None
        for known, closes in self.closes.backwards(day):
            if known < since:
                break
            if instrument in closes.prices:
                found = KnownPrice(known, closes.prices[instrument], "close")
                break
        for known, prices in self.last_trades.backwards(day):
            if known < since or (found and known <= found.date):
                break
            if instrument in prices:
                return KnownPrice(known, prices[instrument], "last_trade")
        return found

    def forget_before(self, day: date, kept: Mapping[date, set[str]] | None = None) -> None:
        """Drop older prices but `kept` and each instrument's last, so `last` is as before from `day` on."""
        kept = kept or {}
        self.floats.forget()
        for known, _ in self.closes.backwards(day):
            self._to_change(known)
        _keep_only_last(self.closes, day, kept, lambda closes: (closes.prices, closes.volumes, closes.asks))
        _keep_only_last(self.last_trades, day, kept, lambda prices: (prices,))

    def _to_change(self, day: date) -> Closes:
        closes = self.closes.ensure(day, Closes(day, {}))
        if isinstance(closes, UnparsedCloses):
            self.closes.put(day, closes := closes.parsed())
        return closes


def _keep_only_last(
    history: Dated[T],
    day: date,
    kept: Mapping[date, set[str]],
    columns_of: Callable[[T], tuple[dict[str, Decimal], ...]],
) -> None:
    seen: set[str] = set()
    for known, of_day in list(history.backwards(day)):
        columns = columns_of(of_day)
        superseded = seen.intersection(columns[0]).difference(kept.get(known, ()))
        seen.update(columns[0])
        for column in columns:
            for instrument in superseded:
                column.pop(instrument, None)
        if not columns[0]:
            history.remove(known)
