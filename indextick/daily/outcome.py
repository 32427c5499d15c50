"""Sending a load, and waiting for what the workers make of it."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import orjson

from calc.formats.snapshots import EndOfDayRecord
from calc.inputs.commands import Command
from calc.inputs.records import MarketRow
from calc.outputs import Alert, Level
from calc.times import NEVER_NS, SECOND_NS, format_time
from indextick.audit.live import LiveDeployment
from indextick.audit.recomputation import EOD
from indextick.daily.shard_state import EVENTS_SOURCE
from streams.kafka.events import send_whole
from streams.wire.outputs import decode

_POLL_S = 0.5
# The head of a large shard has megabytes, so Redis gets this many times as long a rest as that took.
_REST_PER_FETCH = 5
# What it takes a close to be published and saved.
_MARGIN_S = 5
_ALERTS = ("late_input", "stopped", "unchecked_close")


@dataclass(frozen=True, slots=True)
class Outcome:
    """What was published since a load was sent. The `silent` shards have not saved it as taken."""

    silent: list[int]
    rejects: list[str]
    levels: list[Level]
    alerts: list[Alert]


def send_and_wait(
    live: LiveDeployment,
    rows: Sequence[MarketRow],
    due_ns: Sequence[int],
    wait_s: float,
    tell: Callable[[str], None],
) -> Outcome:
    """Wait until all shards have taken the rows, and have passed those of `due_ns` that come in time."""
    shards = range(live.deployment.shards)
    places = [("rejects", 0), *((topic, shard) for topic in ("levels", "alerts") for shard in shards)]
    starts = {place: live.span(*place)[1] for place in places}
    # With nothing new, an earlier load of the same files may still be on its way.
    sent = live.wait(send_whole(live.connection, rows)) if rows else range(0)
    if sent:
        tell("Kafka has all rows. Waiting for the workers.")
    end = sent.stop or live.span("events", 0)[1]
    deadline_s, latest_ns = time.monotonic() + wait_s, time.time_ns() + (wait_s - _MARGIN_S) * SECOND_NS
    until_ns = max((each for each in due_ns if each <= latest_ns), default=0)
    silent, unsettled = set(shards), set(shards)
    while True:
        started_s = time.monotonic()
        for shard in sorted(unsettled):
            saved = live.newest(EOD, shard, with_parts=False)
            head = saved and EndOfDayRecord.read(saved.opened_head().state)
            if head and head.sequencer.offsets.get(EVENTS_SOURCE, 0) >= end:
                silent.discard(shard)
                unsettled -= {shard} if _has_settled(head, until_ns) else set()
        if not unsettled or (now_s := time.monotonic()) >= deadline_s:
            break
        rest_s = max(_POLL_S, (now_s - started_s) * _REST_PER_FETCH)
        until_due_s = 0 if silent else (until_ns - time.time_ns()) / SECOND_NS
        if until_due_s > rest_s:
            tell(f"The workers have all rows. Waiting for the closes up to {format_time(until_ns)}.")
        time.sleep(min(max(rest_s, until_due_s), deadline_s - now_s))

    def since(topic: str) -> Iterator[bytes]:
        for place in (place for place in places if place[0] == topic):
            yield from dict.fromkeys(
                each.value for each in live.records(*place, starts[place], live.span(*place)[1])
            )

    rejects: Iterator[Any] = map(orjson.loads, since("rejects"))
    levels, alerts = ([decode(topic, value) for value in since(topic)] for topic in ("levels", "alerts"))
    last = {
        (each.index, each.kind): each for each in alerts if isinstance(each, Alert) and each.kind in _ALERTS
    }
    return Outcome(
        sorted(silent),
        [each["message"] for each in rejects if each["topic"].endswith("events") and each["offset"] in sent],
        [each for each in levels if isinstance(each, Level)],
        [each for each in last.values() if each.state == "open"],
    )


def _has_settled(head: EndOfDayRecord, until_ns: int) -> bool:
    """Whether the quiet period is over, after which indices catch up. A feed's time cannot be waited for."""
    is_queued = any(row["table"] != Command.table for _, row in head.sequencer.events)
    is_over = not is_queued and head.debouncer.quiet_ns == NEVER_NS and head.time_ns >= until_ns
    return is_over or not head.sequencer.wall
