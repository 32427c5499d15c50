"""A series as clients see it: its latest value, its overview row, its chart, its members and its returns."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from math import isnan, nan
from typing import Any

import numpy as np
import orjson

from calc.arithmetic import ONE, ZERO, exact, from_float, plain, round_half_up
from calc.book import Book
from calc.derived.day import lines_of
from calc.derived.level import resets_at
from calc.intraday.arrays import Floats, Ints
from calc.intraday.exact import MemberValue, conversion_of, member_values
from calc.intraday.packed_book import unpack_book
from calc.intraday.spot import Spot
from calc.intraday.window import Window
from calc.level_statistics import ANNUALISED, Line
from calc.outputs import PublishedBook
from calc.times import DAY_NS, SECOND_NS, day_number, from_day_number
from indextick.gateway.history.series import FLAGS, Series, time_text
from indextick.gateway.history.sparkline import SPARK_POINTS
from indextick.gateway.hub import Hub
from streams.wire.outputs import Record, record_of

_PERCENT_PLACES, _POINT_PLACES, _WEIGHT_PLACES, _RETURN_PLACES = 4, 6, 8, 8


def latest(series: Series) -> Record:
    close, settlement = series.last_level("close"), series.last_level("settlement")
    levels = {"close": close and record_of(close), "settlement": settlement and record_of(settlement)}
    return _value(series) | levels


def _value(series: Series) -> Record:
    """The last tick, or its day's close once that is out."""
    tick, close, day = series.last_tick(), series.last_level("close"), series.day
    value: Record = dict.fromkeys(("kind", "date", "time", "level", "flag", "representative"))
    today = None
    if tick and day and not (close and close.date > day.date):
        today = day.date
        value.update(kind="tick", level=tick.level, flag=tick.flag, representative=tick.representative)
        value["time"] = time_text(tick.time_ns, tick.timezone)
    else:
        day = None
    if close and close.date >= (today or date.min):
        today = close.date
        value.update(kind="close", level=plain(close.level), flag=close.flag, representative=None)
    previous = series.last_level("close", before=today)
    change = Decimal(value["level"]) - previous.level if previous else None
    return {"index": series.index, **value} | {
        "date": today and today.isoformat(),
        "seq": series.seq,
        "open": day and day.open,
        "high": day and day.high,
        "low": day and day.low,
        "previous_close": previous and plain(previous.level),
        "change": None if change is None else plain(change),
        "change_percent": previous and _percent(change, previous.level),
    }


def overview_row(series: Series) -> Record:
    """A series' row of the overview, without its sparkline."""
    value, listing = _value(series), series.listing
    shown = "index", "kind", "date", "time", "level", "flag", "representative", "change", "change_percent"
    described = {name: getattr(listing, name, "") for name in ("definition", "name", "currency", "every")}
    return {name: value[name] for name in shown} | described | _window_times(_window_of(series))


def sparkline(series: Series) -> list[float]:
    close = series.last_level("close")
    if series.day and not (close and close.date > series.day.date):
        return series.day.spark.points.tolist()
    closes = series.levels["close"]
    return [float(row[-1]) for row in closes.between(len(closes) - SPARK_POINTS, len(closes))]


def intraday(series: Series, day: date | None, points: int) -> Record:
    day = day or (series.day.date if series.day else None)
    rows = series.ticks.array(*(series.tick_span(*series.bounds_ns(day)) if day else (0, 0)))
    levels, flags = rows["level"].astype(np.float64), rows["mark"] // 2
    kept = _outline(levels, flags, points)
    previous = series.last_level("close", before=day)
    return {
        "index": series.index,
        "date": day and day.isoformat(),
        "timezone": series.timezone,
        "previous_close": previous and plain(previous.level),
        **_window_times(series.books[day][1] if day in series.books else None),
        "seq": int(rows["key"][-1]) if len(rows) else None,
        "time": (rows["stamp"][kept] / SECOND_NS).tolist(),
        "level": levels[kept].tolist(),
        "flag": [FLAGS[flag] for flag in flags[kept].tolist()],
    }


def displayed_book(series: Series) -> PublishedBook | None:
    """The book of the last tick, so that contributions add up to the change beside them; else the newest."""
    books = {day: book for day, (book, _) in series.books.items() if book.packed}
    if series.day and series.day.date in books:
        return books[series.day.date]
    return books[max(books)] if books else None


@exact
def members(published: PublishedBook, hub: Hub) -> list[Record]:
    book, since_ns = _unpacked(published)
    if book.derived:
        parts, at_start = _parents(book, hub, since_ns)
    else:
        parts = member_values(book, hub.feed.trades_of(book), hub.feed.spot, since_ns)
        at_start = member_values(book, [nan] * len(parts), {}, since_ns)
    level = sum((part.points for part in parts), ZERO)
    return [
        {
            "instrument": part.instrument,
            "name": hub.instruments.names.get(part.instrument, ""),
            "currency": part.currency,
            "multiplier": plain(part.multiplier),
            "reference_price": plain(start.price),
            "price": plain(part.price),
            "traded": part.traded,
            "frozen": part.instrument in book.frozen,
            "rate": plain(part.rate),
            "change_percent": _percent(part.price - start.price, start.price),
            "weight": _weight(part.points, level),
            "points": _rounded(part.points, _POINT_PLACES),
            "contribution": _rounded(part.points - start.points, _POINT_PLACES),
        }
        for part, start in sorted(zip(parts, at_start, strict=True), key=lambda pair: -pair[0].points)
    ]


@exact
def weight(published: PublishedBook, hub: Hub, instrument: str) -> str:
    """That of one of `members`."""
    book, since_ns = _unpacked(published)
    if book.derived:
        parts = _parents(book, hub, since_ns)[0]
    else:
        parts = member_values(book, hub.feed.trades_of(book), hub.feed.spot, since_ns)
    points = {part.instrument: part.points for part in parts}
    return _weight(points.get(instrument, ZERO), sum(points.values(), ZERO))


def composition(series: Series, day: date | None = None) -> Record | None:
    """The closing weights after the last change up to `day`."""
    records = series.records["compositions"]
    days = records.days(last=day or date.max)
    return orjson.loads(records.of(days[-1])[-1]) if days else None


def returns(series: Series) -> list[Record]:
    """Up to the last close, by the methods of `report`."""
    rows = series.levels["close"].array(0, len(series.levels["close"]))
    if not len(rows):
        return []
    line = Line(series.index, list(map(from_day_number, rows["key"].tolist())), rows["level"].astype(float))
    total = "total", line.return_since(line.dates[0])
    years = ((str(year), value) for year, value in reversed(line.year_returns().items()))
    span = {"from": line.dates[0].isoformat(), "date": line.dates[-1].isoformat(), "index": series.index}
    return [
        span
        | {
            "flag": FLAGS[rows["mark"][-1] // 2],
            "period": period,
            "return": None if value is None else _rounded(from_float(value), _RETURN_PLACES),
            "annualised": period in ANNUALISED,
        }
        for period, value in (*line.period_returns(), total, *years)
    ]


def _unpacked(published: PublishedBook) -> tuple[Book, int]:
    """A book, and the time from which spot rates count for it."""
    book, window = unpack_book(published.packed)
    return book, window.midnight_ns if window else day_number(book.day) * DAY_NS


def _weight(points: Decimal, level: Decimal) -> str:
    return _rounded(points / level if level else ZERO, _WEIGHT_PLACES)


def _parents(book: Book, hub: Hub, since_ns: int) -> tuple[list[MemberValue], list[MemberValue]]:
    """A derived index's parents and its cash: as they stand, and as they did at the day's start."""
    live: dict[str, Decimal] = {}
    for name, trade in zip(book.instruments, hub.feed.trades_of(book), strict=True):
        parent = hub.series.get(name)
        if parent and parent.day and parent.day.date == book.day and (tick := parent.last_tick()):
            live[name] = Decimal(tick.level)
        elif not isnan(trade):
            live[name] = from_float(trade)
    levels = [live.get(name, close) for name, close in zip(book.instruments, book.prices, strict=True)]
    key = book.index, "intraday_reset", str(book.day)
    told = (each for each in hub.notices if (each.index, each.code, each.values.get("date")) == key)
    resets = max([resets_at(book, levels), *(int(str(each.values["resets"])) for each in told)])
    conversion = conversion_of(book, book.currencies[0], since_ns)

    def values(levels: Sequence[Decimal], spot: Spot, resets: int) -> dict[str, MemberValue]:
        return {
            line.instrument: MemberValue(
                line.instrument,
                line.multiplier,
                line.price,
                line.currency,
                line.instrument in live or line.source == "cash",
                line.rate,
                line.points,
            )
            for line in lines_of(book, levels, conversion.rate(spot) if conversion else ONE, resets)
        }

    now, start = values(levels, hub.feed.spot, resets), values(book.prices, {}, 0)
    return list(now.values()), [start.get(name) or replace(part, points=ZERO) for name, part in now.items()]


def _window_of(series: Series) -> Window | None:
    """The window of the first day that has no close yet."""
    close = series.last_level("close")
    first = max(series.day.date if series.day else date.min, close.date if close else date.min)
    days = [day for day in series.books if day >= first and not (close and day == close.date)]
    return series.books[min(days)][1] if days else None


def _window_times(window: Window | None) -> Record:
    start = window and time_text(window.start_ns, window.timezone)
    breaks = (
        [[time_text(edge, window.timezone) for edge in span] for span in window.breaks_ns] if window else []
    )
    return {"start": start, "end": window and time_text(window.end_ns, window.timezone), "breaks": breaks}


def _outline(levels: Floats, flags: Any, points: int) -> Ints:
    """The positions of both ends, of each stretch's high and low, and of both sides of a change of flag."""
    if len(levels) <= points:
        return np.arange(len(levels))
    width = -(-2 * len(levels) // points)
    stretches = np.pad(levels, (0, -len(levels) % width), "edge").reshape(-1, width)
    starts = np.arange(len(stretches)) * width
    changes = np.flatnonzero(flags[1:] != flags[:-1])[-points:]
    extremes = starts + stretches.argmin(axis=1), starts + stretches.argmax(axis=1)
    return np.unique(np.concatenate((*extremes, changes, changes + 1, [0, len(levels) - 1])))


def _percent(change: Decimal | None, base: Decimal) -> str | None:
    return _rounded(100 * change / base, _PERCENT_PLACES) if change is not None and base else None


def _rounded(value: Decimal, places: int) -> str:
    rounded = round_half_up(value, places)
    return plain(rounded if rounded else abs(rounded))
