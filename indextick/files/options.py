"""The reading options: the encoding, number and date formats, and column names of data files."""

import codecs
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal, Self, get_args

from calc.errors import IndexTickError
from indextick.files.problems import did_you_mean, quoted
from indextick.files.python_values import as_cell

DecimalName = Literal["point", "comma"]
Order = Literal["dmy", "mdy", "ymd"]
Keep = Literal["first", "last"]
ByColumn = Mapping[str, Mapping[str, str]]

_CHOICES = {"decimal": get_args(DecimalName), "date_order": get_args(Order), "duplicates": get_args(Keep)}


class OptionError(IndexTickError, ValueError):
    """The reading option `key` has a value that it cannot have. `reason` is the message without the key."""

    def __init__(self, reason: str, key: str | None = None) -> None:
        super().__init__(f"{key}: {reason}" if key else reason, "bad_option", key=key)
        self.reason = reason


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """How data files are written, where they do not show it themselves. With `None`, a file must show it.

    `column` gives the heading that holds a column, and `fill` the value of a column that a file lacks. Both
    go by table, then column: `{"members": {"index": "example"}}`.
    """

    encoding: str | None = None
    decimal: DecimalName | None = None
    date_order: Order | None = None
    timezone: str | None = None
    fx_base: str | None = None
    sheet: str | None = None
    duplicates: Keep | None = None
    column: ByColumn = field(default_factory=dict)
    fill: ByColumn = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name in ("column", "fill"):
            object.__setattr__(self, name, _as_texts(getattr(self, name)))
        for name, value in self.given().items():
            try:
                _check(name, value)
            except ValueError as error:
                raise OptionError(str(error), name) from None

    def given(self) -> dict[str, Any]:
        values = {option.name: getattr(self, option.name) for option in fields(self)}
        return {name: value for name, value in values.items() if value not in (None, {})}

    def without(self, table: str) -> Self:
        column, fill = (
            {name: x for name, x in of.items() if name != table} for of in (self.column, self.fill)
        )
        return replace(self, column=column, fill=fill)

    def over(self, others: Self) -> Self:
        """These options, and `others` where these say nothing."""
        column, fill = _merged(others.column, self.column), _merged(others.fill, self.fill)
        return replace(replace(others, **self.given()), column=column, fill=fill)


def _as_texts(value: object) -> object:
    """A number or a date may stand for its text, in TOML as in Python."""
    if isinstance(value, Mapping):
        return {key: _as_texts(item) for key, item in value.items()}
    return as_cell(value)


def _merged(under: ByColumn, over: ByColumn) -> ByColumn:
    return {table: {**under.get(table, {}), **over.get(table, {})} for table in (*under, *over)}


def _check(name: str, value: object) -> None:
    # Imported here because they load pydantic, which `--help` does without.
    from calc.inputs.fields import to_currency, to_timezone

    if name in ("column", "fill"):
        _check_by_column(value)
    elif not isinstance(value, str):
        raise ValueError("write it as text, in quotes")
    elif name in _CHOICES and value not in _CHOICES[name]:
        raise ValueError(f"{quoted(value)} is not one of {', '.join(_CHOICES[name])}")
    elif name == "encoding":
        _check_encoding(value)
    elif name == "timezone":
        to_timezone(value)
    elif name == "fx_base":
        to_currency(value)


def _check_encoding(name: str) -> None:
    try:
        "a".encode(name)
        codecs.getincrementaldecoder(name)
    except (LookupError, ValueError):
        raise ValueError(f"{quoted(name)} is not an encoding such as utf-8, cp1252 or cp932") from None


def _check_by_column(tables: object) -> None:
    from indextick.files.schema import LEVELS, TABLES

    if not isinstance(tables, Mapping) or not all(isinstance(of, Mapping) for of in tables.values()):
        raise ValueError("name the table and the column, as in members.index")
    for name, columns in tables.items():
        if not (table := LEVELS if name == LEVELS.name else TABLES.get(name)):
            raise ValueError(f"there is no table {quoted(name)}.{did_you_mean(name, TABLES)}")
        known = table.columns
        for column, text in columns.items():
            if column not in known and not table.takes_attributes:
                raise ValueError(f"{name} has no column {quoted(column)}.{did_you_mean(column, known)}")
            if not isinstance(text, str) or not text.strip():
                raise ValueError(f"give {name}.{column:.60} a text")
