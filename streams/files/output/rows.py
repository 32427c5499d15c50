"""The columns of each output file, and the rows that an output has there."""

from collections.abc import Mapping
from dataclasses import astuple
from decimal import Decimal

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
)
from calc.times import format_time
from streams.files.output.spreadsheet_text import defused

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


def rows_of(output: Output) -> tuple[str, list[list[str]]]:
    """The file that an output other than ticks goes to, and its rows there."""
    name, rows = _values(output)
    return name, [[_cell(value) for value in row] for row in rows]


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
