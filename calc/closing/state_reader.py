"""Reading an index's stored states so that they share as much as they did before they were stored."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from sys import intern
from typing import Any, NamedTuple, get_args, get_origin

from calc.closing.state import CLASSES, IndexState, load_state
from calc.formats.index_state import STATE_RECORDS
from calc.formats.record import Record


class _Table(NamedTuple):
    stored: dict[str, Any]
    read: dict[str, Any]


_EMPTY = _Table({}, {})


class StateReader:
    """Gives what `load_state` would, for the states of one index in turn.

    A series' table by member is mostly that of the return type before it, or of its own day before. What is
    the same is not parsed again, and stays one object.
    """

    def __init__(self) -> None:
        self._previous: dict[str, _Table] = {}
        self._by_series: dict[tuple[str, str], _Table] = {}
        self._formula = ""

    def read(self, stored: Mapping[str, Any]) -> IndexState:
        if not isinstance(series := stored.get("series"), dict):
            return load_state(stored)
        state = load_state({**stored, "series": {}})
        if state.formula != self._formula:
            self._formula, self._previous, self._by_series = state.formula, {}, {}
        return replace(state, series={kind: self._series(kind, each) for kind, each in series.items()})

    def _series(self, kind: str, stored: dict[str, Any]) -> Any:
        record, keys = _tables_of(self._formula)
        tables = {name: stored[key] for name, key in keys.items() if isinstance(stored.get(key), dict)}
        known = {name: self._nearest(kind, name, table) for name, table in tables.items()}
        new = {keys[name]: _new_rows(table, known[name].stored) for name, table in tables.items()}
        working, whole = record.read(stored | new).restored(CLASSES), {}
        for name, table in tables.items():
            whole[name] = _joined(table, known[name], getattr(working, name))
            self._previous[name] = self._by_series[kind, name] = _Table(table, whole[name])
        return replace(working, **whole)

    def _nearest(self, kind: str, name: str, table: dict[str, Any]) -> _Table:
        previous = self._previous.get(name, _EMPTY)
        return previous if previous.stored == table else self._by_series.get((kind, name), previous)


@cache
def _tables_of(formula: str) -> tuple[type[Record], dict[str, str]]:
    """The record of a formula's series, and the stored key of each of its tables."""
    _, record = get_args(STATE_RECORDS[formula].model_fields["series"].annotation)
    tables = ((name, at) for name, at in record.model_fields.items() if get_origin(at.annotation) is dict)
    return record, {name: field.alias or name for name, field in tables}


def _new_rows(table: dict[str, Any], known: dict[str, Any]) -> dict[str, Any]:
    return {} if table == known else {key: row for key, row in table.items() if known.get(key, ...) != row}


def _joined(table: dict[str, Any], known: _Table, new: dict[str, Any]) -> dict[str, Any]:
    if not new and table and list(table) == list(known.stored):
        return known.read
    return dict(zip(map(intern, table), map((known.read | new).__getitem__, table), strict=True))
