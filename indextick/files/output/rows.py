"""The columns of each output file, and the lines that an output has there."""

from collections.abc import Mapping
from decimal import Decimal
from functools import lru_cache

import orjson

from calc.arithmetic import plain
from calc.formats.outputs import MoverRecord
from calc.outputs import (
    Adjustment,
    Alert,
    Analytics,
    Composition,
    Factors,
    Level,
    Notice,
    Output,
)
from calc.times import format_time
from indextick.files.output.spreadsheet_text import escape_formulas

COLUMNS = {
    "levels": "date,index,level,flag,version",
    "settlements": "date,index,level,flag,version",
    "ticks": "time,index,seq,level,flag,representative,timezone",
    "compositions": "date,index,instrument,weight",
    "adjustments": "date,index,instrument,type,quantity,before,after,formula,inputs",
    "factors": "date,index,instrument,factor,value",
    "analytics": "date,index,instrument,accrued,yield,modified_duration,macaulay_duration,convexity,"
    "market_value,coupon",
    "notices": "time,index,kind,message,state,movers,code,values",
}


def lines_of(output: Output) -> tuple[str, list[str]]:
    """The file that an output other than ticks goes to, and its lines there."""
    match output:
        case Level(day, index, level, flag, kind, version):
            line = f"{day},{_text(index)},{level:f},{flag},{version}\n"
            return "levels" if kind == "close" else "settlements", [line]
        case Composition(day, index, weights):
            return "compositions", _table((day, index), weights)
        case Adjustment(day, index, instrument, action, quantity, before, after, formula, inputs):
            change = quantity, before, after, formula, _json(dict(inputs))
            return "adjustments", [_line(day, index, instrument, action, *change)]
        case Factors(day, index, instrument, values):
            return "factors", _table((day, index, instrument), values)
        case Analytics(day, index, instrument, accrued, yield_, modified, macaulay, convexity, value, coupon):
            measures = accrued, yield_, modified, macaulay, convexity, value, coupon
            return "analytics", [_line(day, index, instrument, *measures)]
        case Notice(index, subject, message, code, values, time_ns):
            return "notices", [
                _line(format_time(time_ns), index, subject, message, "", "", code, _json(values))
            ]
        case Alert(time_ns, index, subject, message, code, values, state, movers):
            details = state, _json([MoverRecord.of(mover).written() for mover in movers]), code, _json(values)
            return "notices", [_line(format_time(time_ns), index, subject, message, *details)]
    raise TypeError(f"{type(output).__name__} has no output file")


def _table(lead: tuple[object, ...], numbers: Mapping[str, Decimal]) -> list[str]:
    start = ",".join(map(_cell, lead))
    return [f"{start},{_text(name)},{number:f}\n" for name, number in numbers.items()]


def _line(*values: object) -> str:
    return ",".join(map(_cell, values)) + "\n"


def _cell(value: object) -> str:
    if isinstance(value, str):
        return _text(value)
    if isinstance(value, Decimal):
        return plain(value)
    return "" if value is None else str(value)


@lru_cache(maxsize=1 << 14)
def _text(text: str) -> str:
    cell = escape_formulas(text)
    return '"' + cell.replace('"', '""') + '"' if any(mark in cell for mark in ',"\n\r') else cell


def _json(value: object) -> str:
    return orjson.dumps(value).decode() if value else ""
