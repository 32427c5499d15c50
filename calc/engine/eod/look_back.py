"""How far before a close an index's rules may read prices."""

from collections.abc import Iterable
from datetime import date, timedelta

from calc.definitions.definition import Definition
from calc.definitions.schedule import DayInMonth, date_rule
from calc.definitions.screens import LONGEST_GAP, Screen
from calc.engine.eod.run import IndexRun

# Averages look back a year from a review's dates, which mostly lie within two months of the close.
USUAL_LOOK_BACK = timedelta(days=430)
# The most days that a rule such as "first day of previous year" goes back, by its last word.
_DAYS_BACK = {None: 31, "month": 62, "year": 732}
_DAYS_PER_UNIT = {"business day": 2, "weekday": 2, "day": 1, "week": 7, "month": 31}


def look_back(definition: Definition) -> timedelta:
    """An upper bound. The look-backs of screens add up where one stands within another."""
    if derived_rules := definition.derived:
        return max(
            USUAL_LOOK_BACK, timedelta(2 * (max(derived_rules.windows, default=0) + derived_rules.lag))
        )
    rules = definition.schedule
    phrases = (rules.rebalance, rules.selection, rules.weighting, rules.free_float) if rules else ()
    scheduled = sum(map(_days_back, phrases))
    # A derived attribute may stand within any screen.
    derived = (way.when for ways in definition.attributes.values() for way in ways if way.when)
    screened = max(map(_screen_days, definition.screens()), default=0) + sum(map(_screen_days, derived))
    ways = (way for ways in definition.attributes.values() for way in ways)
    measured = [31 * way.months + LONGEST_GAP.days for way in ways if way.measure]
    return timedelta(max(USUAL_LOOK_BACK.days, max([366, *measured]) + scheduled) + screened)


def first_day_needed(runs: Iterable[IndexRun], last_close: date) -> date:
    """The first day whose prices any index that has not ended may read, from its oldest state on."""
    needed = [
        (run.history.states[0][1].day if run.closed else run.definition.base_date)
        - max(look_back(each) for _, each in run.versions.dated)
        for run in runs
        if run.task or run.stopped or not run.definition.end_date
    ]
    return min(needed, default=last_close - USUAL_LOOK_BACK)


def _screen_days(screen: Screen) -> int:
    own = (_days_back(screen.as_of) if screen.as_of else 0) + 31 * (screen.consecutive_months - 1)
    inner = (*screen.all_of, *screen.any_of, *([screen.when] if screen.when else ()))
    return own + max(map(_screen_days, inner), default=0)


def _days_back(phrase: str) -> int:
    rule = date_rule(phrase)
    if isinstance(rule, DayInMonth):
        return _DAYS_BACK[rule.previous]
    return max(0, -rule.count) * _DAYS_PER_UNIT[rule.unit]
