"""The columns of each output file, and the way between an output and its rows."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import astuple
from datetime import date
from decimal import Decimal
from itertools import groupby
from typing import Any

import orjson

from calc.arithmetic import plain
from calc.outputs import (
    Adjustment,
    Alert,
    Analytics,
    Composition,
    Factors,
    Level,
    Mover,
    Notice,
    Output,
    TickBatch,
)
from calc.times import format_time, parse_time
from streams.files.spreadsheet_text import defused

COLUMNS = {
    "levels": "date,index,level,flag,version",
    "settlements": "date,index,level,flag,version",
    "ticks": "time,index,seq,level,flag,representative,timezone",
    "compositions": "date,index,instrument,weight",
    "adjustments": "date,index,instrument,type,quantity,before,after,formula,inputs",
    "factors": "date,index,instrument,factor,value",
    "analytics": "date,index,instrument,accrued,yield,modified_duration,macaulay_duration,convexity,"
    "market_value,coupon",
    "notices": "time,index,kind,message,state,movers",
}

Rows = Iterable[list[Any]]


def rows_of(output: Output) -> tuple[str, list[list[str]]]:
    """The file that an output other than ticks goes to, and its rows there."""
    name, rows = _values(output)
    return name, [[_cell(value) for value in row] for row in rows]


def outputs_of(name: str, rows: Rows) -> Iterator[Output]:
    """The outputs that the rows of file `name` were written from."""
    return _READERS[name](rows)


def _values(output: Output) -> tuple[str, list[tuple[object, ...]]]:
    match output:
        case Level(day, index, level, flag, kind, version):
            return "levels" if kind == "close" else "settlements", [(day, index, level, flag, version)]
        case Composition(day, index, weights):
            return "compositions", [(day, index, *weight) for weight in weights.items()]
        case Adjustment(day, index, instrument, action, quantity, before, after, formula, inputs):
            terms = _json(dict(inputs))
            return "adjustments", [(day, index, instrument, action, quantity, before, after, formula, terms)]
        case Factors(day, index, instrument, values):
            return "factors", [(day, index, instrument, *value) for value in values.items()]
        case Analytics():
            return "analytics", [astuple(output)]
        case Notice(index, subject, message, time_ns):
            return "notices", [(format_time(time_ns), index, subject, message, "", "")]
        case Alert(time_ns, index, subject, message, state, movers):
            return "notices", [(format_time(time_ns), index, subject, message, state, _json(movers))]
    raise TypeError(f"{type(output).__name__} has no output file")


def _cell(value: object) -> str:
    if isinstance(value, str):
        return defused(value)
    if isinstance(value, Decimal):
        return plain(value)
    return "" if value is None else str(value)


def _json(value: Mapping[str, str] | tuple[Mover, ...]) -> str:
    return orjson.dumps(value).decode() if value else ""


def _number(cell: str) -> Decimal | None:
    return Decimal(cell) if cell else None


def _levels(rows: Rows, kind: Any = "close") -> Iterator[Output]:
    for day, index, level, flag, version in rows:
        yield Level(date.fromisoformat(day), index, Decimal(level), flag, kind, int(version))


def _ticks(rows: Rows) -> Iterator[Output]:
    for time, ticks in groupby(rows, key=lambda row: row[0]):
        _, indices, seqs, levels, flags, representative, timezones = map(list, zip(*ticks, strict=True))
        representative = [cell == "true" for cell in representative]
        yield TickBatch(
            parse_time(time), indices, [*map(int, seqs)], levels, flags, representative, timezones
        )


def _mappings(rows: Rows, build: Callable[..., Output]) -> Iterator[Output]:
    """Rows that differ only in their last two cells are one output, until a name comes round again."""
    for (day, *key), group in groupby(rows, key=lambda row: row[:-2]):
        values: dict[str, Decimal] = {}
        for *_, name, value in group:
            if name in values:
                yield build(date.fromisoformat(day), *key, values)
                values = {}
            values[name] = Decimal(value)
        yield build(date.fromisoformat(day), *key, values)


def _adjustments(rows: Rows) -> Iterator[Output]:
    for day, index, instrument, action, quantity, before, after, formula, inputs in rows:
        change = quantity, _number(before), _number(after), formula, orjson.loads(inputs or "{}")
        yield Adjustment(date.fromisoformat(day), index, instrument, action, *change)


def _analytics(rows: Rows) -> Iterator[Output]:
    for day, index, instrument, *measures in rows:
        yield Analytics(date.fromisoformat(day), index, instrument, *map(_number, measures))


def _notices(rows: Rows) -> Iterator[Output]:
    for time, index, kind, message, state, movers in rows:
        if state:
            moved = tuple(Mover(**mover) for mover in orjson.loads(movers or "[]"))
            yield Alert(parse_time(time), index, kind, message, state, moved)
        else:
            yield Notice(index, kind, message, parse_time(time))


_READERS: dict[str, Callable[[Rows], Iterator[Output]]] = {
    "levels": _levels,
    "settlements": lambda rows: _levels(rows, "settlement"),
    "ticks": _ticks,
    "compositions": lambda rows: _mappings(rows, Composition),
    "adjustments": _adjustments,
    "factors": lambda rows: _mappings(rows, Factors),
    "analytics": _analytics,
    "notices": _notices,
}
