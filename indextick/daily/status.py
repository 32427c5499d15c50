"""Where each index of a deployment stands, as the records that `status --json` prints."""

import time
from collections.abc import Collection

from calc.engine.eod.index_status import index_statuses
from calc.engine.journal import definition_of, shard_of
from calc.engine.status_records import Record, Ticking, index_record
from calc.errors import DataError
from calc.formats.snapshots import CalculatorRecord
from calc.intraday.derived_ticker import last_derived_ticks
from calc.intraday.ticker import last_ticks
from calc.times import MINUTE_NS, format_time
from indextick.audit.live import LiveDeployment
from indextick.audit.recomputation import CALCULATOR, EOD
from indextick.daily.shard_state import Progress, last_closes_of, saved_state
from streams.state.saved import SavedState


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
                record = index_record(status, stage, calculator, now_ns + int(within_min * MINUTE_NS))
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


def _ticking(saved: SavedState | None) -> Ticking:
    if saved is None:
        return Ticking()
    head = CalculatorRecord.read(saved.opened_head().state)
    ticks = {series: tick for each in head.pipelines for series, tick in last_ticks(each.ticker).items()}
    ticks |= last_derived_ticks(head.derived)
    silent = {name for each in head.pipelines for name in each.silence.silent}
    return Ticking(ticks, {"unchecked": set(head.alerted), "silent_members": silent})
