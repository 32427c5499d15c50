"""An index's entries in the directory."""

from contextlib import suppress
from datetime import date, timedelta

from calc.closing.day import members
from calc.engine.outbox import publication_ns
from calc.engine.run import IndexRun
from calc.engine.versions import version_of
from calc.errors import DataError
from calc.inputs.actions import Action
from calc.inputs.records import to_record
from calc.intraday.window import timezone_of
from calc.market.market import Market
from calc.outputs import Listing, Upcoming
from calc.review.reviewer import upcoming

_ACTIONS_AHEAD = timedelta(days=45)
_MOST_SHOWN = 50


def listings(run: IndexRun, market: Market, next_day: date | None) -> list[Listing]:
    definition = run.versions.on(next_day or date.max)
    due_ns, coming, version = 0, [], version_of(definition)
    # Whatever is missing here stops the index with its own alert.
    with suppress(DataError):
        due_ns = publication_ns(definition, market, next_day) if next_day else 0
        if run.closed and next_day:
            today, held = run.closed.day, set(members(run.closed))
            actions = market.actions.between(today, today + _ACTIONS_AHEAD)
            coming += [_action(action) for action in actions if action.instrument in held][:_MOST_SHOWN]
            for review in upcoming(definition, market, today):
                dates = (review.selection, "selection"), (review.rebalance, "rebalance")
                coming += [Upcoming(day, kind, detail=review.kind) for day, kind in dates if day > today]
    return [
        Listing(
            index=series,
            definition=definition.id,
            name=definition.name,
            formula=definition.formula,
            currency=definition.currency,
            decimals=definition.rounding.level,
            timezone=timezone_of(definition),
            every=definition.intraday.every if definition.intraday else "",
            identifiers=definition.identifiers.get(kind, {}),
            base_date=definition.base_date,
            end_date=definition.end_date,
            version=version,
            close_due_ns=due_ns,
            upcoming=tuple(sorted(coming, key=lambda item: item.date)),
        )
        for kind, series in zip(definition.returns, definition.series, strict=True)
    ]


def _action(action: Action) -> Upcoming:
    named = ("table", "ex_date", "instrument", "type", "id")
    terms = ", ".join(f"{name} {value}" for name, value in to_record(action).items() if name not in named)
    return Upcoming(action.ex_date, action.type, action.instrument, terms)
