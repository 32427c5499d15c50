"""The entry point of reviews: at each close, whether the index changes, and to what."""

from collections.abc import Collection
from dataclasses import replace
from datetime import date, timedelta

from calc.arithmetic import exact
from calc.attributes import MissingData
from calc.definitions.definition import Definition
from calc.errors import DataError
from calc.market.market import Market
from calc.review import maintenance, planning, transition
from calc.review.context import ReviewContext, entrants_and_leavers, turnover
from calc.review.conversions import converted_list
from calc.review.member_changes import MemberChanges, unscheduled_target
from calc.review.pro_forma import rescaled
from calc.review.schedule import ReviewDates, reviews_between, reviews_under_way
from calc.review.state import ReviewOutcome, ReviewPlan, ReviewState
from calc.target import Holdings, Target

_DAY = timedelta(days=1)


@exact
def start(definition: Definition, market: Market) -> ReviewOutcome:
    """The first members. A base date that is a rebalance day takes that review's earlier dates."""
    day = definition.base_date
    review = ReviewContext(definition, market, ReviewState(day=day), day - _DAY, day, Holdings((), dict))
    dates = base_review(definition, market)
    changes = MemberChanges()
    maintenance.apply_decisions(review, changes)
    if definition.selection.method == "rules":
        try:
            target = _rule_based_target(review, planning.advance_plan(review, dates, None), changes)
        except MissingData as gap:
            raise MissingData(f"{gap}{_advice(definition, market)}", gap.code, **gap.values) from None
    elif known := market.members(definition.id).as_of(day):
        listed = converted_list(review, known[1])
        is_current = listed.date == day
        members = [name for name in listed.instruments if is_current or not review.departure_reason(name)]
        target = planning.list_target(review, listed, changes.applied_to(members), dates)
    else:
        message = f"members has no list for {definition.id} on or before its base date, {day}: add one"
        raise DataError(message, "no_list", index=definition.id, date=day)
    review.holdings = Holdings(target.instruments, dict)
    under_way = reviews_under_way(definition, market, review.after, day)
    _advance_plans(review, [later for later in under_way if later.is_full and later.rebalance > day])
    return review.outcome(target)


@exact
def at_close(
    definition: Definition, state: ReviewState, market: Market, day: date, holdings: Holdings
) -> ReviewOutcome:
    """All that takes effect at the close of `day`, and the announcements of what will."""
    review = ReviewContext(definition, market, state, state.day, day, holdings)
    changes = MemberChanges()
    maintenance.apply_decisions(review, changes)
    maintenance.apply_exits(review, changes)
    under_way = reviews_under_way(definition, market, state.day, day)
    if target := _full_rebalance(review, changes, [dates for dates in under_way if dates.is_full]):
        return review.outcome(transition.first_step(review, target, changes.leavers))
    maintenance.add_new_listings(review, changes)
    maintenance.note_new_members(review)
    maintenance.note_waiting_factors(review)
    for dates in under_way:
        if dates.kind == "free_float":
            maintenance.update_free_floats(review, changes, dates)
    if state.transition:
        transition.next_step(review, state.transition, changes)
    else:
        maintenance.cap_drifted_weights(review, changes)
    return review.outcome(unscheduled_target(review, changes) if changes.reasons else None)


@exact
def before_open(
    definition: Definition, state: ReviewState, market: Market, day: date, holdings: Holdings
) -> ReviewOutcome:
    """Lists and decisions dated on the closed days before `day`, at the last close's prices."""
    eve = day - _DAY
    dated = (market.members(definition.id), market.decisions(definition.id))
    if eve <= state.day or not any(next(rows.between(state.day, eve), None) for rows in dated):
        return ReviewOutcome(state)
    review = ReviewContext(definition, market, state, state.day, eve, holdings)
    changes = MemberChanges()
    maintenance.apply_decisions(review, changes)
    listed = _from_members_list(review, changes, None)
    target = (
        transition.first_step(review, listed, changes.leavers)
        if listed
        else unscheduled_target(review, changes)
    )
    if target:
        # The formula has yet to apply the splits of the closed days, so it needs the counts from before them.
        factors = {name: 1 / market.actions.split_ratio(name, state.day, eve) for name in target.shares}
        target = rescaled(target, factors)
    outcome = review.outcome(target)
    # Scheduled dates among those days are still due at the next close.
    return replace(outcome, state=outcome.state.model_copy(update={"day": state.day, "rows_until": eve}))


@exact
def at_open(
    definition: Definition, state: ReviewState, market: Market, day: date, holdings: Holdings
) -> ReviewOutcome:
    """Replace the members that `day`'s actions have just removed, at the last close (RX guide, 2.3.3)."""
    leavers = {
        action.instrument
        for action in market.actions.between(state.day, day)
        if action.type in definition.selection.replace_after and action.instrument not in holdings.instruments
    }
    review = ReviewContext(definition, market, state, state.day, state.day, holdings)
    changes = MemberChanges()
    maintenance.replace_leavers(review, changes, sorted(leavers.intersection(state.members)))
    return review.outcome(unscheduled_target(review, changes) if changes.reasons else None)


def quiet_until(
    definition: Definition, state: ReviewState, market: Market, last: date, held: Collection[str]
) -> date:
    """The last day up to `last` on which `at_close` will have nothing to do, whatever the prices."""
    selection, weighting, schedule = definition.selection, definition.weighting, definition.schedule
    looks_daily = selection.exits or selection.entry == "daily" or weighting.drift or weighting.factor
    lacks_floats = (
        schedule and schedule.free_float_months and not all(map(state.free_floats.__contains__, held))
    )
    has_work = state.plans or state.transition or market.decisions(definition.id).days(state.day, date.max)
    if last <= state.day or looks_daily or lacks_floats or has_work:
        return state.day
    selections = (dates.selection for dates in reviews_under_way(definition, market, state.day, last))
    return min([last + _DAY, *market.members(definition.id).days(state.day, last), *selections]) - _DAY


def upcoming(definition: Definition, market: Market, day: date, count: int = 4) -> list[ReviewDates]:
    """The next reviews that take effect from `day` on, within a year."""
    last = min(day + timedelta(days=366), definition.end_date or date.max)
    return reviews_between(definition, market, day, last)[:count]


def base_review(definition: Definition, market: Market) -> ReviewDates:
    """The review that gives the first members: the base date's scheduled one, or one held on that day."""
    day = definition.base_date
    for dates in reviews_between(definition, market, day, day):
        if dates.is_full:
            return replace(dates, kind="reconstitution")
    return ReviewDates(day, day, day, "reconstitution")


def _advice(definition: Definition, market: Market) -> str:
    """The two usual reasons why a shipped definition cannot start on a user's data."""
    if market.prices.closes.as_of(definition.base_date) is None:
        return ". The closes start after base_date: extend the definition with a later one"
    if market.members(definition.id):
        return '. To take the list in members instead, set selection.method = "given"'
    return ""


def _full_rebalance(
    review: ReviewContext, changes: MemberChanges, under_way: list[ReviewDates]
) -> Target | None:
    if review.definition.selection.method == "given":
        due = [dates for dates in under_way if dates.rebalance <= review.day]
        return _from_members_list(review, changes, due[-1] if due else None)
    plan = _advance_plans(review, under_way)
    return _rule_based_target(review, plan, changes) if plan else None


def _advance_plans(review: ReviewContext, under_way: list[ReviewDates]) -> ReviewPlan | None:
    """Move each rule-based review on, and return the one that is due."""
    if review.definition.selection.method == "given" or not (under_way or review.state.plans):
        return None
    known = {plan.rebalance: plan for plan in review.state.plans}
    plans = [planning.advance_plan(review, dates, known.get(dates.rebalance)) for dates in under_way]
    review.update(plans=tuple(plan for plan in plans if plan.rebalance > review.day))
    return next((plan for plan in reversed(plans) if plan.rebalance <= review.day), None)


def _rule_based_target(review: ReviewContext, plan: ReviewPlan, changes: MemberChanges) -> Target:
    """The target of a review that is due. A decision for that day amends the list, which is weighed anew."""
    plan = planning.follow_conversions(review, plan, review.day)
    decided = [name for name in changes.entrants if name not in plan.members and name in changes.decided]
    leaving = changes.leavers.intersection(plan.members) if plan.selected_on == review.day else set()
    if decided or leaving:
        gone = {*planning.dropouts(review, plan, review.day), *leaving}
        members = [*(name for name in plan.members if name not in gone), *decided]
        target = planning.weigh_members(review, members, review.day, review.day).target
        plan = replace(plan, members=tuple(members), target=target)
    target = planning.plan_target(review, plan)
    review.update(removed=tuple(sorted(leaving)))
    if plan.ranking:
        # The selection has judged anew those that had left by then.
        review.update(departures=tuple(row for row in review.state.departures if row.day > plan.selected_on))
    return target


def _from_members_list(
    review: ReviewContext, changes: MemberChanges, dates: ReviewDates | None
) -> Target | None:
    """The full rebalance that a new list or a scheduled review asks for. A list may go into `changes`."""
    definition, weighting = review.definition, review.definition.weighting
    is_given = definition.selection.method == "given"
    known = review.market.members(definition.id).as_of(review.day) if is_given else None
    if known is None or (dates is None and known[0] <= review.rows_after):
        return None
    listed = known[1]
    if listed.date <= review.rows_after:
        # A scheduled review without a new list keeps the members that are still on the market.
        listed = converted_list(review, listed)
        members = [name for name in changes.applied_to(review.staying) if not review.departure_reason(name)]
        members = [name for name in members if weighting.method != "given" or name in listed.instruments]
        return planning.list_target(review, listed, members, dates)
    members = changes.applied_to(listed.instruments)
    message = f"New list from the close of {listed.date}: {turnover(review.held, members)}"
    review.announce(message, "new_list", date=listed.date, **entrants_and_leavers(review.held, members))
    if dates or weighting.new_list == "rebalance" or weighting.method == "given":
        return planning.list_target(review, listed, members, dates)
    for name in set(review.held).difference(members):
        changes.remove(name, "members")
    for name in set(members).difference(review.held):
        changes.add(name, "members")
    return None
