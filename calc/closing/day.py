"""The life of an index: start, then open and close each calculation day.

Every function here is pure. It raises `DataError` where the index cannot go on.
"""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal

from calc.arithmetic import exact, round_half_up
from calc.book import Book
from calc.closing import continuity, derived_day
from calc.closing.family.family_step import FamilyStep
from calc.closing.family.series import blank_book, book_of, family_books, family_valuations
from calc.closing.family.state import FamilyState
from calc.closing.index_step import IndexStep
from calc.closing.state import IndexState, dump_state, load_state
from calc.definitions.definition import Definition
from calc.definitions.derived import DERIVED_FORMULAS
from calc.formulas.catalogue import FORMULAS
from calc.formulas.valuation import Valuation
from calc.market.market import Market
from calc.outputs import Output
from calc.review import reviewer
from calc.review.coming import ComingReview, coming_review
from calc.review.state import ReviewOutcome
from calc.target import Binding

__all__ = [
    "IndexState",
    "Step",
    "base_valuation",
    "books",
    "close_day",
    "dump_state",
    "load_state",
    "members",
    "open_day",
    "pro_forma",
    "series_of",
    "start",
    "valuation",
]


@dataclass(frozen=True, slots=True)
class Step:
    """The result of starting, opening or closing a day: the index's new state, and what it publishes."""

    state: IndexState
    outputs: tuple[Output, ...]
    binding: Binding = field(default_factory=dict)


@exact
def start(definition: Definition, market: Market) -> Step:
    """Close the base date."""
    if definition.derived:
        return Step(*derived_day.start(definition, market))
    day = definition.base_date
    outcome = reviewer.start(definition, market)
    assert outcome.target is not None
    run = IndexStep(definition, market, {}, (day, day, day))
    base_level = round_half_up(definition.base_level, definition.rounding.level)
    levels: dict[str, Decimal] = dict.fromkeys(definition.returns, base_level)
    family = _family(run, None)
    run.publish(levels)
    run.shared.outputs.extend(outcome.notices)
    run.shared.binding = outcome.binding
    run.series = {kind: run.formula.start(context, outcome.target) for kind, context in run.contexts.items()}
    run.publish_weights()
    if family:
        family.review(outcome, with_weights=True)
    return _result(run, family, IndexState(definition.formula, day, run.series, levels, outcome.state))


@exact
def open_day(definition: Definition, state: IndexState, market: Market, day: date) -> Step:
    """Apply the actions due since the last close, at that close's prices and fixings."""
    if state.opened or day <= state.day:
        raise ValueError(f"{definition.id} cannot open {day}: it is at {state.opened or state.day}")
    if definition.derived:
        return Step(*derived_day.open_day(definition, state, market, day))
    run = IndexStep(definition, market, state.series, (state.day, day, state.day))
    before, family = run.members(), _family(run, state)
    listed = run.apply_review(reviewer.before_open(definition, state.review, market, day, run.holdings()))
    if listed.target:
        run.check(continuity.check_close, state.series)
        if family:
            family.review_at_open(listed, continuity.check_close)
    review, staying, checked = listed.state, run.members(), run.series
    run.apply(run.formula.apply_departures)
    if family:
        family.apply_departures()
    if len(run.members()) < len(staying):
        replaced = run.apply_review(reviewer.at_open(definition, review, market, day, run.holdings()))
        review = replaced.state
        if replaced.target:
            run.check(continuity.check_open, checked)
            checked = run.series
            if family:
                family.review_at_open(replaced, continuity.check_open)
    run.apply(run.formula.open)
    run.check(continuity.check_open, checked)
    if family:
        family.open()
    changed = bool(listed.target) or _differ(before, run.members())
    return _result(
        run, family, IndexState(state.formula, state.day, run.series, state.levels, review, day, changed)
    )


@exact
def books(definition: Definition, state: IndexState) -> list[Book]:
    """The opened day's book of each series."""
    if definition.derived:
        return [derived_day.book(definition, state, _opened(state))]
    if state.family:
        return list(family_books(definition, state.series, state.family, state.day, _opened(state)))
    found = []
    for kind, series in zip(definition.returns, definition.series, strict=False):
        blank = blank_book(definition, _opened(state), series, state.levels[kind])
        found.append(book_of(definition, state.series[kind], blank, state.day))
    return found


@exact
def close_day(definition: Definition, state: IndexState, market: Market) -> Step:
    """Publish the opened day's levels, then make the changes that take effect after its close."""
    if definition.derived:
        return Step(*derived_day.close_day(definition, state, market, _opened(state)))
    day, (run, family) = _opened(state), _closed(definition, state, market)
    places = definition.rounding.level
    levels = {kind: round_half_up(run.formula.level(held), places) for kind, held in run.series.items()}
    run.publish(levels)
    if family:
        family.close()
    # What the close itself made a series bear is in its level already.
    run.shared.borne.clear()
    before, closed = run.members(), run.series
    run.apply(run.formula.after_close)
    run.check(continuity.check_close, closed)
    if family:
        family.after_close()
    settled = run.series
    outcome = run.apply_review(reviewer.at_close(definition, state.review, market, day, run.holdings()))
    if outcome.target:
        run.check(continuity.check_close, settled)
    if changed := bool(state.changed or outcome.target or _differ(before, run.members())):
        run.publish_weights()
    if family:
        family.review(outcome, with_weights=changed)
    return _result(run, family, IndexState(state.formula, day, run.series, levels, outcome.state))


@exact
def valuation(definition: Definition, state: IndexState, market: Market) -> dict[str, Valuation]:
    """How `close_day` values each series of an opened state."""
    if definition.derived:
        return {definition.id: derived_day.valuation(definition, state, market)}
    run, family = _closed(definition, state, market)
    if family:
        family.close()
        return dict(family_valuations(definition, run.series, family.state, market, run.days[:2]))
    return {each.series: run.formula.valuation(each, run.series[kind]) for kind, each in run.contexts.items()}


@exact
def base_valuation(definition: Definition, closed: IndexState, market: Market) -> dict[str, Valuation]:
    """The holdings that a close has set, which account for the level of each series that starts there."""
    if definition.derived:
        return valuation(definition, closed, market)
    days = closed.day, closed.day
    return dict(family_valuations(definition, closed.series, closed.family or FamilyState(), market, days))


@exact
def pro_forma(
    definition: Definition, closed: IndexState, market: Market
) -> tuple[ComingReview, IndexState] | None:
    """The review that has been announced, and the state that it would leave if it took effect now."""
    run = IndexStep(definition, market, closed.series, (closed.day, closed.day, closed.day))
    if (coming := coming_review(definition, closed.review, market, run.holdings())) is None:
        return None
    family = _family(run, closed)
    outcome = run.apply_review(ReviewOutcome(closed.review, coming.target))
    if family:
        family.review(outcome, with_weights=False)
    return coming, _result(run, family, replace(closed, series=run.series)).state


def series_of(definition: Definition, state: IndexState | None) -> tuple[str, ...]:
    """The definition's own series, and those of the sub-indices that have started."""
    family = state.family.as_defined(definition) if state and state.family else None
    started = (index for index, sub in family.subindices.items() if sub.levels) if family else ()
    return tuple(series for index in (definition.id, *started) for series in definition.series_of(index))


def members(state: IndexState) -> Collection[str]:
    if state.formula in DERIVED_FORMULAS:
        return ()
    return FORMULAS[state.formula].members(next(iter(state.series.values())))


def _closed(definition: Definition, state: IndexState, market: Market) -> tuple[IndexStep, FamilyStep | None]:
    day = _opened(state)
    run = IndexStep(definition, market, state.series, (state.day, day, day))
    family = _family(run, state)
    run.apply(run.formula.close)
    return run, family


def _family(run: IndexStep, state: IndexState | None) -> FamilyStep | None:
    if not (run.definition.currencies or run.definition.subindices):
        return None
    return FamilyStep(run, state.family, state.levels) if state else FamilyStep(run, None, {})


def _result(run: IndexStep, family: FamilyStep | None, state: IndexState) -> Step:
    return Step(
        replace(state, family=family.state) if family else state,
        tuple(run.shared.outputs),
        run.shared.binding,
    )


def _opened(state: IndexState) -> date:
    if state.opened is None:
        raise ValueError(f"no day has opened since {state.day}")
    return state.opened


def _differ(before: Collection[str], after: Collection[str]) -> bool:
    return before is not after and list(before) != list(after)
