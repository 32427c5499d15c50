"""The gauges of the calculator and of end-of-day, read on the workers' loop and so between two steps."""

import time
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from calc.engine.calculator import Calculator
from calc.engine.eod.end_of_day import EndOfDay
from calc.engine.eod.health import overdue_closes
from calc.intraday.health import derived_flags, health_of
from calc.times import SECOND_NS
from streams.agents.shard_worker import ShardWorker
from streams.monitor.gauges import Gauges


def set_shard_gauges(gauges: Gauges, worker: ShardWorker) -> None:
    stage: Any = worker.stage
    labels = stage.name, worker.shard
    if worker.lease.holds or worker.lease.preferred:
        gauges.set("journal_lag_records", max(0, worker.journal.end_offset - worker.offset), *labels)
    # A standby has the same values, which sums over the workers would count twice.
    if not worker.lease.holds:
        return
    gauges.set("has_standby", worker.lease.successor is not None, *labels)
    unsaved = worker.offset > worker.store.saved_offset
    gauges.set("snapshot_age_seconds", time.monotonic() - worker.store.saved_s if unsaved else 0, *labels)
    gauges.set_event_time(stage.time_ns, stage.sequencer.wall, *labels)
    if stage.name == "calculator":
        gauges.set("missing_book", worker.late_books.is_open, worker.shard)
        set_calculator_gauges(gauges, stage, worker.shard)
    else:
        set_end_of_day_gauges(gauges, stage, worker.shard)


def set_calculator_gauges(gauges: Gauges, stage: Calculator, shard: int) -> None:
    health = health_of(stage.pipelines, stage.time_ns)
    flags = derived_flags(stage.derived, stage.time_ns)
    flags.update(health.flags)
    gauges.set_each("series", flags, shard)
    gauges.set_each("series_unchecked", dict.fromkeys(health.unchecked, 1), shard)
    silent = set().union(*(pipeline.silence.silent for pipeline in stage.pipelines))
    gauges.set_each("series_silent", dict.fromkeys(silent, 1), shard)
    gauges.set_each("series_not_opened_seconds", _seconds(health.unopened_ns), shard, others=max)
    gauges.set_each("member_prices", health.prices, shard)
    gauges.set_each("stale_rates", dict.fromkeys(health.stale_rates, 1), shard)
    gauges.set("feed_silence_seconds", health.silence_ns / SECOND_NS, shard)


def set_end_of_day_gauges(gauges: Gauges, stage: EndOfDay, shard: int) -> None:
    # By the clock, a close is late also when the journal has stalled before it.
    now_ns = time.time_ns() if stage.sequencer.wall else stage.time_ns
    gauges.set("indices", len(stage.own_runs), shard)
    gauges.set_each("close_overdue_seconds", _seconds(overdue_closes(stage, now_ns)), shard, others=max)
    by_kind: defaultdict[str, dict[str, int]] = defaultdict(dict)
    for index, run in stage.own_runs.items():
        for kind in run.alerts:
            by_kind[kind][index] = 1
    for kind, indices in by_kind.items():
        gauges.set_each("index_alerts", indices, shard, kind)


def _seconds(spans_ns: Mapping[str, int]) -> dict[str, float]:
    return {name: span_ns / SECOND_NS for name, span_ns in spans_ns.items()}
