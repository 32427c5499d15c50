"""What a scrape reads off each kind of worker. It runs on the workers' loop, so it sees no half-made step."""

import time
from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from calc.engine.sequencer import START_NS
from calc.times import SECOND_NS
from streams.monitor.gauges import Gauges

if TYPE_CHECKING:
    from calc.engine.calculator import Calculator
    from calc.engine.eod.stage import EndOfDay
    from streams.agents.shard_worker import ShardWorker
    from streams.gateway.gateway import Gateway
    from streams.ingest.membership import Membership


def is_ready(role: str, worker: Any) -> bool:
    """A spare worker, which the group has given nothing, is ready too."""
    if worker is None:
        return False
    if role == "gateway":
        return bool(worker.hub.ready)
    return bool(worker.joined if role == "ingest" else worker.ready)


def read_ingest(gauges: Gauges, member: "Membership", wall: bool) -> None:
    for topic, records in member.unread().items():
        gauges.set("input_lag_records", records, topic)
    slowest_ns = min((source.watermark_ns for source in member.sources.values()), default=START_NS)
    _read_time(gauges, slowest_ns, wall, "ingest", "")


def read_shard(gauges: Gauges, worker: "ShardWorker") -> None:
    stage: Any = worker.stage
    labels = stage.name, worker.shard
    gauges.set("journal_lag_records", max(0, worker.end_offset - worker.offset), *labels)
    if not worker.recovered:
        return
    unsaved = worker.offset > worker.keeper.saved_offset
    gauges.set("snapshot_age_seconds", time.monotonic() - worker.keeper.saved_s if unsaved else 0, *labels)
    _read_time(gauges, stage.time_ns, stage.sequencer.wall, *labels)
    if stage.name == "calculator":
        gauges.set("missing_book", worker.watch.is_open, worker.shard)
        read_calculator(gauges, stage, worker.shard)
    else:
        read_end_of_day(gauges, stage, worker.shard)


def read_calculator(gauges: Gauges, stage: "Calculator", shard: int) -> None:
    from calc.intraday.health import health_of

    health = health_of(stage.lanes, stage.time_ns)
    gauges.set_each("series", health.flags, shard)
    gauges.set_each("series_unchecked", dict.fromkeys(health.unchecked, 1), shard)
    gauges.set_each("series_not_opened_seconds", _seconds(health.unopened_ns), shard, others=max)
    gauges.set_each("member_prices", health.prices, shard)
    gauges.set_each("stale_rates", dict.fromkeys(health.stale_rates, 1), shard)
    gauges.set("feed_silence_seconds", health.silence_ns / SECOND_NS, shard)


def read_end_of_day(gauges: Gauges, stage: "EndOfDay", shard: int) -> None:
    from calc.engine.eod.health import overdue_closes

    # By the clock, a close is late also when the journal has stalled before it.
    now_ns = time.time_ns() if stage.sequencer.wall else stage.time_ns
    gauges.set("indices", len(stage.runs), shard)
    gauges.set_each("close_overdue_seconds", _seconds(overdue_closes(stage, now_ns)), shard, others=max)
    by_kind: defaultdict[str, dict[str, int]] = defaultdict(dict)
    for index, run in stage.runs.items():
        for kind in run.alerts:
            by_kind[kind][index] = 1
    for kind, indices in by_kind.items():
        gauges.set_each("index_alerts", indices, shard, kind)


def read_gateway(gauges: Gauges, gateway: "Gateway") -> None:
    hub = gateway.hub
    gauges.set("gateway_connections", gateway.limits.connections.total())
    gauges.set("gateway_slow_clients_total", gateway.slow_clients)
    if hub.ready:
        gauges.set("gateway_series", len(hub.series))
        gauges.set_each("gateway_alerts", Counter(kind for _, kind in hub.open_alerts))
        _read_time(gauges, hub.feed.time_ns or START_NS, False, "gateway", "")


def _read_time(gauges: Gauges, time_ns: int, wall: bool, *labels: object) -> None:
    if time_ns > START_NS:
        gauges.set("event_time_seconds", time_ns / SECOND_NS, *labels)
        if wall:
            gauges.set("lag_seconds", (time.time_ns() - time_ns) / SECOND_NS, *labels)


def _seconds(spans_ns: Mapping[str, int]) -> dict[str, float]:
    return {name: span_ns / SECOND_NS for name, span_ns in spans_ns.items()}
