"""All that an index carries from one day to the next."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Any

from pydantic import TypeAdapter

from calc.arithmetic import plain
from calc.formulas.catalogue import FORMULAS
from calc.review.state import ReviewState


@dataclass(frozen=True, slots=True)
class IndexState:
    """`day` is the last closed day, and `opened` the day that has opened since, if one has.

    `series` holds the formula's state and `levels` the last published close, by return type. `changed` says
    that members came or went at the open.
    """

    formula: str
    day: date
    series: Mapping[str, Any]
    levels: Mapping[str, Decimal]
    review: ReviewState
    opened: date | None = None
    changed: bool = False


def dump_state(state: IndexState) -> dict[str, Any]:
    """The state as JSON values. Numbers are text, so that no digit is lost."""
    adapter = _adapter(state.formula)
    return {
        "formula": state.formula,
        "day": state.day.isoformat(),
        "series": {kind: adapter.dump_python(held, mode="json") for kind, held in state.series.items()},
        "levels": {kind: plain(level) for kind, level in state.levels.items()},
        "review": state.review.model_dump(mode="json"),
        "opened": state.opened.isoformat() if state.opened else None,
        "changed": state.changed,
    }


def load_state(record: Mapping[str, Any]) -> IndexState:
    adapter = _adapter(record["formula"])
    return IndexState(
        record["formula"],
        date.fromisoformat(record["day"]),
        {kind: adapter.validate_python(held) for kind, held in record["series"].items()},
        {kind: Decimal(level) for kind, level in record["levels"].items()},
        ReviewState.model_validate(record["review"]),
        date.fromisoformat(record["opened"]) if record["opened"] else None,
        record["changed"],
    )


@cache
def _adapter(formula: str) -> TypeAdapter[Any]:
    return TypeAdapter(FORMULAS[formula].state_type)
