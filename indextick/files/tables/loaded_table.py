"""A table that is held in memory, as all are but trades and spot rates."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from calc.inputs.actions import Action
from calc.inputs.prices import Fixing, to_tenor
from calc.inputs.records import Row, gather
from calc.market.market import Market
from indextick.files import limits
from indextick.files.cells.words import narrow
from indextick.files.problems import FileProblem, did_you_mean, quoted
from indextick.files.tables.duplicates import data_columns, without_duplicates
from indextick.files.tables.member_lists import ListBefore, whole_lists
from indextick.files.tables.row_reporter import Cells, RowReporter, good_rows
from indextick.files.tables.source_reader import SourceReader
from indextick.files.tables.sources import TableSource
from indextick.files.tables.typed_rows import (
    check_range,
    closes_by_date,
    fixings,
    members_by_list,
    typed_rows,
)
from indextick.files.tables.units import Instruments

_UNKNOWN_LISTED = 10
_UNKNOWN_MEANS = {"actions": "its actions change nothing", "members": "an index that holds it will stop"}


class LoadedTable:
    """One table from all its sources, as the engine's `rows`. It knows the file and line of each."""

    def __init__(
        self,
        sources: Sequence[TableSource],
        reporter: RowReporter,
        known: Instruments,
        redenominations: Sequence[Action] = (),
        list_before: ListBefore | None = None,
    ) -> None:
        self._reporter, self._list_before = reporter, list_before
        self._table = reporter.table
        self._keep = {source.name: source.options.duplicates for source in sources}
        self._cells = pl.DataFrame()
        self.rows: list[Row] = []
        readers = {source.name: SourceReader(source, reporter, known, redenominations) for source in sources}
        batches = self._within_limit(readers)
        self.with_action_columns = [name for name, reader in readers.items() if reader.has_action_columns]
        self.adjusted = [name for name, reader in readers.items() if reader.is_adjusted]
        if batches:
            self._build(self._with_values(pl.concat(batches, how="diagonal")))
            if known and "instrument" in self._cells.columns:
                self._warn_of_unknown(known)

    def locate(self, cells: Cells, column: str | None, message: str) -> FileProblem:
        """`message` at the first row that has `cells`, or else at the table."""
        tests = [pl.col(name) == str(cell) for name, cell in cells.items() if name in self._cells.columns]
        found = self._cells.filter(tests).head(1).to_dicts() if tests else []
        if found:
            return self._reporter.problem(found[0], column, message)
        return FileProblem(next(iter(self._keep)) if len(self._keep) == 1 else self._table.name, message)

    def _within_limit(self, readers: dict[str, SourceReader]) -> list[pl.DataFrame]:
        batches: list[pl.DataFrame] = []
        rows = 0
        for name, reader in readers.items():
            for batch in reader.batches():
                batches.append(batch)
                rows += batch.height
            if rows > limits.TABLE_ROWS:
                message = f"with it, {self._table.name} passes the limit of {limits.TABLE_ROWS:,} rows."
                self._reporter.report.error(FileProblem(name, f"{message} Cut it down."))
                return []
        return batches

    def _with_values(self, rows: pl.DataFrame) -> pl.DataFrame:
        column = self._table.value
        if not column or not rows[column].has_nulls():
            return rows
        empty = rows.filter(pl.col(column).is_null())
        message = f"rows without a {column} were left out: {empty.height:,}, from this one on."
        self._reporter.warn(empty.row(0, named=True), column, message)
        return rows.drop_nulls(column)

    def _build(self, rows: pl.DataFrame) -> None:
        if self._table.name == "closes":
            self._build_closes(rows)
        elif self._table.name == "fixings":
            self._build_fixings(good_rows(check_range(rows, "rate", self._reporter)))
        else:
            rows = self._amended(rows) if self._table.name == "actions" else self._spelt_one_way(rows)
            if self._table.name == "members":
                rows = whole_lists(rows, self._reporter, self._list_before)
                # Row by row is far slower, and only needed to say what is wrong.
                if lists := members_by_list(rows):
                    self._cells, self.rows = rows, [*lists]
                    return
            self._cells = without_duplicates(rows, self._reporter, self._keep)
            typed = gather(typed_rows(self._cells, self._reporter))
            # A cancellation withdraws its action wherever it stands in the file.
            self.rows = sorted(typed, key=lambda row: isinstance(row, Action) and row.type == "cancel")

    def _spelt_one_way(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Refuse an index spelt two ways. `Example` among `example` would quietly drop a row."""
        if "index" not in self._table.required:
            return rows
        usual: dict[str, str] = {}
        names = rows["index"].value_counts().sort("count", "index", descending=True)["index"]
        meant = {name: usual.setdefault(narrow(name).casefold().rstrip("."), name) for name in names}

        def explain(row: Cells) -> str:
            return f"{quoted(row['index'])} is {quoted(meant[row['index']])} in other rows. Spell it one way."

        others = [name for name, spelling in meant.items() if name != spelling]
        return good_rows(self._reporter.mark(rows, pl.col("index").is_in(others), "index", explain))

    def _build_fixings(self, rows: pl.DataFrame) -> None:
        if "tenor" not in rows.columns:
            self._cells = without_duplicates(rows, self._reporter, self._keep)
            self.rows = [*fixings(self._cells)]
            return
        # Spelt one way, so that two rates of one tenor are duplicates.
        tenors = {cell: to_tenor(cell) for cell in rows["tenor"].drop_nulls().unique()}
        rows = rows.with_columns(pl.col("tenor").replace_strict(tenors, default=None, return_dtype=pl.String))
        self._cells = without_duplicates(rows, self._reporter, self._keep)
        self.rows = gather(typed_rows(self._cells, self._reporter))
        market = Market()
        for row in self.rows:
            if isinstance(row, Fixing):
                market.add(row)
        for pair, name in list(market.forwards_as_fixings())[:1]:
            message = f"it makes {pair} a forward. Unless spot rates come too, indices close on it."
            self._reporter.report.warn(
                self.locate({"pair": pair} | ({"fixing": name} if name else {}), "tenor", message)
            )

    def _build_closes(self, rows: pl.DataFrame) -> None:
        for column in ("price", "ask", "volume"):
            if column in rows.columns:
                rows = check_range(
                    rows, column, self._reporter, **({"least": 0} if column == "volume" else {})
                )
        rows = good_rows(rows)
        closes = closes_by_date(rows)
        # Looking for duplicates costs as much as all the rest, so it waits until a count shows some.
        if any(np.bincount(day.as_floats().codes).max() > 1 for day in closes):
            rows = without_duplicates(rows, self._reporter, self._keep)
            closes = closes_by_date(rows)
        self.rows = [*closes]
        self._cells = rows.drop("price", "ask", "volume", "currency", strict=False)

    def _amended(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Keep the last of the actions with one id. Since order then matters, a warning says so."""
        is_repeat = ~pl.struct(data_columns(rows)).is_first_distinct()
        for row in rows.filter(is_repeat).iter_rows(named=True):
            message = "the row repeats an earlier one and counts once. If they are two, give each an id."
            self._reporter.warn(row, None, message)
        if "id" not in rows.columns:
            return rows
        has_id = pl.col("id").is_not_null() & (pl.col("type") != "cancel")
        is_amended = has_id & ~pl.when(has_id).then("id").is_last_distinct()
        for row in rows.filter(is_amended).iter_rows(named=True):
            message = f"a later row with the id {quoted(row['id'])} takes the place of this one."
            self._reporter.warn(row, "id", message)
        return rows.filter(~is_amended)

    def _warn_of_unknown(self, known: Instruments) -> None:
        names = self._cells["instrument"].unique(maintain_order=True).drop_nulls()
        unknown = [name for name in names if name not in known]
        effect = _UNKNOWN_MEANS.get(self._table.name, "no index can use its rows")
        for name in unknown[:_UNKNOWN_LISTED]:
            hint = did_you_mean(name, known) or " Add it there, or correct the name."
            message = f"{quoted(name)} is an unknown instrument: it is not in instruments, so {effect}.{hint}"
            self._reporter.report.warn(self.locate({"instrument": name}, "instrument", message))
        if more := unknown[_UNKNOWN_LISTED:]:
            message = f"{len(more):,} more instruments are unknown, from {quoted(more[0])} on."
            self._reporter.report.warn(self.locate({"instrument": more[0]}, "instrument", message))
