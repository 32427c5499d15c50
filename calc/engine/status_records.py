"""Where an index stands, as the record that `status --json` prints and the dashboard shows."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from calc.arithmetic import plain
from calc.engine.eod.end_of_day import EndOfDay
from calc.engine.eod.index_status import IndexStatus
from calc.engine.eod.run import Stop
from calc.intraday.ticker import LastTick
from calc.intraday.window import rollover_of, timezone_of
from calc.outputs import Level
from calc.times import NEVER_NS, format_time, trading_date

Record = dict[str, Any]


@dataclass(slots=True)
class Ticking:
    """By series, what only the calculator knows."""

    ticks: dict[str, LastTick] = field(default_factory=dict)
    alerts: dict[str, Collection[str]] = field(default_factory=dict)


def index_record(status: IndexStatus, stage: EndOfDay, ticking: Ticking, soon_ns: int) -> Record:
    run, close, zone = status.run, status.next_close, timezone_of(status.run.definition)
    names = (run.id, *run.series)
    alerts = {kind for kind, alerted in ticking.alerts.items() if any(name in alerted for name in names)}
    alerts |= run.alerts | ({"suspended"} if any(map(stage.is_suspended, names[1:])) else set())
    return {
        "index": run.id,
        "state": status.state,
        "last_known_state": status.state,
        "alerts": sorted(alerts),
        "stopped": _stop_record(run.stopped),
        "late_since": run.late_since and str(run.late_since),
        "next_close": close
        and {
            "date": str(close.day),
            "due": close.due_ns and format_time(close.due_ns, zone),
            "missing": close.missing,
            "would_stop": _stop_record(close.stop),
        },
        "needs_attention": bool(
            alerts or (close and (close.missing or close.stop) and (close.due_ns or NEVER_NS) <= soon_ns)
        ),
        "series": [
            {
                "series": series,
                "tick": _tick_record(status, ticking.ticks.get(series), zone),
                "close": _level_record(status.closes.get(series)),
                "unpublished": list(_unpublished(status, series, zone)),
            }
            for series in run.series
        ],
    }


def _stop_record(stop: Stop | None) -> Record | None:
    return {"code": stop.code, "values": stop.values, "message": stop.message} if stop else None


def _tick_record(status: IndexStatus, tick: LastTick | None, zone: str) -> Record | None:
    if tick is None:
        return None
    day = trading_date(tick.time_ns, zone, rollover_of(status.run.definition))
    places = status.run.versions.on(day).rounding.level
    level = None if tick.units is None else plain(Decimal(tick.units).scaleb(-places))
    return {"time": format_time(tick.time_ns, zone), "seq": tick.seq, "level": level, "flag": tick.flag}


def _level_record(level: Level | None) -> Record | None:
    if level is None:
        return None
    return {
        "date": str(level.date),
        "level": plain(level.level),
        "flag": level.flag,
        "version": level.version,
    }


def _unpublished(status: IndexStatus, series: str, zone: str) -> Iterator[Record]:
    for level, due_ns in status.waiting:
        if level.index == series:
            yield {
                "date": str(level.date),
                "due": format_time(due_ns, zone) if 0 < due_ns < NEVER_NS else None,
            }
