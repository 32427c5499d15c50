"""Seeded data folders of New York shares in equal-weight indices that are reviewed each quarter."""

import gzip
from dataclasses import dataclass
from datetime import date, time, timedelta
from itertools import pairwise, product
from pathlib import Path

import numpy as np
import polars as pl

from calc.times import HOUR_NS, local_ns
from streams.calendars.library import calendar_rows

_DEFINITION = """id = "{index}"
formula = "divisor"
currency = "USD"
returns = ["{kind}"]
base_date = {base_date}
base_level = 1000
calendar = "XNYS"
weighting.method = "equal"
schedule = {{ months = [1, 4, 7, 10], rebalance = "first business day" }}
"""
_QUARTER_DAYS = 63
_INTRADAY = 'intraday = { from = "09:30", to = "16:00", timezone = "America/New_York", every = "1min" }\n'


@dataclass(frozen=True)
class Folder:
    """`trades` fall on the last day. With `new_lists`, each index has other members at each review.

    With `dividends`, each share pays one a quarter, and the indices reinvest them.
    """

    shares: int
    members: int
    days: int
    indices: int = 1
    trades: int = 0
    new_lists: bool = False
    dividends: bool = False
    compressed: bool = False
    first_day: date = date(2015, 1, 2)

    def write(self, path: Path, seed: int = 1) -> Path:
        chance, days = np.random.default_rng(seed), _sessions(self.first_day, self.days)
        names = pl.Series([f"S{number:04}" for number in range(self.shares)])
        walks = chance.normal(0.0003, 0.015, (self.days, self.shares)).cumsum(axis=0)
        closes = (chance.uniform(20, 200, self.shares) * np.exp(walks)).round(2)
        ids = [f"equal-{number}" for number in range(self.indices)]
        reviews = [day for eve, day in pairwise(days) if day.month != eve.month and day.month % 3 == 1]
        lists = pl.DataFrame(
            list(product([days[0], *reviews * self.new_lists], ids)), ["date", "index"], orient="row"
        )
        held = np.sort(
            [chance.choice(self.shares, self.members, replace=False) for _ in range(len(lists))]
        ).ravel()
        tables = {
            "instruments": {"instrument": names, "currency": "USD", "exchange": "XNYS"},
            "members": lists[np.arange(len(lists)).repeat(self.members)].to_dict()
            | {"instrument": names[held]},
            "closes": {
                "date": pl.Series(days)[np.arange(self.days).repeat(self.shares)],
                "instrument": pl.concat([names] * self.days),
                "price": closes.ravel(),
            },
        }
        if self.dividends:
            is_ex = (np.arange(self.days)[:, None] + np.arange(self.shares)) % _QUARTER_DAYS == 0
            ex_days, payers = is_ex[1:].nonzero()
            amounts = (closes[ex_days, payers] / 200).round(4)
            cells = {"ex_date": pl.Series(days)[ex_days + 1], "instrument": names[payers], "amount": amounts}
            tables["actions"] = cells | {"type": "dividend"}
        if self.trades:
            traded = chance.integers(self.shares, size=self.trades)
            times_ns = np.sort(chance.integers(13 * HOUR_NS // 2, size=self.trades))
            times_ns += local_ns(days[-1], time(9, 30), "America/New_York")
            tables["trades"] = {
                "time": pl.Series(times_ns).cast(pl.Datetime("ns", "UTC")).dt.strftime("%FT%T%.6fZ"),
                "instrument": names[traded],
                "price": (closes[-2, traded] * chance.normal(1, 0.001, self.trades)).round(2),
            }
        (path / "indices").mkdir(parents=True)
        for name, columns in tables.items():
            pl.DataFrame(columns).write_csv(path / f"{name}.csv")
        if self.compressed:
            closes_file = path / "closes.csv"
            (path / "closes.csv.gz").write_bytes(gzip.compress(closes_file.read_bytes(), 6))
            closes_file.unlink()
        for index in ids:
            text = _DEFINITION.format(
                index=index, base_date=days[0], kind="GTR" if self.dividends else "PR"
            ) + _INTRADAY * bool(self.trades)
            (path / "indices" / f"{index}.toml").write_text(text)
        return path


def _sessions(first: date, count: int) -> list[date]:
    span = [first + timedelta(days=step) for step in range(count * 3 // 2 + 7)]
    holidays = set(calendar_rows(["XNYS"], span[0], span[-1])[0].holidays)
    return [day for day in span if day.weekday() < 5 and day not in holidays][:count]
