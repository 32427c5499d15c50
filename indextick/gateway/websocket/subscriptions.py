"""What one WebSocket client has asked for, and the messages that it gets for it."""

import asyncio
import time
from datetime import date
from typing import Annotated, Any, Literal

import orjson
from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, ValidationError

from calc.outputs import Alert, Notice, Tick
from calc.times import trading_date
from indextick.gateway import views
from indextick.gateway.access import Caller, covers, problem_of
from indextick.gateway.gateway import Gateway
from indextick.gateway.history.series import Series, SeriesUpdate
from indextick.gateway.hub import HubEvent
from indextick.gateway.refusal import Refusal, too_old, unknown_series
from indextick.gateway.send_queue import SendQueue
from streams.wire.outputs import record_of

_REPLAY_TICKS = 200
_REPLAY_LEVELS = 100
_ERRORS_SENT = 100
_ROWS_PER_PART = 500
# However many series change, overviews leave most of the processor to the vendors' ticks.
_REST_PER_WORK = 4


class _Request(BaseModel):
    """A message from a client."""

    model_config = ConfigDict(extra="forbid", strict=True)


class _Subscribe(_Request):
    """Follow series, each from after a seq if one is given."""

    type: Literal["subscribe"]
    series: list[str]
    after: dict[str, Annotated[int, Field(ge=0, lt=2**62)]] = {}


class _Unsubscribe(_Request):
    """Stop following series."""

    type: Literal["unsubscribe"]
    series: list[str]


class _Watch(_Request):
    """Get what a dashboard needs: overviews, alerts, notices and corrections."""

    type: Literal["watch"]
    parts: bool = False


_REQUEST: TypeAdapter[Any] = TypeAdapter(
    Annotated[_Subscribe | _Unsubscribe | _Watch, Field(discriminator="type")]
)


class Subscriptions:
    """One client's subscriptions, which answer its requests and queue its messages."""

    def __init__(self, gateway: Gateway, caller: Caller, queue: SendQueue[bytes]) -> None:
        self._gateway, self._hub, self._caller, self._queue = gateway, gateway.hub, caller, queue
        self._followed: set[Series] = set()
        # What was asked for: a definition's id or `*` also takes the series that appear later.
        self._names: set[str] = set()
        # Where a client is ahead of this gateway, as after coming from another: the last seq that it has.
        self._ahead: dict[Series, int] = {}
        self._watching = asyncio.Event()
        self._wants_parts = False
        self._hub.listeners.add(self._on_event)

    def end(self) -> None:
        self._hub.listeners.discard(self._on_event)
        for series in list(self._followed):
            self._leave(series)

    def send(self, kind: str, /, **fields: Any) -> None:
        self._queue.put(orjson.dumps({"type": kind, **fields}))

    def deliver(self, update: SeriesUpdate) -> None:
        series, output = update.series, update.output
        if series in self._ahead and isinstance(output, Tick) and not self._has_caught_up(series, output.seq):
            return
        self._queue.put(update.json)

    async def answer(self, text: str | bytes) -> None:
        try:
            request = _REQUEST.validate_json(text)
        except ValidationError as error:
            self.send("error", error="bad_request", message=problem_of(error)[:300])
            return
        match request:
            case _Subscribe():
                await self._subscribe(set(request.series), request.after)
            case _Unsubscribe():
                self._unsubscribe(set(request.series))
            case _Watch() if not self._watching.is_set():
                alerts = (
                    a for a in self._hub.open_alerts.values() if self._hub.shows_message(self._caller, a)
                )
                self.send("alerts", items=list(map(record_of, alerts)))
                self._wants_parts = request.parts
                self._watching.set()

    async def send_overviews(self, period_s: float) -> None:
        """Send the changed rows, each time after the last are written, so no dashboard falls behind."""
        await self._watching.wait()
        sent = -1
        while True:
            revision, began_s = self._hub.revision, time.thread_time()
            as_of = self._gateway.status(self._caller)["time"]
            rows = await self._gateway.overview.rows(self._caller, sent)
            busy_s = time.thread_time() - began_s
            if self._wants_parts:
                await self._send_parts(rows, as_of)
            elif rows or sent < 0:
                self.send("overview", items=rows)
            sent = revision
            await self._queue.flush()
            await asyncio.sleep(max(period_s, _REST_PER_WORK * busy_s))

    async def _send_parts(self, rows: list[orjson.Fragment], as_of: str | None) -> None:
        """Heartbeats and alerts get through between the parts, however long all the rows take."""
        for start in range(0, len(rows) or 1, _ROWS_PER_PART):
            stop = start + _ROWS_PER_PART
            self.send("overview", items=rows[start:stop], more=stop < len(rows), time=as_of)
            await self._queue.flush()

    async def _subscribe(self, names: set[str], after: dict[str, int]) -> None:
        found, unknown = self._gateway.select(self._caller, names)
        unrequested = after.keys() - {series.index for series in found}
        for name in sorted({*unknown, *unrequested})[:_ERRORS_SENT]:
            self.send("error", **unknown_series(name).record)
        self._names |= names.difference(unknown)
        taken = []
        for series in found:
            try:
                if series not in self._followed:
                    await self._join(series, after.get(series.index))
                taken.append(series.index)
            except Refusal as refusal:
                self.send("error", **refusal.record)
            await self._queue.throttle()
        self.send("subscribed", series=taken)

    async def _join(self, series: Series, after: int | None) -> None:
        if after is not None:
            since = _date_of(series, after)
            while after < series.seq:
                if after + 1 < series.oldest_seq:
                    raise too_old(series.index, after, series.oldest_seq)
                for tick in series.ticks_after(after, _REPLAY_TICKS):
                    self._queue.put(SeriesUpdate(series, tick).json)
                    after = tick.seq
                    await self._queue.throttle()
            self._replay_levels(series, since)
            if after > series.seq:
                self._ahead[series] = after
        # Nothing is awaited between finding the last tick sent and following, so none can slip through.
        self._follow(series)

    def _has_caught_up(self, series: Series, seq: int) -> bool:
        """Whether this tick is the first that a client who was ahead still lacks."""
        after = self._ahead[series]
        if seq > after + 1:
            self.send("error", **too_old(series.index, after, seq).record)
            self._leave(series)
        elif seq > after:
            del self._ahead[series]
        return seq == after + 1

    def _replay_levels(self, series: Series, since: date) -> None:
        """Send the levels that may have been missed. They have no seq: date, kind and version tell."""
        for withdrawal in series.withdrawals.values():
            self._queue.put(SeriesUpdate(series, withdrawal).json)
        for kind in series.levels:
            recent = [level for level in series.last_levels(kind, _REPLAY_LEVELS) if level.date >= since]
            for level in dict.fromkeys(series.corrections(kind)[-_REPLAY_LEVELS:] + recent):
                self._queue.put(SeriesUpdate(series, level).json)

    def _follow(self, series: Series) -> None:
        self.send("snapshot", **views.latest(series))
        self._followed.add(series)
        series.subscribers.add(self)

    def _unsubscribe(self, names: set[str]) -> None:
        family_of = self._hub.family_of
        self._names = {name for name in self._names if not covers(names, name, family_of(name))}
        left = [series for series in self._followed if covers(names, series.index, family_of(series.index))]
        for series in left:
            self._leave(series)
        self.send("unsubscribed", series=sorted(series.index for series in left))

    def _leave(self, series: Series) -> None:
        self._followed.discard(series)
        self._ahead.pop(series, None)
        series.subscribers.discard(self)

    def _on_event(self, event: HubEvent) -> None:
        if isinstance(event, Series):
            is_wanted = covers(self._names, event.index, self._hub.family_of(event.index))
            if is_wanted and event not in self._followed and self._hub.shows(self._caller, event.index):
                self._follow(event)
        elif self._watching.is_set() and self._hub.shows_message(self._caller, event):
            if isinstance(event, Alert | Notice):
                self.send("alert" if isinstance(event, Alert) else "notice", **record_of(event))
            elif (series := self._hub.series[event.index]) not in self._followed:
                self._queue.put(SeriesUpdate(series, event).json)


def _date_of(series: Series, seq: int) -> date:
    """The trading date of a tick, or of the nearest that is held. With no ticks, any close may be new."""
    ticks = series.ticks_after(min(seq, series.seq) - 1, 1)
    return trading_date(ticks[0].time_ns, series.timezone, series.rollover) if ticks else date.min
