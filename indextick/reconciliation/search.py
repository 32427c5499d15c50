"""Goes through the intervals in order, and gives each gap its causes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import expm1, log1p
from statistics import median

from indextick.reconciliation.actions import dividend_causes, other_days_dividends, split_causes
from indextick.reconciliation.causes import Cause, best_fit, fits
from indextick.reconciliation.intervals import Interval
from indextick.reconciliation.prices import passing_cause, stale_causes
from indextick.reconciliation.their_members import TheirMembers
from indextick.reconciliation.tilts import Tilt, fitted_tilt, is_rebalanced, timing_tilts

# A difference in the levels that lasts longer than this is no passing one.
_PASSING_DAYS = 6
# A tilt is itself an estimate, and drifts by approximate returns.
_TILT_ERROR = 0.02
_CLEAR, _AROUND = 20, 5
# No difference in the data moves an index by this part of itself.
_NEW_BASE = 0.4
_LASTING = {
    True: "They gain, and keep it, as from a dividend that we lack.",
    False: "They lose, and it stays so, as from a loss or a fee that we lack.",
}


class Search:
    """After `run`, `causes` has those of each interval that parts, by place. They add up to its gap."""

    def __init__(self, intervals: Sequence[Interval], members: TheirMembers) -> None:
        self.causes: dict[int, list[Cause]] = {}
        self._intervals, self._members = intervals, members
        self._standing: Tilt | None = None

    def run(self) -> Iterator[float]:
        """Yields the fraction that is done."""
        for place, interval in enumerate(self._intervals):
            if interval.parts and place not in self.causes:
                self._explain(place)
            if self._standing:
                lasts = interval.days and not is_rebalanced(interval.days[-1])
                self._standing = self._standing.after(interval) if lasts else None
            yield place / len(self._intervals)
        self._drop_chance_fits()

    def _drop_chance_fits(self) -> None:
        """Where most days part for no known reason, some gap is bound to fit some candidate."""
        unknown = {at for at, found in self.causes.items() if any(x.kind == "unknown" for x in found)}
        unsure = {at for at, found in self.causes.items() if not all(map(_is_specific, found))}
        for place, found in self.causes.items():
            near = unsure.intersection(range(place - _AROUND, place + _AROUND + 1))
            is_listed = self._members.lists and any(x.kind == "member" for x in found)
            if len(near) >= _AROUND and near & unknown and not is_listed:
                usual = median(abs(self._intervals[at].gap) for at in near)
                if abs(self._intervals[place].gap) < _CLEAR * usual:
                    self.causes[place] = self._unknown(place)

    def _explain(self, place: int) -> None:
        interval = self._intervals[place]
        if interval.days and (causes := self._of_one_day(place)):
            self.causes[place] = causes
            is_known = self._standing and self._standing.message == causes[-1].message
            if causes[-1].kind in ("split", "dividend", "tax") and not is_known:
                self._follow_action(place, causes[-1])
        elif (end := self._return_of_level(place)) is not None:
            self._explain_passing(place, end)
        elif interval.days and (both := self._passing_beside_tilt(place)):
            self.causes |= both
        elif interval.days and (beside := self._action_beside_passing(place)):
            cause, end = beside
            self._explain_passing(place, end, cause)
        elif interval.days and (tilt := fitted_tilt(self._intervals, place)):
            self.causes[place] = [self._adopt(tilt, place, interval.gap)]
        else:
            self.causes[place] = self._unexplained(place)

    def _of_one_day(self, place: int) -> list[Cause] | None:
        """What their lists show, with any tilt, and then at most one action for the rest."""
        interval = self._intervals[place]
        quotes, gap = self._quotes(interval)
        if abs(gap) <= interval.noise + _TILT_ERROR * abs(interval.gap - gap):
            return _with_rest(quotes, gap)
        known = [*filter(None, [self._standing]), *self._members.tilts(self._intervals, place)]
        timing = list(timing_tilts(self._intervals, place))
        for tilt in [*known[: bool(self._standing)], *timing, *known[bool(self._standing) :]]:
            effect = tilt.effect(interval)
            is_evident = tilt in known or abs(gap) > 3 * interval.noise
            if is_evident and abs(gap - effect) <= interval.noise + _TILT_ERROR * abs(effect):
                return [*quotes, self._adopt(tilt, place, gap)]
        actions = _action_causes(interval)
        cause = best_fit(actions, gap, interval.noise + _TILT_ERROR * abs(interval.gap - gap))
        # A dividend that is only of a usual size is too weak a reason for a difference that goes away.
        if cause and (cause.rank < 2 or self._return_of_level(place) is None):
            return [*quotes, cause]
        for tilt in known:
            effect = tilt.effect(interval)
            # An action weighs more in an index that lacks a member.
            rest = (gap - effect) * (1 + sum(tilt.extra.values()))
            if cause := best_fit(actions, rest, interval.noise + _TILT_ERROR * abs(effect)):
                return [*quotes, self._adopt(tilt, place, effect), replace(cause, effect=gap - effect)]
        return None

    def _quotes(self, interval: Interval) -> tuple[list[Cause], float]:
        """The prices and rates that their lists show to differ, and the part of the gap that is left."""
        causes = [
            cause for cause in self._members.quote_causes(interval) if abs(cause.effect) > interval.noise / 4
        ]
        return causes, interval.gap - sum(cause.effect for cause in causes)

    def _adopt(self, tilt: Tilt, place: int, effect: float) -> Cause:
        before = self.causes.get(place - 1, [])[-1:]
        if (
            tilt is not self._standing
            and before
            and (before[0].kind, before[0].subject) == ("split", tilt.subject)
        ):
            tilt = replace(tilt, kind="split", message=before[0].message)
        self._standing = tilt
        return Cause(tilt.kind, tilt.subject, effect, tilt.message)

    def _follow_action(self, place: int, cause: Cause) -> None:
        """The side without it may go on with other shares, until it catches up or rebalances."""
        interval = self._intervals[place]
        if cause.kind == "split" and (end := self._return_of_level(place, _TILT_ERROR)) is not None:
            message = f"{cause.message} The levels agree again on {self._intervals[end].day}."
            for at in range(place, end + 1):
                self.causes[at] = [replace(cause, effect=self._intervals[at].gap, message=message)]
        elif (not self._standing or self._standing.kind in ("dividend", "tax")) and (
            growth := interval.growth_of(cause.subject)
        ):
            # As `run` lets it drift over this interval, it starts from what would have grown into the gap.
            extra = cause.effect * interval.growth / growth
            self._standing = Tilt({cause.subject: extra}, cause.subject, cause.message, cause.kind)

    def _return_of_level(self, place: int, error: float = 0.0) -> int | None:
        """The place of the interval at whose end the two levels stand to each other as they did before."""
        first, apart = self._intervals[place], 0.0
        for at, interval in enumerate(self._intervals[place : place + _PASSING_DAYS], place):
            apart += log1p(interval.gap)
            if at > place and abs(apart) <= (first.noise + interval.noise) / 2 + error * abs(first.gap):
                return at
        return None

    def _passing_beside_tilt(self, place: int) -> dict[int, list[Cause]]:
        """This day's and the next one's causes, if the next takes back what the standing tilt leaves."""
        first, *later = self._intervals[place : place + 2]
        if not (tilt := self._standing) or not later or not later[0].days or is_rebalanced(first.days[-1]):
            return {}
        effects = tilt.effect(first), tilt.after(first).effect(later[0])
        comes, goes = first.gap - effects[0], later[0].gap - effects[1]
        if abs((1 + comes) * (1 + goes) - 1) > first.noise + _TILT_ERROR * sum(map(abs, effects)):
            return {}
        passing = passing_cause(first, comes)
        return {
            at: [self._adopt(tilt, at, effect), replace(passing, effect=rest)]
            for at, effect, rest in zip((place, place + 1), effects, (comes, goes), strict=True)
        }

    def _action_beside_passing(self, place: int) -> tuple[Cause, int] | None:
        """An action that fits what is left once the next day has taken a difference back, and that day."""
        first, *later = self._intervals[place : place + 3]
        if len(later) < 2 or not later[0].parts or later[1].parts:
            return None
        lasting = (1 + first.gap) * (1 + later[0].gap) - 1
        cause = best_fit(_action_causes(first), lasting, first.noise)
        return (cause, place + 1) if cause and cause.likely else None

    def _explain_passing(self, place: int, end: int, action: Cause | None = None) -> None:
        """Each day's difference in the levels is its own. The next day's return takes it back."""
        apart, standing = -log1p(action.effect) if action else 0.0, list[Cause]()
        for at, interval in enumerate(self._intervals[place : end + 1], place):
            apart += log1p(interval.gap)
            causes = [replace(cause, effect=-cause.effect) for cause in standing]
            standing = [_cause_of_level_gap(interval, expm1(apart))] if at < end else []
            causes += [*standing, action] if action and at == place else standing
            if len({(cause.kind, cause.subject) for cause in causes}) == 1:
                causes = [replace(causes[-1], effect=interval.gap)]
            self.causes[at] = _with_rest(causes, interval.gap - sum(cause.effect for cause in causes))

    def _unexplained(self, place: int) -> list[Cause]:
        interval = self._intervals[place]
        if fits(0, interval.gap, 2 * interval.noise):
            message = "It is no more than the rounding of prices, rates, shares or the divisor can give."
            return [Cause("rounding", "", interval.gap, message, likely=False)]
        if interval.days and place + 1 == len(self._intervals):
            quotes, gap = self._quotes(interval)
            if (stale := best_fit(stale_causes(interval), gap, interval.noise)) and stale.likely:
                return [*quotes, replace(stale, likely=False)]
        return self._unknown(place)

    def _unknown(self, place: int) -> list[Cause]:
        interval = self._intervals[place]
        quotes, gap = self._quotes(interval) if interval.days else ([], interval.gap)
        if quotes and abs(gap) <= interval.noise + _TILT_ERROR * abs(interval.gap - gap):
            return _with_rest(quotes, gap)
        if abs(gap) > _NEW_BASE:
            hint = f"Their level jumps to {1 + gap:.4g} times what it would be, as with a new base."
        elif not interval.days:
            hint = "Our members of that day are not at hand."
        elif place + 1 == len(self._intervals):
            hint = "The next day will show whether it goes away, as a price's does."
        elif self._intervals[place + 1].parts:
            hint = "The returns part on the next day too, as with other weights or another method."
        elif not place:
            hint = "It may as well be a price of the first day, since no day before shows it come."
        else:
            hint = _LASTING[gap > 0]
        more = "" if self._members.lists else " Their members would show more."
        return [
            *quotes,
            Cause("unknown", "", gap, f"No cause that was tried fits. {hint}{more}", likely=False),
        ]


def _is_specific(cause: Cause) -> bool:
    return cause.likely and (bool(cause.subject) or cause.kind == "member")


def _action_causes(interval: Interval) -> list[Cause]:
    return [*split_causes(interval), *dividend_causes(interval), *other_days_dividends(interval)]


def _cause_of_level_gap(interval: Interval, gap: float) -> Cause:
    # Some member moves by a cent on most days, so a gap near the rounding points to none.
    is_clear = interval.days and abs(gap) > _CLEAR * interval.noise
    stale = best_fit(stale_causes(interval), gap, interval.noise) if is_clear else None
    return stale if stale and stale.likely else passing_cause(interval, gap)


def _with_rest(causes: list[Cause], rest: float) -> list[Cause]:
    """The largest takes what rounding has left, so that the effects add up."""
    largest = max(causes, key=lambda cause: abs(cause.effect))
    return [replace(cause, effect=cause.effect + rest) if cause is largest else cause for cause in causes]
