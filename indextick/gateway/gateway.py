"""What REST, the WebSocket and FIX share: the hub, the tokens, the limits, and which series a caller sees."""

import asyncio
import logging
from collections import Counter
from collections.abc import Awaitable, Callable

from calc.engine.journal import definition_of
from calc.inputs.commands import Command
from indextick.gateway.access import EVERY_SERIES, Caller, covers
from indextick.gateway.history.series import Series, time_text
from indextick.gateway.hub import Hub
from indextick.gateway.member_search import MemberSearch
from indextick.gateway.next_closes import NextCloses, ReadStatus
from indextick.gateway.overview import Overview
from indextick.gateway.rate_limits import RateLimits
from indextick.gateway.refusal import Refusal
from indextick.gateway.settings import MEGABYTE, GatewaySettings
from indextick.gateway.tokens import AccessError, TokenStore
from streams.monitor.gauges import Gauges
from streams.wire.outputs import Record

log = logging.getLogger(__name__)

_TOKENS_S = 1.0
SendCommand = Callable[[Command], Awaitable[None]]


class Gateway:
    def __init__(
        self,
        hub: Hub,
        settings: GatewaySettings,
        send_command: SendCommand | None,
        read_status: ReadStatus | None,
    ) -> None:
        self.hub = hub
        self.settings = settings
        self.send_command = send_command
        self.access = TokenStore(settings.tokens)
        self.limits = RateLimits(settings)
        self.overview = Overview(hub)
        self.members = MemberSearch(hub)
        self.next_closes = NextCloses(read_status, settings.status_every)
        self.backlog_bytes = int(settings.backlog_mb * MEGABYTE)
        self.slow_clients = 0
        self._stopping = False
        self._changed = asyncio.Event()

    @property
    def ready(self) -> bool:
        return self.hub.ready

    def read(self, gauges: Gauges) -> None:
        gauges.set("gateway_connections", self.limits.connections.total())
        gauges.set("gateway_slow_clients_total", self.slow_clients)
        if self.ready:
            gauges.set("gateway_series", len(self.hub.series))
            gauges.set_each("gateway_alerts", Counter(kind for _, kind in self.hub.open_alerts))
            if self.hub.feed.time_ns:
                gauges.set_event_time(self.hub.feed.time_ns, False, "gateway", "")

    def caller(self, token: str | None, address: str | None, advice: str) -> Caller:
        """Whose a token is. The request is counted first, so that guessing tokens meets the rate limit."""
        caller = self.access.caller(token)
        self.limits.count_request(caller, address)
        if caller is None:
            raise Refusal(401, "bad_token", advice)
        return caller

    def stop(self) -> None:
        self._stopping = True
        self.next_closes.stop()
        self._wake()

    async def disconnect_reason(self, caller: Caller) -> Refusal:
        """Wait until a caller's connections must end, and say why."""
        while not self._stopping:
            if self.access.has_revoked(caller):
                return Refusal(401, "bad_token", "The token has been revoked or changed.")
            await self._changed.wait()
        return Refusal(503, "stopping", "The gateway is stopping.")

    async def follow_tokens(self) -> None:
        """Read the file of tokens whenever it changes, since a restart would cut off every client."""
        while True:
            await asyncio.sleep(_TOKENS_S)
            try:
                if self.access.refresh():
                    log.info("Read the changed tokens in %s", self.settings.tokens)
                    self._wake()
            except AccessError as error:
                log.error("The tokens stay as they were. %s", error)

    def _wake(self) -> None:
        self._changed.set()
        self._changed = asyncio.Event()

    def note_slow_client(self, caller: Caller, address: str | None) -> None:
        self.slow_clients += 1
        log.warning("Cut off %r at %s, which reads too slowly", caller.name or "a client", address)

    def status(self, caller: Caller) -> Record:
        hub, feed = self.hub, self.hub.feed
        return {
            "mode": hub.mode,
            "ready": hub.ready,
            "feed": "starting" if not hub.ready else "ended" if hub.mode == "recorded" else feed.state(),
            "time": time_text(feed.time_ns) if feed.time_ns else None,
            "last_quote": time_text(feed.last_quote_ns) if feed.last_quote_ns else None,
            "name": caller.name,
            "role": caller.role,
            "commands": self.send_command is not None and caller.role == "operator",
        }

    def select(self, caller: Caller, names: set[str]) -> tuple[list[Series], list[str]]:
        """The series that `names` cover, and the names that cover none."""
        hub = self.hub
        candidates = names if names <= hub.series.keys() else hub.series
        indices = {i for i in candidates if covers(names, i, hub.family_of(i)) and hub.shows(caller, i)}
        unknown = names - indices - {EVERY_SERIES, *map(definition_of, indices), *map(hub.family_of, indices)}
        return [self.hub.series[index] for index in sorted(indices)], sorted(unknown)

    def visible(self, caller: Caller) -> list[Series]:
        """The series that a caller may see, in order of name."""
        return [self.hub.series[index] for index in sorted(self.hub.series) if self.hub.shows(caller, index)]
