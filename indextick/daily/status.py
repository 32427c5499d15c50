"""Where each index of a deployment stands, as the records that `status --json` prints."""

import time
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from calc.arithmetic import plain
from calc.engine.eod.end_of_day import EndOfDay
from calc.engine.eod.index_status import IndexStatus, index_statuses
from calc.engine.eod.run import Stop
from calc.engine.journal import definition_of, shard_of
from calc.errors import DataError
from calc.formats.snapshots import CalculatorRecord
from calc.intraday.derived_ticker import last_derived_ticks
from calc.intraday.ticker import LastTick, last_ticks
from calc.intraday.window import rollover_of, timezone_of
from calc.outputs import Level
from calc.times import MINUTE_NS, NEVER_NS, format_time, trading_date
from indextick.audit.live import LiveDeployment
from indextick.audit.recomputation import CALCULATOR, EOD
from indextick.daily.shard_state import Progress, last_closes_of, saved_state
from streams.state.saved import SavedState

Record = dict[str, Any]


@dataclass(slots=True)
class _Ticking:
    """By series, what only the calculator knows."""

    ticks: dict[str, LastTick] = field(default_factory=dict)
    alerts: dict[str, Collection[str]] = field(default_factory=dict)


def status_record(
    live: LiveDeployment, names: Collection[str], within_min: float, max_age_s: float
) -> Record:
    """Of the indices or series in `names`, or else of all."""
    wanted, count = set(map(live.definition_of, names)), live.deployment.shards
    stages: list[Progress] = []
    indices: list[Record] = []
    for shard in sorted({shard_of(index, count) for index in wanted} or range(count)):
        (closing, ours), (ticking, theirs) = (
            saved_state(live, each, shard, max_age_s) for each in (EOD, CALCULATOR)
        )
        stages += [ours, theirs]
        if closing:
            stage, calculator = last_closes_of(live, shard, closing, wanted), _ticking(ticking)
            now_ns = time.time_ns() if stage.sequencer.wall else stage.time_ns
            for status in index_statuses(
                stage, [run for run in stage.own_runs.values() if run.id in wanted or not wanted]
            ):
                is_stale = bool(ours.stale or (theirs.stale and status.run.definition.intraday))
                record = _index_record(status, stage, calculator, now_ns + int(within_min * MINUTE_NS))
                indices.append(record | {"state": "unknown" if is_stale else status.state})
    is_current = not any(each.stale for each in stages)
    known = {
        name
        for index in indices
        for each in index["series"]
        for name in (index["index"], each["series"], definition_of(each["series"]))
    }
    if is_current and (unknown := sorted(set(names) - known)):
        raise DataError(f"{unknown[0]!r:.60} is no definition or series", "unknown_index", index=unknown[0])
    return {
        "current": is_current,
        "redis_outage": None if is_current else live.redis_outage(),
        "stages": [
            {
                "stage": each.stage,
                "shard": each.shard,
                "time": each.time_ns and format_time(each.time_ns),
                "stale": each.stale,
            }
            for each in stages
        ],
        "indices": sorted(indices, key=lambda index: str(index["index"])),
    }


def _ticking(saved: SavedState | None) -> _Ticking:
    if saved is None:
        return _Ticking()
    head = CalculatorRecord.read(saved.opened_head().state)
    ticks = {series: tick for each in head.pipelines for series, tick in last_ticks(each.ticker).items()}
    ticks |= last_derived_ticks(head.derived)
    silent = {name for each in head.pipelines for name in each.silence.silent}
    return _Ticking(ticks, {"unchecked": set(head.alerted), "silent_members": silent})


def _index_record(status: IndexStatus, stage: EndOfDay, ticking: _Ticking, soon_ns: int) -> Record:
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
