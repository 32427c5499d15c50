"""Changes between reviews, which leave the other members as they are."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import filterfalse

from calc.arithmetic import ONE, ZERO
from calc.errors import DataError
from calc.review.capping import Weights, normalised
from calc.review.context import ReviewContext
from calc.review.weighting import uncapped_shares, unit_value
from calc.target import Target


@dataclass(slots=True)
class MemberChanges:
    """All that one close changes. `entrants` names the member that each takes over from, if there is one."""

    reasons: list[str] = field(default_factory=list)
    leavers: set[str] = field(default_factory=set)
    entrants: dict[str, str | None] = field(default_factory=dict)
    factors: dict[str, Decimal] = field(default_factory=dict)
    weights: Weights = field(default_factory=dict)
    decided: set[str] = field(default_factory=set)

    def remove(self, instrument: str, reason: str) -> None:
        self.leavers.add(instrument)
        self.entrants.pop(instrument, None)
        self.reasons.append(reason)

    def add(self, instrument: str, reason: str, predecessor: str | None = None) -> None:
        self.entrants[instrument] = predecessor
        self.leavers.discard(instrument)
        if reason == "decision":
            self.decided.add(instrument)
        self.reasons.append(reason)

    def applied_to(self, members: Iterable[str]) -> list[str]:
        # Not through a set, since names that are nearly in order sort far quicker.
        return sorted(filterfalse(self.leavers.__contains__, dict.fromkeys((*members, *self.entrants))))


def unscheduled_target(review: ReviewContext, changes: MemberChanges) -> Target | None:
    """The target of an unscheduled change (RX guide, 3.7.2; B-BRE, 2.3), or none if nothing changes."""
    members = changes.applied_to(review.held)
    entrants = [name for name in members if name not in review.held]
    if not (entrants or changes.factors or changes.weights) and len(members) == len(review.held):
        return None
    if not members:
        raise review.no_member_left()
    record_free_floats(review, entrants, members)
    reason = "+".join(sorted(set(changes.reasons)))
    weights = {name: weight for name, weight in changes.weights.items() if name in members}
    staying = [name for name in members if name in review.held and name not in weights]
    kept = {name: changes.factors.get(name, ONE) for name in staying}
    uncapped = uncapped_shares(review.screener(members=members), entrants, reason) if entrants else None
    if uncapped and review.definition.traits.entrants_keep_share_counts:
        if lacking := [name for name, count in uncapped.shares.items() if not count]:
            message = f"{lacking[0]} cannot join on {review.day}: it has no shares in free float"
            raise DataError(message, "entrant_without_shares", instrument=lacking[0], date=review.day)
        return Target(reason, review.day, uncapped.shares, weights, kept, uncapped.parts)
    if entrants:
        weights |= _entry_weights(review, changes, members, entrants)
    if kept and sum(weights.values()) >= 1:
        message = f"the members that join on {review.day} leave no weight for the others"
        raise DataError(message, "entrants_take_all_weight", date=review.day)
    return Target(reason, review.day, weights=weights if kept else normalised(weights), kept=kept)


def record_free_floats(
    review: ReviewContext, entrants: Collection[str], members: Collection[str] | None = None
) -> None:
    """Keep the free floats with which members join, for the next update to start from."""
    definition, schedule = review.definition, review.definition.schedule
    if (
        entrants
        and schedule
        and schedule.free_float_months
        and definition.weighting.method == "free_float_cap"
    ):
        screener = review.screener(members=members)
        known = {name: value for name in entrants if (value := screener.number(name, "free_float"))}
        review.update(free_floats=review.state.free_floats | known)


def _entry_weights(
    review: ReviewContext, changes: MemberChanges, members: list[str], entrants: list[str]
) -> Weights:
    """Each entrant's weight: its predecessor's, or else its part of the new list, by size or equally."""
    now = review.holdings.weights()
    inherited = {name: now.get(changes.entrants[name] or "", ZERO) for name in entrants}
    if all(inherited.values()):
        return inherited
    screener = review.screener(members=members)
    if uncapped := uncapped_shares(screener, members, ""):
        sizes = {name: count * unit_value(screener, name) for name, count in uncapped.shares.items()}
    else:
        sizes = dict.fromkeys(members, ONE)
    if lacking := [name for name in entrants if not inherited[name] and not sizes[name]]:
        message = f"{lacking[0]} cannot join on {review.day} without a weight"
        raise DataError(message, "entrant_without_weight", instrument=lacking[0], date=review.day)
    parts = normalised(sizes)
    return {name: inherited[name] or parts[name] for name in entrants}
