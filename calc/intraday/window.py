"""One day of a definition, as moments in time."""

from dataclasses import dataclass
from datetime import date, time, timedelta
from functools import lru_cache

from calc.arithmetic import plain
from calc.definitions.definition import Definition
from calc.definitions.publication import Close, Intraday, period_ns
from calc.times import local_ns


@dataclass(frozen=True, slots=True)
class Window:
    """When a series ticks on one day, and by which rules. A `period_ns` of zero is continuous."""

    timezone: str
    midnight_ns: int
    start_ns: int
    end_ns: int
    period_ns: int
    min_gap_ns: int = 0
    opening_share: str = "0"
    deviation: str = "0.01"
    hold_indicative: bool = False
    settlement_auction: str | None = None


def window_of(definition: Definition, day: date) -> Window | None:
    rules = definition.intraday
    # Equal numbers may be spelt differently, and a book keeps the spelling.
    return rules and _window(rules, day, plain(rules.opening_share), plain(rules.deviation))


# The indices of a provider share a few windows, and each asks for its own several times a day.
@lru_cache(maxsize=1024)
def _window(rules: Intraday, day: date, opening_share: str, deviation: str) -> Window:
    return Window(
        timezone=rules.timezone,
        midnight_ns=local_ns(day, time(0), rules.timezone),
        start_ns=local_ns(day, rules.start, rules.timezone),
        end_ns=local_ns(day, rules.end, rules.timezone),
        period_ns=0 if rules.every == "continuous" else period_ns(rules.every),
        min_gap_ns=period_ns(rules.min_gap),
        opening_share=opening_share,
        deviation=deviation,
        hold_indicative=rules.indicative == "hold",
        settlement_auction=rules.settlement_auction,
    )


def close_time_ns(definition: Definition, day: date) -> int:
    """When `day` closes by itself; at the latest, when the next day's window could start."""
    return _close_time_ns(definition.close, definition.intraday, day)


@lru_cache(maxsize=1024)
def _close_time_ns(close: Close, rules: Intraday | None, day: date) -> int:
    delay_ns = period_ns(close.delay)
    if rules:
        next_start_ns = local_ns(day + timedelta(1), rules.start, rules.timezone)
        return min(local_ns(day, rules.end, rules.timezone) + delay_ns, next_start_ns)
    return local_ns(day, close.at, close.timezone) + delay_ns


def timezone_of(definition: Definition) -> str:
    return definition.intraday.timezone if definition.intraday else definition.close.timezone
