"""From standard cells to the engine's rows, in an order that does not depend on the file's."""

from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal
from functools import lru_cache, partial
from itertools import compress
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray
from pydantic import TypeAdapter, ValidationError

from calc.errors import RecordError
from calc.inputs.fields import TableRow
from calc.inputs.members import Member, Members
from calc.inputs.prices import Closes, Fixing, FloatPrices, UnparsedCloses
from calc.inputs.records import parse_row
from indextick.files.problems import quoted
from indextick.files.tables.duplicates import data_columns
from indextick.files.tables.row_reporter import RowReporter

_NUMBERS = ("price", "volume", "ask")
# Equal cells share an object, which saves most of the memory of a long history.
_decimal = lru_cache(1 << 17)(Decimal)


def typed_rows(rows: pl.DataFrame, reporter: RowReporter) -> Iterator[TableRow]:
    table, names = reporter.table, data_columns(rows)
    order = [name for name in table.columns if name in names] + sorted(set(names) - set(table.columns))
    rows = rows.sort(order)
    for position, cells in enumerate(rows.select(order).iter_rows(named=True)):
        try:
            yield parse_row(table.name, cells)
        except RecordError as error:
            message = error.detail.rstrip(".") + "."
            if error.code == "missing_field":
                message += " Fill it in, or delete the row."
            reporter.report.error(reporter.problem(rows.row(position, named=True), error.column, message))


def check_range(rows: pl.DataFrame, column: str, reporter: RowReporter, least: float = 1e-59) -> pl.DataFrame:
    """Mark the rows whose number is not one that a price can be, without building a row for each."""
    number = rows[column].cast(pl.Float64, strict=False)
    is_bad = rows[column].is_not_null() & ~number.is_between(least, 1e18, closed="left").fill_null(False)
    bounds = f"{'above 0' if least else '0 or more'} and below 1e18"
    fault = f"is not {bounds}. Correct it, or empty the cell if there is no value."
    return reporter.mark(rows, is_bad, column, lambda row: f"{quoted(row[column])} {fault}", "bad_price")


def fixings(rows: pl.DataFrame) -> list[Fixing]:
    """The rows as fixings, unchecked: the ECB's history has 200,000, and their cells are checked by now."""
    rows = rows.sort(name for name in ("date", "pair", "fixing") if name in rows.columns)
    names = rows["fixing"] if "fixing" in rows.columns else [None] * rows.height
    days, pairs = _ObjectColumn(rows["date"], date.fromisoformat), _ObjectColumn(rows["pair"], str)
    cells = zip(days[:], pairs[:], _ObjectColumn(rows["rate"], Decimal)[:], names, strict=True)
    unchecked = Fixing.model_construct
    return [unchecked(date=day, pair=pair, rate=rate, fixing=name) for day, pair, rate, name in cells]


def members_by_list(rows: pl.DataFrame) -> list[Members] | None:
    """The rows as one `Members` a list, with each distinct cell checked once. None if any is bad or twice."""
    order = [name for name in Member.model_fields if name in rows.columns]
    checks = {name: TypeAdapter(Member.model_fields[name].rebuild_annotation()) for name in order}
    try:
        columns = {name: _ObjectColumn(rows[name], checks[name].validate_python) for name in order}
    except ValidationError:
        return None
    days, indices, names = columns["date"], columns["index"], columns["instrument"]
    lists = days.codes.astype(np.int64) * len(indices.distinct) + indices.codes
    places = np.lexsort((names.codes, lists))
    found = []
    for part in np.split(places, np.diff(lists[places]).nonzero()[0] + 1) if len(places) else ():
        if not np.diff(names.codes[part]).all():
            return None
        instruments = names[part]
        shares, weights = (
            {
                name: each
                for name, each in zip(instruments, columns[column][part], strict=True)
                if each is not None
            }
            if column in columns
            else {}
            for column in ("shares", "weight")
        )
        found.append(Members(days[part[:1]][0], indices[part[:1]][0], tuple(instruments), shares, weights))
    return found


def closes_by_date(rows: pl.DataFrame) -> list[Closes]:
    """The rows as one `Closes` a day, with one of any duplicates."""
    runs = rows["date"].rle().struct.unnest()
    if not runs["value"].is_sorted():
        days = pl.Enum(runs["value"].unique().sort())
        rows = rows[np.argsort(rows["date"].cast(days).to_physical().to_numpy(), kind="stable")]
        runs = rows["date"].rle().struct.unnest()
    ends = runs["len"].cum_sum().to_list()
    names, floats = _ObjectColumn(rows["instrument"], str), rows["price"].cast(pl.Float64).to_numpy()
    columns = [rows.get_column(name, default=None) for name in _NUMBERS]

    def parsed(day: date, span: slice) -> Closes:
        return Closes(
            day, *(_by_name(names[span], None if cells is None else cells[span]) for cells in columns)
        )

    spans = zip(map(date.fromisoformat, runs["value"]), map(slice, [0, *ends], ends), strict=True)
    return [
        UnparsedCloses(
            day, partial(parsed, day, span), FloatPrices(names.distinct, names.codes[span], floats[span])
        )
        for day, span in spans
    ]


def _by_name(names: list[str], cells: pl.Series | None) -> dict[str, Decimal]:
    if cells is None:
        return {}
    texts = cells.to_list()
    return dict(zip(compress(names, texts), map(_decimal, filter(None, texts)), strict=True))


class _ObjectColumn:
    """An object for each cell, which equal cells share. `codes` number them in the order of their texts."""

    def __init__(self, cells: pl.Series, make: Callable[[str], Any]) -> None:
        distinct = cells.unique().sort(nulls_last=True)
        codes = cells.cast(pl.Enum(distinct.drop_nulls())).to_physical()
        self.codes = codes.fill_null(len(distinct) - 1).to_numpy()
        self.distinct = tuple(map(make, distinct.to_list()))
        self._objects = np.array(self.distinct, object)

    def __getitem__(self, rows: slice | NDArray[np.intp]) -> list[Any]:
        objects: list[Any] = self._objects.take(self.codes[rows]).tolist()
        return objects
