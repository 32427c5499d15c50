"""Notice of the actions to come (Solactive UCITS guideline, 4.3; B-BRE guideline, 2.3; RX guide, 3.6)."""

from calc.closing.day import members
from calc.closing.session import shown
from calc.closing.state import IndexState
from calc.definitions.definition import Definition
from calc.inputs.actions import Action
from calc.market.calendars import business_calendar
from calc.market.market import Market
from calc.outputs import Notice

_TERMS = ("amount", "currency", "new", "old", "price", "other")


def announcements(definition: Definition, state: IndexState, market: Market) -> list[Notice]:
    """The members' actions that apply `actions.notice_days` business days after the last close.

    They depend on which later rows have arrived, so unlike a close they cannot be recomputed.
    """
    if not definition.actions.notice_days:
        return []
    calendar, held = business_calendar(definition, market), members(state)
    eve = calendar.shift(state.day, definition.actions.notice_days - 1)
    due = market.actions.due(eve, calendar.next(eve))
    coming = [action for name in sorted(filter(held.__contains__, due)) for action in due[name]]
    return [Notice(definition.id, "announcement", _described(action)) for action in coming]


def _described(action: Action) -> str:
    terms = [f"{name} {shown(value)}" for name in _TERMS if (value := getattr(action, name)) is not None]
    return f"{action.type} of {action.instrument} on {action.ex_date}" + (
        f": {', '.join(terms)}" if terms else ""
    )
