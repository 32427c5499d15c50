"""The gateway's one store of what was published, whether on Kafka or by an engine in this process.

Call it on the event loop's thread, and let the loop run between batches so that clients are served.
"""

from collections import deque
from collections.abc import Callable, Iterable
from typing import Literal

import orjson

from calc import outputs
from calc.engine.journal import definition_of
from calc.inputs.listings import Instrument, Reference
from calc.intraday.quotes import Quotes
from calc.intraday.window import Window
from calc.outputs import Alert, Level, Notice, Published, Tick, TickBatch, Withdrawal
from indextick.gateway.access import Caller
from indextick.gateway.history.feed_state import FeedState
from indextick.gateway.history.holdings import Holdings
from indextick.gateway.history.instruments import Instruments
from indextick.gateway.history.series import Series, SeriesUpdate
from indextick.gateway.settings import MEGABYTE, GatewaySettings
from streams.wire.outputs import record_of, topic_of

Mode = Literal["live", "demo", "recorded"]
# An alert, a notice, a corrected or withdrawn level, or a new series. A listener never waits.
HubEvent = Alert | Notice | Level | Withdrawal | Series
Listener = Callable[[HubEvent], None]
MESSAGES_KEPT = 10_000


class Hub:
    def __init__(self, settings: GatewaySettings | None = None, mode: Mode = "live") -> None:
        settings = settings or GatewaySettings()
        self.mode = mode
        self.ready = True
        self.revision = 0
        self.feed = FeedState(settings.stale_after)
        self.series: dict[str, Series] = {}
        # By sub-index, the id of its family. Only listings tell.
        self.families: dict[str, str] = {}
        self.instruments = Instruments()
        self.holdings = Holdings()
        self.listeners: set[Listener] = set()
        self.open_alerts: dict[tuple[str, str], Alert] = {}
        self.alerts: deque[Alert] = deque(maxlen=MESSAGES_KEPT)
        self.notices: deque[Notice] = deque(maxlen=MESSAGES_KEPT)
        self._history_bytes = int(settings.history_mb * MEGABYTE)
        self._shares = 1

    def publish(self, output: Published) -> None:
        """Keep an output and hand it to those who follow it. A tick or a level that is known is dropped."""
        self.revision += 1
        match output:
            case TickBatch():
                self._add_ticks(output)
            case Level():
                self._add_level(output)
            case Withdrawal(withdrawn="levels"):
                self._withdraw_close(output)
            case Withdrawal():
                self._changed(output.index).records[output.withdrawn].withdraw(output.date, output.last_date)
            case Alert():
                self._add_alert(output)
            case Notice():
                self.notices.append(output)
                self._notify(output)
            case outputs.Listing():
                self._add_listing(output)
            case outputs.PublishedBook():
                self._add_book(output)
            case _:
                series = self._changed(output.index)
                series.records[topic_of(output)].add(output.date, record_of(output))
                series.trim(self._share_bytes)
                if isinstance(output, outputs.Composition):
                    self.holdings.add(output.index, output.weights)

    def family_of(self, name: str) -> str:
        """The id of the definition that calculates a series or an index, as far as is known."""
        index = definition_of(name)
        return self.families.get(index, index)

    def shows(self, caller: Caller, name: str) -> bool:
        return caller.may_see(name, self.family_of(name))

    def shows_message(self, caller: Caller, message: Alert | Notice | Level | Withdrawal) -> bool:
        """A family's alerts bear on all its sub-indices. Its notices tell of other members too."""
        if caller.may_see_messages_of(message.index, self.family_of(message.index)):
            return True
        return isinstance(message, Alert) and caller.sees_part_of(message.index, self.families)

    def observe(self, quotes: Quotes) -> None:
        """Take in trades and spot rates, for the members' weights and contributions."""
        self.feed.observe(quotes)

    def add_names(self, rows: Iterable[object]) -> None:
        """Take in the names and identifiers of the instruments among input rows."""
        for row in rows:
            if isinstance(row, Instrument | Reference):
                self.instruments.add(row.instrument, row.attributes)

    def advance(self, time_ns: int) -> None:
        """Move event time on, to where all prices have been observed."""
        self.feed.advance(time_ns)
        self.feed.prices_ns = max(self.feed.prices_ns, time_ns)

    def finish_rebuild(self, unread_until_ns: int) -> None:
        """Start to serve. A day that began by `unread_until_ns` lacks ticks, so its extremes are unknown."""
        for series in self.series.values():
            if series.day and series.day.start_ns <= unread_until_ns:
                series.day.forget_extremes()
        self.ready = True

    def _add_ticks(self, batch: TickBatch) -> None:
        time_ns, revision = batch.time_ns, self.revision
        self.feed.advance(time_ns)
        limit_bytes = Series.tick_bytes(self._share_bytes)
        columns = batch.indices, batch.seqs, batch.levels, batch.flags, batch.representative, batch.timezones
        for index, seq, level, flag, representative, timezone in zip(*columns, strict=True):
            series = self.series.get(index) or self._changed(index)
            if seq <= series.seq:
                continue
            if series.listing is None:
                series.timezone = timezone
            series.revision = revision
            if series.add_tick(time_ns, seq, level, flag, representative):
                series.spark_revision = revision
            series.ticks.trim(limit_bytes)
            if series.subscribers:
                self._deliver(series, Tick(time_ns, index, seq, level, flag, representative, series.timezone))

    def _add_listing(self, listing: outputs.Listing) -> None:
        index = definition_of(listing.index)
        if is_subindex := index != listing.definition:
            self.families[index] = listing.definition
        known = self.series.get(listing.index)
        came_early = is_subindex and known is not None and known.listing is None
        (series := self._changed(listing.index)).add_listing(listing)
        if came_early:
            # Those who follow the family have yet to hear of it.
            series.spark_revision = self.revision
            self._notify(series)

    def _add_book(self, book: outputs.PublishedBook) -> None:
        fields = orjson.loads(book.packed) if book.packed else {}
        window = Window(**fields["window"]) if fields.get("window") else None
        self._changed(book.index).add_book(book, window)
        if window:
            self.feed.add_window(window)
        if fields:
            self.holdings.add(book.index, fields["members"]["instrument"])

    def _add_level(self, level: Level) -> None:
        series = self._changed(level.index)
        if series.add_level(level):
            series.spark_revision = self.revision
            series.trim(self._share_bytes)
            if series.subscribers:
                self._deliver(series, level)
            if level.version > 1:
                self._notify(level)

    def _withdraw_close(self, withdrawal: Withdrawal) -> None:
        series = self._changed(withdrawal.index)
        if series.withdraw_close(withdrawal):
            series.spark_revision = self.revision
            self._deliver(series, withdrawal)
            self._notify(withdrawal)

    def _add_alert(self, alert: Alert) -> None:
        if alert.state == "open":
            self.open_alerts[alert.index, alert.kind] = alert
        else:
            self.open_alerts.pop((alert.index, alert.kind), None)
        self.alerts.append(alert)
        self._notify(alert)

    @property
    def _share_bytes(self) -> int:
        return self._history_bytes // self._shares

    def _changed(self, index: str) -> Series:
        """The series of that name, made if it is new, and marked as changed at this revision."""
        series = self.series.get(index)
        if series is None:
            series = self.series[index] = Series(index)
            series.spark_revision = self.revision
            self._make_room()
            self._notify(series)
        series.revision = self.revision
        return series

    def _make_room(self) -> None:
        """Shrink each series' share of memory, in steps, so that not every new series trims all others."""
        if len(self.series) > self._shares:
            self._shares = len(self.series) * 11 // 10
            for series in self.series.values():
                series.trim(self._share_bytes)

    def _deliver(self, series: Series, output: Tick | Level | Withdrawal) -> None:
        update = SeriesUpdate(series, output)
        for subscriber in tuple(series.subscribers):
            subscriber.deliver(update)

    def _notify(self, event: HubEvent) -> None:
        for listener in self.listeners:
            listener(event)
