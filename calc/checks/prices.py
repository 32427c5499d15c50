"""A day's closes that jump, stand still, stop, or fall on a day without trading.

A check reads no later close, and a fault that lasts is found on one day only.
"""

from calendar import SUNDAY
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, timedelta
from decimal import Decimal
from itertools import islice, pairwise, product
from statistics import median_low

import numpy as np

from calc.checks.finding import Finding, found, some_of
from calc.inputs.action_types import SPLIT_KINDS, ActionKind
from calc.inputs.actions import Action
from calc.inputs.prices import Closes
from calc.market.calendars import calendar_of
from calc.market.market import Market
from calc.market.suspensions import last_traded, suspension

STALE_DAYS = 10
# From the last day before an exchange's longest holiday to the first after it.
_LONGEST_BREAK_DAYS = 13

# A move within these bounds needs no closer look.
_LOW, _HIGH = 0.850_000_000_5, 1.179_999_995
# No ordinary day moves a price by this factor, and a 3-for-2 split is told by being close to 1.5.
_JUMP = 1.8
_SMALLEST_SPLIT = 1.5
_NEAR = 0.04
_MOST_PAIRS = 25
# A recorded action is in doubt if it makes the move this much larger than the closes alone show.
_WORSE = 1.07
# A share that has a close this long after its end is listed anew, as in a review.
_RELISTED_AFTER = timedelta(days=30)
_ENDINGS = (
    ActionKind.TAKEOVER,
    ActionKind.DELISTING,
    ActionKind.INSOLVENCY,
    ActionKind.CONVERSION,
    ActionKind.BOND,
)
_HALTS = (ActionKind.SUSPENSION, ActionKind.RESUMPTION)
_LEAVE_THE_PRICE = (*SPLIT_KINDS, ActionKind.OFFERING, ActionKind.CORRECTION, ActionKind.NO_EFFECT)


def price_findings(market: Market, day: date) -> Iterator[Finding]:
    """What is suspect in the closes of `day`, which must have some."""
    recent = [closes for _, closes in islice(market.prices.closes.backwards(day), STALE_DAYS + 1)]
    yield from _closes_on_holiday(market, recent[0])
    if len(recent) < 2:
        return
    floats = market.prices.floats
    days = [closes.date for closes in recent]
    today, before, older, oldest = floats.aligned(day, days[1], days[:3][-1], days[-1])
    # Only these arrays cover all prices. A comparison with a missing one is false.
    ratios = today / before
    is_same = ratios == 1
    is_suspect = ~((ratios > _LOW) & (ratios < _HIGH)) | (is_same & ~(abs(older - today) > 0))
    suspects = set(floats.names(is_suspect & (today > 0)))
    # A split during a halt first shows as trading resumes.
    due = market.actions.between(recent[1].date, day)
    split = (row.instrument for row in due if row.kind in (*SPLIT_KINDS, ActionKind.RESUMPTION))
    for name in sorted(suspects.union(name for name in split if name in recent[0].prices)):
        history = list(islice(closes_of(market, name, day), 2))
        if len(history) == 2:
            yield from _jump(market, name, history[1], history[0])
            yield from _standstill(market, name, day)
    if len(suspects) > 1:
        yield from _swaps(market, recent, suspects)
    yield from _misdated_day(market, recent, not (ratios[~is_same] > 0).any())
    if len(recent) > STALE_DAYS:
        yield from _stopped_closes(market, recent, floats.names((oldest > 0) & np.isnan(today)))
    yield from _empty_weeks(days)


def closes_of(market: Market, instrument: str, day: date) -> Iterator[tuple[date, Decimal]]:
    """An instrument's closes up to `day`, newest first."""
    for known, closes in market.prices.closes.backwards(day):
        if instrument in closes.prices:
            yield known, closes.prices[instrument]


def _jump(
    market: Market, name: str, before: tuple[date, Decimal], after: tuple[date, Decimal]
) -> Iterator[Finding]:
    (earlier, old), (day, new) = before, after
    # A suspended share's repeated close is no price.
    if (halt := suspension(market, name, day)) and halt.last and halt.last.date < day:
        return
    if suspension(market, name, earlier) and (last := last_traded(market, name, earlier)):
        earlier, old = last.date, last.price
    ratio, split = float(new / old), float(market.actions.split_ratio(name, earlier, day))
    # A halt accounts for a large move, but not for one that undoes a split.
    actions = [row for row in market.actions.of(name, earlier, day) if split == 1 or row.kind not in _HALTS]
    is_explained = any(_may_move(row, old) for row in actions)
    factor = max(ratio * split, 1 / (ratio * split))
    if cause := _cause(ratio, split, factor, is_explained):
        move = f"{name} {'jumps' if split == 1 else 'goes'} from {old} on {earlier} to {new} on {day}"
        values = {"price": new, "price_before": old, "factor": f"{factor:.2f}"}
        yield found(cause[0], f"{move}, {cause[1]}", date=day, instrument=name, **values)


def _may_move(action: Action, price: Decimal) -> bool:
    """Whether an action other than a split can account for a large move."""
    if action.kind is ActionKind.CASH:
        is_small = not action.currency and 10 * (action.amount or 0) < price
        return action.type != "dividend" and not is_small
    return action.kind not in _LEAVE_THE_PRICE


def fits_worse(with_action: float, without: float) -> bool:
    """Whether a holder's return, as a ratio, is clearly further from 1 with an action than without it."""
    return max(with_action, 1 / with_action) >= max(without, 1 / without) * _WORSE


def _cause(ratio: float, split: float, factor: float, is_explained: bool) -> tuple[str, str] | None:
    """The code and the words for a move that is not what the recorded `split` and other actions give."""
    if 70 < factor < 140 and not 70 < max(split, 1 / split) < 140:
        return "price_100_fold", "about 100-fold. Check whether one of the two is in pence or cents."
    if is_explained:
        return None
    if split != 1:
        if factor < _JUMP and not fits_worse(factor, ratio):
            return None
        remedy = "Check new, old and ex_date, and that the closes are unadjusted."
        return "split_not_in_prices", f"which does not fit its split of {split:g} for 1. {remedy}"
    whole = _SMALLEST_SPLIT if factor < _JUMP else round(factor)
    remedy = "with no action. Add any split to actions, or correct the price."
    if abs(factor / whole - 1) < _NEAR:
        terms = "3 for 2" if whole == _SMALLEST_SPLIT else f"{whole} for 1"
        terms = terms if ratio < 1 else " ".join(reversed(terms.split()))
        return "price_like_split", f"like a split of {terms}, {remedy}"
    return ("price_jump", f"by a factor of {factor:.3g}, {remedy}") if factor >= _JUMP else None


def _swaps(market: Market, recent: Sequence[Closes], suspects: set[str]) -> Iterator[Finding]:
    """Two shares that each jump to the other's last close, as after a change in the order of columns."""
    day, today, before = recent[0].date, recent[0].prices, recent[1].prices
    moves = {name: (float(before[name]), float(today[name])) for name in sorted(suspects) if name in before}
    rises = [name for name, (old, new) in moves.items() if new > old]
    falls = [name for name, (old, new) in moves.items() if new < old]
    # Among many large moves, two would match by chance.
    for pair in product(rises, falls) if len(rises) * len(falls) <= _MOST_PAIRS else ():
        (low, risen), (high, fallen) = moves[pair[0]], moves[pair[1]]
        is_crossed = abs(risen / high - 1) < _NEAR and abs(fallen / low - 1) < _NEAR
        if is_crossed and not any(market.actions.non_cash(name, recent[1].date, day) for name in pair):
            message = f"{pair[0]} and {pair[1]} each jump to the other's price on {day}. Check for a swap."
            yield found("prices_swapped", message, date=day, instrument=pair[0], instruments=list(pair))


def _misdated_day(market: Market, recent: Sequence[Closes], none_moved: bool) -> Iterator[Finding]:
    """A day that is a copy of the one before, or a Monday that a time zone has moved to Sunday."""
    day = recent[0].date
    # In a history that mostly stands still, one more such day says nothing.
    if (
        none_moved
        and len(today := recent[0].prices) > 2
        and today == recent[1].prices
        and len(recent) > 2
        and all(recent[2].prices.get(name) != price for name, price in today.items())
    ):
        message = f"all closes of {day} are those of {recent[1].date}. Check that they are the day's own."
        yield found("closes_repeated", message, date=day, after=recent[1].date)
    elif day.weekday() == SUNDAY and (day - recent[1].date).days > 2:
        known = market.instruments
        if names := sorted(name for name in recent[0].prices if name in known and not known[name].exchange):
            message = (
                f"{day} is a Sunday with closes of {some_of(names)}, and the Friday before has none. "
                "Check whether a time zone has moved the dates, or give each its exchange."
            )
            yield found("closes_on_sunday", message, date=day, instrument=names[0], instruments=names)


def _standstill(market: Market, name: str, day: date) -> Iterator[Finding]:
    history, same = closes_of(market, name, day), list[tuple[date, Decimal]]()
    for close in islice(history, STALE_DAYS + 1):
        if same and close[1] != same[0][1]:
            break
        same.append(close)
    if len(same) == STALE_DAYS and not _is_off_the_market(market, name, day):
        first, price = same[-1]
        span = f"{STALE_DAYS} closes from {first} to {day}"
        message = f"{name} is stale: it stands at {price} for {span}. Check that it still trades."
        yield found("price_stands_still", message, date=first, instrument=name, price=price)


def _stopped_closes(market: Market, recent: Sequence[Closes], missing: Iterable[str]) -> Iterator[Finding]:
    day, last = recent[0].date, recent[-1].date
    for name in sorted(missing):
        if not any(name in each.prices for each in recent[:-1]) and not _is_off_the_market(market, name, day):
            message = (
                f"{name} goes stale: after {last} it has no close for {STALE_DAYS} days that have others, "
                f"up to {day}. Add the closes, or its suspension or delisting to actions."
            )
            yield found("closes_stop", message, date=last, instrument=name)


def _is_off_the_market(market: Market, name: str, day: date) -> bool:
    maturity = market.attribute(name, "maturity", day)
    ends = [row.ex_date for row in market.actions.non_cash(name, until=day) if row.kind in _ENDINGS]
    if ends and not _is_relisted(market, name, ends[-1], day):
        return True
    return bool(maturity and maturity[1] <= day.isoformat()) or suspension(market, name, day) is not None


def _is_relisted(market: Market, name: str, ended: date, day: date) -> bool:
    """Whether it has a new price long after it `ended`. A vendor may repeat the last one for ever."""
    then, now = (market.prices.last(name, until) for until in (min(day, ended + _RELISTED_AFTER), day))
    return now is not None and (then is None or now.price != then.price)


def _empty_weeks(newest_first: Sequence[date]) -> Iterator[Finding]:
    """Weeks without any close, as a missing export or a mistyped year leaves them. Monthly data has none."""
    step, *earlier = (later - day for later, day in pairwise(newest_first))
    if step.days > _LONGEST_BREAK_DAYS and step > 3 * median_low(earlier or [timedelta(days=31)]):
        day, before = newest_first[:2]
        message = (
            f"there is no close at all between {before} and {day}, so every level stands still. "
            "Add the closes, or correct the date."
        )
        yield found("weeks_without_closes", message, date=day, after=before)


def _closes_on_holiday(market: Market, closes: Closes) -> Iterator[Finding]:
    """Closes on a day when their exchange is shut, as far as the market has its calendar."""
    day, known = closes.date, market.instruments
    for exchange, row in sorted(market.calendars.items()):
        if row.first <= day <= row.last and not calendar_of(market, exchange).is_open(day):
            names = sorted(
                name for name in closes.prices if name in known and known[name].exchange == exchange
            )
            if names:
                message = (
                    f"{some_of(names)} {'have' if names[1:] else 'has'} a close on {day}, when {exchange} is "
                    "shut. It is used, so check the date and the exchange."
                )
                values = {"instrument": names[0], "instruments": names, "exchange": exchange}
                yield found("close_on_holiday", message, date=day, **values)
