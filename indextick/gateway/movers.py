"""The members behind a U alert at their latest prices, and whether they have come back."""

from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from typing import Literal

import orjson

from calc.arithmetic import from_float, plain
from calc.definitions.family import SeriesName
from calc.intraday.health import STALE_AFTER_NS
from calc.outputs import Alert, Mover
from calc.times import trading_date
from indextick.gateway.history.feed_state import Trade
from indextick.gateway.history.series import Series, time_text
from indextick.gateway.hub import Hub
from streams.wire.outputs import Record

MoverState = Literal["back", "partly_back", "not_back", "no_trade", "rate", "adjusted", "unknown"]
# The most that may be left of the move.
_BACK, _PARTLY_BACK = Decimal("0.1"), Decimal("0.5")
_DAY = timedelta(days=1)


def movers_now(alert: Alert, hub: Hub) -> Iterator[Record]:
    is_recorded = hub.mode == "recorded"
    # Prices come by another topic than alerts. One from before the alert would pass for having come back.
    is_known = hub.feed.prices_ns >= alert.time_ns and (is_recorded or hub.feed.has_current_prices())
    series, day = _subject(alert, hub)
    for mover in alert.movers:
        trade = hub.feed.last_trade(mover.instrument, day) if is_known else None
        yield {
            "time": time_text(alert.time_ns),
            "index": alert.index,
            "kind": alert.kind,
            "instrument": mover.instrument,
            "price_before": mover.price_before,
            "price": mover.price,
            "last_price": trade and plain(from_float(trade.price)),
            "last_trade": trade and time_text(trade.time_ns),
            "fresh": bool(trade and not is_recorded and hub.feed.time_ns - trade.time_ns <= STALE_AFTER_NS),
            "state": _state(alert, mover, trade, series, day) if is_known else "unknown",
        }


def _subject(alert: Alert, hub: Hub) -> tuple[Series | None, date]:
    """The series that has the index's adjustments, and the day of the move."""
    name = [*alert.values.get("series", ()), alert.index][0]
    series = hub.series.get(str(SeriesName.of(name)._replace(currency="")))
    if "date" in alert.values:
        return series, date.fromisoformat(str(alert.values["date"]))
    zone, rollover = (series.timezone, series.rollover) if series else ("UTC", None)
    return series, trading_date(alert.time_ns, zone, rollover)


def _state(alert: Alert, mover: Mover, trade: Trade | None, series: Series | None, day: date) -> MoverState:
    before, then = Decimal(mover.price_before), Decimal(mover.price)
    if before == then:
        return "rate"
    if trade is None:
        return "no_trade"
    if series and _is_adjusted(series, mover.instrument, day + _DAY, trade.day):
        return "adjusted"
    now = from_float(trade.price)
    # A close is later than its day's trades. A cancellation, though, gives a tick an earlier price back.
    if trade.day == day and trade.time_ns <= alert.time_ns and (now == then or alert.kind != "unchecked"):
        return "no_trade"
    left = (now - before) / (then - before)
    return "back" if abs(left) <= _BACK else "partly_back" if abs(left) <= _PARTLY_BACK else "not_back"


def _is_adjusted(series: Series, instrument: str, first: date, last: date) -> bool:
    """Whether an action may have made its prices of these days incomparable with earlier ones."""
    records, name = series.records["adjustments"], orjson.dumps(instrument)
    texts = (text for day in records.days(first, last) for text in records.of(day) if name in text)
    return any(orjson.loads(text)["instrument"] == instrument for text in texts)
