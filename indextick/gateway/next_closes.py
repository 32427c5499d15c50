"""What the next closes still wait for, from the records that `indextick status` prints."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Iterable

from calc.times import NEVER_NS, parse_time
from indextick.gateway.refusal import Refusal
from streams.wire.outputs import Record

# Gives `stages`, each with its `time` and why it is `stale`, and `indices`.
ReadStatus = Callable[[], Awaitable[Record]]
# However long a reading takes, it leaves most of the processor to the rest.
_REST_PER_WORK = 4


class NextCloses:
    """Reads the status only while someone asks, and shares each reading between all who do."""

    def __init__(self, read: ReadStatus | None, every_s: float) -> None:
        self._read = read if every_s else None
        self._every_s = every_s
        self._reading: asyncio.Task[Record | Refusal] | None = None
        self._expires_s = 0.0

    async def answer(self, is_wanted: Callable[[str], bool], limit: int) -> Record:
        if self._read is None:
            raise Refusal(404, "no_status", "This gateway does not read the status. See --status-every.")
        if self._reading is None or (self._reading.done() and time.monotonic() >= self._expires_s):
            self._reading = asyncio.create_task(self._refresh(self._read))
        found = await asyncio.shield(self._reading)
        if isinstance(found, Refusal):
            raise found.with_traceback(None)
        items = [item for item in found["items"] if is_wanted(item["index"])]
        return found | {"indices": len(items), "waiting": sum(map(_waits, items)), "items": items[:limit]}

    def stop(self) -> None:
        if self._reading:
            self._reading.cancel()

    async def _refresh(self, read: ReadStatus) -> Record | Refusal:
        began_s = time.monotonic()
        try:
            status = await read()
        except Refusal as refusal:
            return refusal
        finally:
            ended_s = time.monotonic()
            self._expires_s = ended_s + max(self._every_s, _REST_PER_WORK * (ended_s - began_s))
        stages = status["stages"]
        return {
            "time": min((stage["time"] for stage in stages if stage["time"]), key=parse_time, default=None),
            "current": not any(stage["stale"] for stage in stages),
            "items": sorted(_items(status["indices"]), key=_urgency),
        }


def _items(indices: Iterable[Record]) -> Iterable[Record]:
    for index in indices:
        close, stop = index["next_close"] or {}, index["stopped"]
        held = {
            each["date"] for series in index["series"] for each in series["unpublished"] if not each["due"]
        }
        stop = stop or close.get("would_stop")
        if close or stop or held:
            yield {
                "index": index["index"],
                "state": index["state"],
                "date": close.get("date"),
                "due": close.get("due"),
                "missing": close.get("missing", {}),
                "stop": stop and stop["message"],
                "held": sorted(held),
            }


def _waits(item: Record) -> bool:
    return bool(item["missing"] or item["stop"] or item["held"])


def _urgency(item: Record) -> tuple[bool, bool, int, str]:
    due_ns = parse_time(item["due"]) if item["due"] else NEVER_NS
    return not (item["stop"] or item["held"]), not _waits(item), due_ns, item["index"]
