"""What tells clients of an index's next day: its entries in the directory, and previews of its books."""

from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from datetime import date, timedelta
from functools import cache
from itertools import chain, repeat
from operator import attrgetter
from weakref import WeakKeyDictionary

from calc.closing.day import books, members, open_day
from calc.closing.family.state import FamilyState
from calc.definitions.definition import Definition
from calc.engine.eod.pending_levels import publication_ns
from calc.engine.eod.run import IndexRun
from calc.engine.eod.transition import FAILURES, StepInputs
from calc.errors import DataError
from calc.inputs.actions import Action
from calc.inputs.records import to_record
from calc.intraday.window import closing_ns, rollover_of, tickers_of, timezone_of, window_of
from calc.market.market import Market
from calc.outputs import Listing, Published, PublishedBook, Upcoming
from calc.review.reviewer import upcoming

_ACTIONS_AHEAD = timedelta(days=45)
_MOST_SHOWN = 50


class _ComingActions:
    """The actions to come, sorted out and described once for all indices."""

    def __init__(self, actions: list[Action]) -> None:
        self._described = cache(lambda position: _action(actions[position]))
        self._positions: dict[str, list[int]] = defaultdict(list)
        for position, action in enumerate(actions):
            self._positions[action.instrument].append(position)

    def first_of(self, instruments: Iterable[str]) -> list[Upcoming]:
        positions = sorted(chain.from_iterable(map(self._positions.get, instruments, repeat(()))))
        return list(map(self._described, positions[:_MOST_SHOWN]))


_NO_ACTIONS = _ComingActions([])

# The log answers `due` with the same object until an action changes, which tells when to sort them again.
_coming: WeakKeyDictionary[Market, tuple[object, _ComingActions]] = WeakKeyDictionary()


def directory_update(run: IndexRun, inputs: StepInputs, preview: bool) -> list[Published]:
    """The directory entries and, with `preview`, the next day's books as they stand, unless that is over."""
    if not inputs.serving:
        return []
    day: date | None = None if run.closed else run.versions.newest.base_date
    if run.closed:
        with suppress(DataError):
            day = run.last_day if run.opened else run.day_after(run.closed.day, inputs.market, inputs.now_ns)
        if preview and day and closing_ns(run.versions.on(day), day, inputs.market) <= inputs.horizon_ns:
            return []
    outputs: list[Published] = [*listings(run, inputs.market, day)]
    if preview and run.closed and day:
        definition = run.versions.on(day)
        # What fails here fails again at the cut-off, with an alert, unless it is put right overnight.
        with suppress(*FAILURES):
            window = window_of(definition, day, inputs.market)
            for book in books(definition, open_day(definition, run.closed, inputs.market, day).state):
                packed = bytes(inputs.packer.pack(book, window))
                outputs.append(PublishedBook(day, book.index, "preview", inputs.offset, packed))
    return outputs


def listings(run: IndexRun, market: Market, next_day: date | None) -> list[Listing]:
    """One for each series. One that a new version drops gets its last close as its `end_date`."""
    definition, closed = run.versions.on(next_day or date.max), run.closed
    found = _listings(run, definition, market, next_day)
    if closed and closed.family and (before := run.versions.on(closed.day)) is not definition:
        going_on = {listing.index for listing in found}
        ended = (each for each in _listings(run, before, market, None) if each.index not in going_on)
        found += [replace(each, end_date=closed.day) for each in ended]
    return found


def _listings(run: IndexRun, definition: Definition, market: Market, next_day: date | None) -> list[Listing]:
    closed, due_ns, actions, reviews = run.closed, 0, _NO_ACTIONS, []
    # Whatever is missing here stops the index with its own alert.
    with suppress(DataError):
        due_ns = publication_ns(definition, market, next_day) if next_day else 0
        if closed and next_day:
            actions = _coming_actions(market, closed.day)
            for review in upcoming(definition, market, closed.day):
                dates = (review.selection, "selection"), (review.rebalance, "rebalance")
                reviews += [
                    Upcoming(day, kind, detail=review.kind) for day, kind in dates if day > closed.day
                ]
    indices = [(definition.id, definition.name, definition.base_date, members(closed) if closed else ())]
    family = closed.family.as_defined(definition) if closed and closed.family else FamilyState()
    for index, sub in family.subindices.items():
        if sub.base_date:
            indices.append((index, definition.name_of(sub.table, sub.values), sub.base_date, sub.members))
    # A derived index keeps the hours of what it ticks with.
    clock = next(iter(tickers_of(definition, next_day or date.max, market, any_day=True)), definition)
    version, found = run.versions.fingerprint(definition), []
    for index, name, base_date, held in indices:
        coming = tuple(sorted([*actions.first_of(held), *reviews], key=attrgetter("date")))
        found += [
            Listing(
                index=series,
                definition=definition.id,
                name=name,
                formula=definition.formula,
                currency=definition.currency_of(series),
                decimals=definition.rounding.level,
                timezone=timezone_of(clock),
                every=clock.intraday.every if clock.intraday else "",
                identifiers=definition.identifiers_of(series),
                base_date=max(base_date, family.base_dates.get(definition.currency_of(series), base_date)),
                end_date=definition.end_date,
                definition_version=version,
                close_due_ns=due_ns,
                upcoming=coming,
                rollover=rollover_of(clock),
            )
            for series in definition.series_of(index)
        ]
    return found


def _coming_actions(market: Market, today: date) -> _ComingActions:
    span = today, today + _ACTIONS_AHEAD
    due, known = market.actions.due(*span), _coming.get(market)
    if known is None or known[0] is not due:
        known = _coming[market] = due, _ComingActions(market.actions.between(*span))
    return known[1]


def _action(action: Action) -> Upcoming:
    named = ("table", "ex_date", "instrument", "type", "id")
    terms = ", ".join(f"{name} {value}" for name, value in to_record(action).items() if name not in named)
    return Upcoming(action.ex_date, action.type, action.instrument, terms)
