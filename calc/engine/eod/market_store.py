"""A shard's market, in parts that a snapshot writes only when they have changed."""

from collections.abc import Callable, Mapping
from datetime import date
from functools import partial

import orjson

from calc.arithmetic import ZERO, from_float
from calc.engine.eod.closing_trades import ClosingTrades
from calc.engine.snapshot import Parts
from calc.formats.snapshots import ClosingTradesRecord, MarketRecord
from calc.inputs.listings import Instrument
from calc.inputs.members import Members
from calc.inputs.prices import Closes, UnparsedCloses
from calc.inputs.records import MarketRow, from_record, to_record
from calc.intraday.quotes import instrument_key
from calc.intraday.trade_log import Cancellation
from calc.market.market import Market
from calc.market.suspensions import telling_prices
from calc.times import NEVER_NS

_REST, _MEMBERS = "market", "members/"


class MarketStore:
    """The market, with a revision of each part. Of prices before `held_from`, it holds only each
    instrument's last, and those that tell of a suspension.
    """

    def __init__(self) -> None:
        self.market = Market()
        self.closing_trades = ClosingTrades(self.market)
        self.held_from = date.min
        self._first_close = date.max
        self._names: dict[int, str] = {}
        self._changes = 0
        self._revisions: dict[str, int] = {}

    def add(self, row: MarketRow) -> None:
        self.market.add(row)
        if isinstance(row, Instrument):
            self._names[instrument_key(row.instrument)] = row.instrument
        if isinstance(row, Closes):
            # History that is sent again is taken to be whole from its first day on.
            self._first_close = min(self._first_close, row.date)
            self.held_from = date.min if row.date == self._first_close else min(self.held_from, row.date)
            self._revise(f"closes/{row.date}")
        else:
            self._revise(_MEMBERS + row.index if isinstance(row, Members) else _REST)

    def add_last_trades(self, day: date, prices: Mapping[int, float]) -> None:
        names = self._names
        named = {names[key]: from_float(price) for key, price in prices.items() if key in names}
        if self.closing_trades.keep_before(day, named):
            self._revise(f"seen/{day}")
        self.market.prices.add_last_trades(day, named)
        self._revise(f"trades/{day}")

    def add_closing_trades(self, other: ClosingTrades) -> None:
        """Add what the closes of another shard saw."""
        for day, times in other.close_times.items():
            self.closing_trades.close_times.setdefault(day, set()).update(times)
        for day, seen in other.seen.items():
            self.closing_trades.seen[day] = seen | self.closing_trades.seen.get(day, {})
            self._revise(f"seen/{day}")

    def name_of(self, key: int) -> str | None:
        return self._names.get(key)

    def cancel_trade(self, day: date, name: str, cancelled: Cancellation) -> None:
        """Take a cancelled trade out of the day's last trades, and out of what its closes saw."""
        price, standing = from_float(cancelled.price), cancelled.standing
        trades = self.market.prices.last_trades.get(day) or {}
        if trades.get(name) == price and self.closing_trades.keep_before(day, {name: ZERO}):
            self._revise(f"seen/{day}")
        for until_ns, prices in ((NEVER_NS, trades), *self.closing_trades.seen.get(day, {}).items()):
            if prices.get(name) == price:
                del prices[name]
                prices.update(
                    (name, from_float(each)) for each in standing["price"][standing["time"] <= until_ns][-1:]
                )
                self._revise(f"trades/{day}" if prices is trades else f"seen/{day}")

    def has_stood_in(self, name: str, since: date) -> bool:
        """Whether a trade of the instrument may have made a close of `since` or later."""
        prices, days = self.market.prices, self.closing_trades.close_times
        return any(
            name in (prices.last_trades.get(day) or ()) and name not in prices.closes_on(day)
            for day in days
            if day >= since
        )

    def drop_needless_trades(self, day: date) -> None:
        """Drop the last trades of instruments that have a close, for which they only ever stand in."""
        trades, closes = self.market.prices.last_trades.get(day), self.market.prices.closes.get(day)
        if trades and closes:
            for instrument in closes.prices.keys() & trades.keys():
                del trades[instrument]
            self._revise(f"trades/{day}")
        if day in self.closing_trades.seen:
            self.closing_trades.drop_needless(day)
            self._revise(f"seen/{day}")

    def forget_before(self, day: date) -> None:
        if day > max(self.held_from, self._first_close):
            self.market.prices.forget_before(day, telling_prices(self.market, day))
            self.held_from = day
            dated = [part for part in self._revisions if not part.startswith((_REST, _MEMBERS))]
            for part in [part for part in dated if _day_of(part) <= day]:
                del self._revisions[part]
                if part.startswith("seen"):
                    del self.closing_trades.seen[_day_of(part)]
                elif self._prices(part):
                    self._revise(part)

    def dump(self) -> MarketRecord:
        close_times = {day: sorted(times) for day, times in self.closing_trades.close_times.items()}
        days = self.held_from, self._first_close
        return MarketRecord(days=days, changes=self._changes, parts=self._revisions, close_times=close_times)

    def parts(self) -> dict[str, Callable[[], bytes]]:
        return {f"{part}/{at}": partial(self._pack, part) for part, at in self._revisions.items()}

    def load(self, record: MarketRecord, parts: Parts, lazily: bool = False) -> None:
        for part, revision in record.parts.items():
            if lazily and part.startswith("closes"):
                parse = partial(_stored_closes, parts, part, revision)
                self.market.prices.add(UnparsedCloses(_day_of(part), parse))
                continue
            stored = orjson.loads(parts[f"{part}/{revision}"])
            if part.startswith("seen"):
                self.closing_trades.seen[_day_of(part)] = ClosingTradesRecord.read(stored).seen
                continue
            for row in map(from_record, stored):
                if isinstance(row, Closes) and part.startswith("trades"):
                    self.market.prices.add_last_trades(row.date, row.prices)
                else:
                    self.add(row)  # type: ignore[arg-type]
        self.held_from, self._first_close = record.days
        self.closing_trades.close_times = {day: set(times) for day, times in record.close_times.items()}
        self._changes, self._revisions = record.changes, record.parts

    def _revise(self, part: str) -> None:
        self._changes += 1
        self._revisions[part] = self._changes

    def _prices(self, part: str) -> Closes | None:
        prices, day = self.market.prices, _day_of(part)
        if part.startswith("closes"):
            return prices.closes.get(day)
        trades = prices.last_trades.get(day)
        return Closes(day, trades) if trades else None

    def _pack(self, part: str) -> bytes:
        if part == _REST:
            rows = (row for row in self.market.rows() if not isinstance(row, Closes | Members))
            return orjson.dumps(list(map(to_record, rows)))
        if part.startswith(_MEMBERS):
            return orjson.dumps(
                [to_record(row) for _, row in self.market.members(part.removeprefix(_MEMBERS))]
            )
        if part.startswith("seen"):
            return (
                ClosingTradesRecord(seen=self.closing_trades.seen[_day_of(part)]).model_dump_json().encode()
            )
        prices = self._prices(part)
        return orjson.dumps([to_record(prices)] if prices else [])


def _stored_closes(parts: Parts, part: str, revision: int) -> Closes:
    rows = map(from_record, orjson.loads(parts[f"{part}/{revision}"]))
    return next((row for row in rows if isinstance(row, Closes)), Closes(_day_of(part), {}))


def _day_of(part: str) -> date:
    return date.fromisoformat(part.partition("/")[2])
