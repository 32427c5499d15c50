"""Events for runs on the wall clock, which must work at any hour of any day."""

from datetime import UTC, datetime, timedelta

from tests.support.engine import close, index, members


def market_that_is_open_now(**paces):
    """An index of the share A for each name, in a time zone where it is about noon, with no day off."""
    now = datetime.now(UTC)
    hours_ahead = 12 - now.hour
    zone, today = f"Etc/GMT{-hours_ahead:+d}", (now + timedelta(hours=hours_ahead)).date()
    yesterday, window = str(today - timedelta(days=1)), {"from": "06:00", "to": "20:00", "timezone": zone}
    days = {"first": "2020-01-01", "last": "2120-01-01", "weekdays": list(range(7))}
    records = [
        {"table": "calendars", "name": "always", "timezone": zone, **days},
        {"table": "instruments", "instrument": "A", "currency": "USD", "timezone": zone},
        close(yesterday, "A", 100),
    ]
    for name, every in paces.items():
        definition = index(name, window | {"every": every}, base_date=yesterday, calendar="always")
        records += [members(name, yesterday, A=10), definition]
    return records
