"""Published outputs to fill a hub with, and a vendor's client for REST and the WebSocket."""

import asyncio
from collections import deque
from datetime import date, time
from decimal import Decimal

import aiohttp
import numpy as np

from calc.book import Book
from calc.intraday.book_packer import pack_book
from calc.intraday.quotes import QUOTE, QuoteKind, instrument_key
from calc.intraday.window import Window
from calc.outputs import Level, Listing, PublishedBook, TickBatch, Withdrawal
from calc.times import DAY_NS, SECOND_NS, local_ns
from tests.support.waiting import TIMEOUT_S

ZONE = "Europe/Berlin"
EVE, DAY = date(2024, 3, 4), date(2024, 3, 5)
OPEN_NS = local_ns(DAY, time(9), ZONE)


def listing(index, **changes):
    fields = {"definition": index.partition(".")[0], "name": f"The {index} index", "formula": "divisor"}
    fields |= {"currency": "EUR", "decimals": 2, "timezone": ZONE, "every": "1s", "identifiers": {}}
    return Listing(
        index, **fields | {"base_date": EVE, "end_date": None, "definition_version": "1"} | changes
    )


def tick(index, seq, level="100.00", flag="A", time_ns=None, representative=False):
    """By default `seq` seconds after the open."""
    return TickBatch(
        time_ns or OPEN_NS + seq * SECOND_NS, [index], [seq], [level], [flag], [representative], [ZONE]
    )


def close(index, level, day=EVE, **changes):
    return Level(day, index, Decimal(level), **changes)


def withdrawal(index, day=EVE, version=2):
    """Of a close."""
    return Withdrawal(day, day, index, "levels", version)


def book(index, day=DAY, status="final", breaks_ns=()):
    """Worth (10 x 60 + 20 x 25 / 1.25) / 10 = 100, with a window from 09:00 to 17:30."""
    members = ("AAA", "BBB"), (Decimal(10), Decimal(20)), (Decimal(60), Decimal(25)), ("EUR", "USD")
    held = Book(index, day, "EUR", Decimal(100), Decimal(10), *members, {"EURUSD": Decimal("1.25")})
    times = (local_ns(day, clock, ZONE) for clock in (time(0), time(9), time(17, 30)))
    return PublishedBook(
        day, index, status, 0, bytes(pack_book(held, Window(ZONE, *times, SECOND_NS, breaks_ns=breaks_ns)))
    )


def trade(hub, instrument, price, seconds, kind=QuoteKind.TRADE, trade_id=0):
    """So many seconds after the open, to which time moves on."""
    time_ns = OPEN_NS + seconds * SECOND_NS
    hub.observe(
        np.array([(time_ns, instrument_key(instrument), price, time_ns // DAY_NS, kind, trade_id)], QUOTE)
    )
    hub.advance(time_ns)


def recorded_status(*indices):
    """Gives what `status --json` would for indices that lack a close."""

    async def read():
        close = {"date": str(DAY), "due": "2024-03-05T18:00:00+01:00", "missing": {"closes": ["AAA"]}}
        known = {"state": "ticking", "stopped": None, "next_close": close, "series": []}
        stages = [{"time": "2024-03-05T08:00:00Z", "stale": None}]
        return {"stages": stages, "indices": [{"index": index} | known for index in indices]}

    return read


async def flood(hub, index, stream, until, level="100.00"):
    """Publish ticks from seq 1 as fast as `stream` reads, `until` something holds. Returns the last seq."""
    for seq in range(1, 200_000):
        hub.publish(tick(index, seq, level))
        if seq % 20 == 0:
            await stream.until("tick", seq=seq)
            if until():
                return seq
    raise AssertionError("the flood ran dry")


class VendorClient:
    """Use as `async with VendorClient(server.url, token) as client`. `options` go to aiohttp's connector."""

    def __init__(self, url, token=None, **options):
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        self.http = aiohttp.ClientSession(url, headers=headers, connector=aiohttp.TCPConnector(**options))

    async def __aenter__(self):
        return self

    async def __aexit__(self, *_):
        await self.http.close()

    async def request(self, path, method="GET", **options):
        """The status and the body, parsed if it is JSON."""
        path = path if path.startswith("/api/") else f"/api/v1{path}"
        async with self.http.request(method, path, **options) as response:
            is_json = response.content_type == "application/json"
            return response.status, await (response.json() if is_json else response.text())

    async def get(self, path, **parameters):
        status, body = await self.request(path, params=parameters)
        assert status == 200, body
        return body

    async def pages(self, path, **parameters):
        pages = [await self.get(path, **parameters)]
        while pages[-1]["next"]:
            pages.append(await self.get(pages[-1]["next"]))
        return [page["items"] for page in pages]

    async def command(self, command, index, reason):
        return await self.request(
            "/commands", "POST", json={"command": command, "index": index, "reason": reason}
        )

    async def stream(self, **options):
        return Stream(await self.http.ws_connect("/api/v1/stream", max_msg_size=0, **options))


class Stream:
    """One WebSocket. It reads only when asked to, and `seen` holds every message read but heartbeats."""

    def __init__(self, socket):
        self.socket = socket
        self.seen = []
        self._unread = deque()

    async def send(self, kind, **fields):
        await self.socket.send_json({"type": kind, **fields})

    async def subscribe(self, *series, after=None):
        """Returns the series that were taken."""
        await self.send("subscribe", series=series, after=after or {})
        return (await self.until("subscribed"))["series"]

    async def until(self, kind, **fields):
        """Read up to the next message of that type with those fields, and return it."""
        async with asyncio.timeout(TIMEOUT_S):
            while message := await self._next():
                if (fields | {"type": kind}).items() <= message.items():
                    return message
        raise AssertionError(f"closed with {self.socket.close_code} before a {kind} with {fields}")

    async def until_closed(self):
        """Read to the end, and return the close code."""
        async with asyncio.timeout(TIMEOUT_S):
            while await self._next():
                pass
        return self.socket.close_code

    def of_type(self, kind):
        return [message for message in self.seen if message["type"] == kind]

    def seqs(self, index):
        return [message["seq"] for message in self.of_type("tick") if message["index"] == index]

    async def _next(self):
        if not self._unread:
            frame = await self.socket.receive()
            if frame.type != aiohttp.WSMsgType.TEXT:
                return None
            self._unread.extend(frame.json())
        message = self._unread.popleft()
        if message["type"] != "heartbeat":
            self.seen.append(message)
        return message
