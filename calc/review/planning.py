"""A full review in its three steps: choose the members, fix their weights, put both into effect."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal

from calc.arithmetic import ONE, round_half_up
from calc.attributes import MissingData
from calc.inputs.members import Members
from calc.review.capping import Weights, normalised, percent, total
from calc.review.context import ReviewContext, entrants_and_leavers, name_list, turnover
from calc.review.conversions import conversions, converted_plan
from calc.review.exits import failing_members, reserves
from calc.review.pro_forma import pro_forma_shares, rescaled
from calc.review.schedule import ReviewDates
from calc.review.selection import Ranking, SelectionResult, reserves_to_add, select
from calc.review.state import ReviewPlan
from calc.review.universe import decisions, excluded, untradable_reason
from calc.review.weighting import WeightingResult, weigh
from calc.target import Target

_LOOSE_SUM = Decimal("0.001")


def choose_members(review: ReviewContext, dates: ReviewDates) -> SelectionResult:
    screener = review.screener(dates.selection, effective=dates.rebalance)
    last = review.state.ranking
    if dates.kind == "reconstitution" or not last.order:
        return select(screener)
    day, barred = dates.selection, excluded(review.definition, review.market, dates.selection)
    verdicts = {name: barred.get(name) or review.departure_reason(name, day) for name in review.staying}
    reasons = {name: str(verdict) for name, verdict in verdicts.items() if verdict}
    staying = sorted(set(review.staying) - set(reasons))
    members = {*staying, *reserves_to_add(screener, last, staying, reserves(review, last, day))}
    ranked = [name for name in last.order if name in members]
    return SelectionResult(replace(last, chosen=(*ranked, *sorted(members - set(ranked)))), reasons=reasons)


def advance_plan(review: ReviewContext, dates: ReviewDates, plan: ReviewPlan | None) -> ReviewPlan:
    """Take the steps of a rule-based review whose dates have come, and announce them."""
    effective = dates.rebalance
    if plan is None:
        plan, choice = new_plan(review, dates)
        if review.day < effective or review.held:
            summary = turnover(review.held, plan.members)
            values = entrants_and_leavers(review.held, plan.members)
            message = f"Review of {plan.selected_on}, from the close of {effective}: {summary}"
            review.announce(message, "review_selected", date=effective, selected=plan.selected_on, **values)
        if leavers := sorted(choice.reasons.keys() & set(review.held)):
            reasons = name_list(f"{name} ({choice.reasons[name]})" for name in leavers)
            message = f"Leaving at the close of {effective}: {reasons}."
            review.announce(message, "review_leavers", date=effective, instruments=leavers)
    if plan.target is None and dates.weighting <= review.day:
        day = review.day if dates.weighting == effective else max(dates.weighting, plan.selected_on)
        plan = follow_conversions(review, plan, day)
        members = remaining_members(review, plan, day)
        plan = replace(plan, target=weigh_members(review, members, day, effective).target)
        if added := [name for name in members if name not in plan.members]:
            plan = replace(plan, members=(*plan.members, *added))
            message = f"The review of {effective} takes the reserves {name_list(added)}."
            review.announce(message, "reserves_added", date=effective, instruments=added)
    return plan


def new_plan(review: ReviewContext, dates: ReviewDates) -> tuple[ReviewPlan, SelectionResult]:
    """Select a review's members: on the base date, if the data does not reach an earlier selection day."""
    try:
        choice = choose_members(review, dates)
    except MissingData as gap:
        base_date = review.definition.base_date
        if not dates.selection < base_date <= review.day:
            raise
        dates = replace(dates, selection=base_date)
        choice = choose_members(review, dates)
        message = f"The review of {dates.rebalance} selects on the base date, because {gap}."
        review.notice("fallback", message, "selected_on_base_date", date=dates.rebalance)
    ranking = choice.ranking if dates.kind == "reconstitution" or not review.state.ranking.order else None
    return ReviewPlan(dates.rebalance, dates.selection, choice.ranking.chosen, ranking), choice


def follow_conversions(review: ReviewContext, plan: ReviewPlan, day: date) -> ReviewPlan:
    """The plan with each chosen company in the class of shares that it has on `day`."""
    since = plan.target.weighting_date if plan.target else plan.selected_on
    for action in conversions(review, since, day):
        # Until weights are fixed, a class that merges into another chosen one leaves its place to a reserve.
        if action.instrument in plan.members and (plan.target or action.other not in plan.members):
            alone = replace(plan, members=(action.instrument,))
            if not dropouts(review, alone, action.ex_date - timedelta(days=1)):
                plan = converted_plan(review, plan, action)
    return plan


def remaining_members(review: ReviewContext, plan: ReviewPlan, day: date) -> list[str]:
    """Those chosen who are still there on `day`, and reserves in the places of the others."""
    gone = dropouts(review, plan, day)
    members = [name for name in plan.members if name not in gone]
    if not gone or plan.ranking is None:
        return members
    waiting = tuple(name for name in plan.ranking.order if name not in plan.members)
    gone = dropouts(review, replace(plan, members=waiting), day)
    reserve = [name for name in waiting if name not in gone]
    return members + reserves_to_add(review.screener(day), plan.ranking, members, reserve)


def dropouts(review: ReviewContext, plan: ReviewPlan, day: date) -> dict[str, str]:
    """Those chosen who have dropped out between the selection and `day`, and why."""
    if day <= plan.selected_on:
        return {}
    reasons = {name: why for name in plan.members if (why := review.departure_reason(name, day))}
    for name in sorted(set(plan.members).difference(review.held, reasons)):
        if halt := untradable_reason(review.definition, review.market, name, day):
            reasons[name] = halt
    failing = failing_members(review.screener(day), plan.members, plan.selected_on)
    reasons |= {name: reason for name, (_, reason) in failing.items()}
    for row in decisions(review.definition, review.market, plan.selected_on, day):
        if row.decision in ("remove", "replace", "exclude") and row.instrument in plan.members:
            reasons[row.instrument] = f"{row.decision} by {row.operator}"
    return reasons


def weigh_members(
    review: ReviewContext, members: Sequence[str], day: date, effective: date, listed: Members | None = None
) -> WeightingResult:
    """Weigh on `day`, and report what gave way."""
    screener = review.screener(day, members, effective)
    reason = "rebalance" if review.held else "base"
    try:
        result = weigh(screener, members, reason, listed)
    except MissingData as gap:
        base_date = review.definition.base_date
        if not day < base_date <= review.day:
            raise
        message = f"The review of {effective} weighs on the base date, because {gap}."
        review.notice("fallback", message, "weighed_on_base_date", date=effective)
        return weigh_members(review, members, base_date, effective, listed)
    held_down = review.binding[effective] = {}
    for name, limits in result.stages.binding.items():
        for limit in limits:
            held_down.setdefault(limit, []).append(name)
    for limit, why in result.stages.waived.items():
        message = f"In the weights of {day} the {limit} limit gives way, because {why}."
        review.notice("limit", message, "limit_waived", date=day, limit=limit)
    for limit, names in result.stages.unclassified.items():
        column = review.definition.weighting.limits[limit].each
        message = f"In the weights of {day} the {limit} limit passes over {name_list(names)}: no {column}."
        review.notice("limit", message, "limit_without_value", date=day, limit=limit, instruments=names)
    if not all(result.stages.final.values()):
        names = [name for name, weight in result.stages.final.items() if not weight]
        message = f"In the weights of {day} the limits leave nothing for {name_list(names)}."
        review.notice("limit", message, "limits_leave_no_weight", date=day, instruments=names)
    if day < effective and review.day < effective:
        _announce_weights(review, result.stages.final, day, effective)
    return result


def _announce_weights(review: ReviewContext, weights: Weights, day: date, effective: date) -> None:
    names = sorted(weights, key=lambda name: (-weights[name], name))
    rounded = [round_half_up(weights[name], 6) for name in names]
    listed = name_list(f"{name} {percent(weight)}" for name, weight in zip(names, rounded, strict=True))
    message = f"Weights of {day}, from the close of {effective}: {listed}."
    values = {"instruments": names, "weights_percent": [weight * 100 for weight in rounded]}
    review.announce(message, "review_weights", date=effective, weighting_date=day, **values)


def plan_target(review: ReviewContext, plan: ReviewPlan) -> Target:
    assert plan.target is not None
    gone = dropouts(review, plan, review.day)
    for name, reason in sorted(gone.items()):
        message = f"{name} is left out of the review of {plan.rebalance}: {reason}."
        review.announce(message, "left_out_of_review", instrument=name, date=plan.rebalance)
    return put_into_effect(review, plan.target, gone, plan.ranking)


def list_target(
    review: ReviewContext, listed: Members, members: Sequence[str], dates: ReviewDates | None
) -> Target:
    """A full rebalance to given members. A list's shares are those of its date, and its weights today's."""
    method, day = review.definition.weighting.method, review.day
    if review.after < listed.date or not review.held:
        _check_numbers(review, listed)
    if dates and (early := list_weighting_day(method, dates, listed)) < dates.rebalance:
        try:
            return put_into_effect(review, weigh_members(review, members, early, day).target)
        except MissingData as gap:
            # A list may well name a share that had no data when the schedule weighs.
            message = f"The list is weighed on {day}, because {gap}."
            review.notice("fallback", message, "list_weighed_later", date=day)
    if listed.shares and listed.date < day:
        listed = replace(listed, shares=pro_forma_shares(review.screener(listed.date), listed.shares, day))
    return put_into_effect(review, weigh_members(review, members, day, day, listed).target)


def list_weighting_day(method: str, dates: ReviewDates, listed: Members) -> date:
    """The day on which a list is weighed: the schedule's, but for bonds not before the list's own date."""
    if method == "given":
        return dates.rebalance
    return max(dates.weighting, listed.date) if method == "market_value" else dates.weighting


def _check_numbers(review: ReviewContext, listed: Members) -> None:
    method, whole = review.definition.weighting.method, total(listed.weights, listed.weights)
    if method != "given" and (listed.shares or listed.weights):
        message = f"The numbers in the list of {listed.date} are not used: the weighting is {method}."
        review.notice("fallback", message, "list_numbers_unused", date=listed.date, method=method)
    elif listed.weights and not listed.shares and min(abs(whole - 1), abs(whole - 100) / 100) > _LOOSE_SUM:
        message = f"The weights of {listed.date} add up to {whole}, and are scaled to 1."
        review.notice("fallback", message, "list_weights_scaled", date=listed.date, total=whole)


def put_into_effect(
    review: ReviewContext, target: Target, gone: Collection[str] = (), ranking: Ranking | None = None
) -> Target:
    """Bring a target to today's share counts, and start the period between two reviews afresh."""
    shares, weights = dict(target.shares), dict(target.weights)
    for name in gone:
        shares.pop(name, None)
        weights.pop(name, None)
    if not shares and not weights:
        raise review.no_member_left()
    parts = {name: part for name, part in target.parts.items() if name in shares}
    target = replace(target, shares=shares, weights=normalised(weights) if gone else weights, parts=parts)
    if target.weighting_date < review.day and review.definition.weighting.method != "price":
        then = review.screener(target.weighting_date)
        target = rescaled(target, pro_forma_shares(then, dict.fromkeys(shares, ONE), review.day))
    schedule = review.definition.schedule
    monthly = schedule is not None and bool(schedule.free_float_months)
    free_floats = {name: part.free_float for name, part in parts.items()} if monthly else {}
    review.update(ranking=ranking or review.state.ranking, free_floats=free_floats, cuts=(), removed=())
    return target
