"""Records for a market in which it is about noon on a trading day, whenever a test runs."""

import time
from datetime import UTC, datetime, timedelta

from tests.support import engine


class Midday:
    def __init__(self):
        now = datetime.now(UTC)
        hours_ahead = 12 - now.hour
        # The signs of these zones' names are the reverse of their offsets.
        self.timezone = f"Etc/GMT{-hours_ahead:+d}"
        self._today = (now + timedelta(hours=hours_ahead)).date()

    def day(self, days_ago):
        return str(self._today - timedelta(days_ago))

    def calendar(self):
        days = {"first": self.day(400), "last": self.day(-400), "weekdays": list(range(7))}
        return {"table": "calendars", "name": "EVERY", "timezone": self.timezone, **days}

    def share(self, name, price, currency="USD", days_ago=1):
        listing = {"table": "instruments", "instrument": name, "currency": currency}
        return [listing | {"timezone": self.timezone}, engine.close(self.day(days_ago), name, price)]

    def index(self, id, days_ago=1, every="1s", **shares):
        """It starts at 1000, ticks from 09:00 to 18:00, and turns U on a move of over 1%."""
        window = {"to": "18:00", "timezone": self.timezone, "every": every, "deviation": "0.01"}
        definition = engine.index(id, window, base_date=self.day(days_ago), calendar="EVERY")
        return [engine.members(id, self.day(days_ago), **shares), definition] if shares else [definition]


def market_that_is_open_now(**paces):
    """The share A at 100, and an index of it for each name."""
    midday = Midday()
    indices = (record for name, every in paces.items() for record in midday.index(name, every=every, A=10))
    return [midday.calendar(), *midday.share("A", 100), *indices]


def trade(name, price):
    return {"time": time.time_ns(), "instrument": name, "price": price}
