"""A seeded market in one currency: the records that set it up, its trades, and the levels that they give."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np
import orjson

from calc.intraday.arrays import Ints
from calc.times import HOUR_NS, SECOND_NS, parse_time, to_datetime

START_NS = parse_time("2025-03-05T12:00:00Z")
BASE_LEVEL = 100_000
# A key and a value.
Record = tuple[bytes | None, bytes]


@dataclass(frozen=True)
class Trades:
    times: Ints
    shares: Ints
    cents: Ints


class Market:
    """Each index holds `members` of the `shares`. Its window opens at `start_ns`, at about noon there."""

    def __init__(self, indices: int, members: int, shares: int, every: str, start_ns: int = START_NS) -> None:
        chance = np.random.default_rng(1)
        self.start_ns, self._every = start_ns, every
        self.ids = [f"index-{number:05}" for number in range(indices)]
        self.series = [f"{index}.PR" for index in self.ids]
        self.names = np.array([f"SHARE{number:05}" for number in range(shares)], object)
        self.closes = chance.integers(1000, 20_000, shares)
        self.holdings = np.array([chance.choice(shares, members, replace=False) for _ in self.ids])
        self.counts = chance.integers(100, 10_000, self.holdings.shape) * 1000
        self._base_worths = self._worths(self.closes)

    def events(self) -> Iterator[dict[str, Any]]:
        zone = f"Etc/GMT{to_datetime(self.start_ns).hour - 12:+d}"
        start, names = to_datetime(self.start_ns, zone), self.names.tolist()
        yesterday = str(start.date() - timedelta(days=1))
        days = {"first": "2020-01-01", "last": "2120-01-01", "weekdays": list(range(7))}
        yield {"table": "calendars", "name": "always", "timezone": zone, **days}
        yield {"table": "instruments", "instrument": names, "currency": "USD", "timezone": zone}
        yield {"table": "closes", "date": yesterday, "instrument": names, "price": self.closes / 100}
        terms = {
            "formula": "divisor",
            "currency": "USD",
            "returns": ["PR"],
            "base_date": yesterday,
            "base_level": BASE_LEVEL,
            "calendar": "always",
            "intraday": {"from": f"{start:%H:%M}", "to": "20:00", "timezone": zone, "every": self._every},
        }
        for index, held, counts in zip(self.ids, self.holdings, self.counts, strict=True):
            members = {"instrument": self.names[held].tolist(), "shares": counts}
            yield {"table": "members", "date": yesterday, "index": index, **members}
            yield {"table": "definitions", "definition": {"id": index, "name": index, **terms}}

    def save(self, path: Path) -> Path:
        """For the peers, which are spared reading reference data from a topic."""
        book = {"names": self.names.tolist(), "series": self.series, "closes": self.closes / 100}
        weights = self.counts * (100 * BASE_LEVEL / self._base_worths[:, None])
        book |= {"holdings": self.holdings, "weights": weights}
        path.write_bytes(orjson.dumps(book, option=orjson.OPT_SERIALIZE_NUMPY))
        return path

    def trades(self, second: int, count: int) -> Trades:
        """Evenly spaced through that second after the start. All shares are as busy, which thins least."""
        chance = np.random.default_rng([2, second])
        shares = chance.integers(len(self.names), size=count)
        times = (
            self.start_ns + (second - 1) * SECOND_NS + np.arange(1, count + 1) * SECOND_NS // max(count, 1)
        )
        cents = np.rint(self.closes[shares] * chance.normal(1, 0.002, count)).astype(np.int64)
        return Trades(times, shares, cents)

    def records(self, trades: Trades, batch: int = 1) -> list[Record]:
        """With `batch` trades in each."""
        names = self.names[trades.shares].tolist()
        columns = trades.times.tolist(), names, (trades.cents / 100).tolist()
        if batch > 1:
            columns = tuple(
                [cells[at : at + batch] for at in range(0, len(cells), batch)] for cells in columns
            )
        return [
            (
                None if batch > 1 else name.encode(),
                orjson.dumps({"time": at, "instrument": name, "price": price}),
            )
            for at, name, price in zip(*columns, strict=True)
        ]

    def heartbeat(self, second: int) -> Record:
        return None, orjson.dumps({"time": self.start_ns + second * SECOND_NS})

    def last_heartbeat(self) -> Record:
        """For the topics that have nothing more to say."""
        return self.heartbeat(6 * HOUR_NS // SECOND_NS)

    def levels(self, cents: Ints) -> list[str]:
        """In whole numbers, rounded half up to two decimals."""
        pairs = zip(self._worths(cents).tolist(), self._base_worths.tolist(), strict=True)
        hundredths = ((200 * BASE_LEVEL * worth + base) // (2 * base) for worth, base in pairs)
        return [f"{level // 100}.{level % 100:02}" for level in hundredths]

    def _worths(self, cents: Ints) -> Ints:
        return (self.counts * cents[self.holdings]).sum(axis=1)
