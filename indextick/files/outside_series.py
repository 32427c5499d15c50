"""Someone else's levels and members, read as leniently as a data folder's tables are."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

import polars as pl

from indextick.files.options import ReadOptions
from indextick.files.problems import FileProblem, FolderError, ProblemReport, quoted
from indextick.files.schema import LEVELS, TABLES, CellType, Column, TableSchema
from indextick.files.tables.duplicates import without_duplicates
from indextick.files.tables.row_reporter import RowReporter, good_rows
from indextick.files.tables.source_reader import SourceReader
from indextick.files.tables.sources import TableSource, files_in, stem_of
from indextick.files.tables.typed_rows import check_range

_CLOSES, _MEMBERS = TABLES["closes"].columns, TABLES["members"].columns
# Under the name of that table, it gets the layouts of funds' and providers' files.
MEMBERS = replace(
    TABLES["members"],
    optional=[
        replace(_MEMBERS["shares"], synonyms=f"{_MEMBERS['shares'].synonyms} sharesoutstanding"),
        Column("index_shares", CellType.COUNT),
        _MEMBERS["weight"],
        _CLOSES["price"],
        Column("rate", CellType.NUMBER, "fxrate exchangerate fx"),
    ],
)


def read_levels(given: object, options: ReadOptions, report: ProblemReport) -> pl.DataFrame:
    """`date`, `index`, and `level` as text, so that its decimals can be counted."""
    rows = _read(LEVELS, given, options, report, ())
    return rows.select(pl.col("date").str.to_date(), "index", "level").sort("date")


def read_members(
    given: object, options: ReadOptions, report: ProblemReport, known: Collection[str]
) -> pl.DataFrame:
    """`date`, `index` and `instrument`, and the floats `weight`, `shares`, `price` and `rate`, or nulls."""
    rows = _read(MEMBERS, given, options, report, known)
    if "index_shares" in rows.columns:
        rows = rows.with_columns(shares="index_shares")
    numbers = (
        (pl.col(name) if name in rows.columns else pl.lit(None)).cast(pl.Float64).alias(name)
        for name in ("weight", "shares", "price", "rate")
    )
    return rows.select(pl.col("date").str.to_date(), "index", "instrument", *numbers)


def one_index(rows: pl.DataFrame, wanted: Sequence[str], remedy: str) -> pl.DataFrame:
    """The rows of a file's only index, or of the first of `wanted` that it has."""
    names = rows["index"].unique(maintain_order=True).to_list()
    if (chosen := next((name for name in wanted if name in names), None)) or len(names) == 1:
        return rows.filter(index=chosen or names[0])
    report = ProblemReport()
    listed = ", ".join(map(quoted, names[:10]))
    report.error(FileProblem("their file", f"it has several indices: {listed}. {remedy}."))
    raise FolderError(report)


def _read(
    table: TableSchema, given: object, options: ReadOptions, report: ProblemReport, known: Collection[str]
) -> pl.DataFrame:
    reporter, sources = RowReporter(table, report), _sources(table, given, options, report)
    batches = [batch for source in sources for batch in SourceReader(source, reporter, known, ()).batches()]  # type: ignore[arg-type]
    rows = pl.concat(batches, how="diagonal") if batches else pl.DataFrame()
    if table.value and not rows.is_empty():
        rows = good_rows(check_range(rows.drop_nulls(table.value), table.value, reporter))
    if not rows.is_empty():
        rows = without_duplicates(rows, reporter, {source.name: options.duplicates for source in sources})
    elif not report.errors:
        report.error(FileProblem(sources[0].name if sources else str(given), "it has no rows."))
    if report.errors:
        raise FolderError(report)
    return rows


def _sources(
    table: TableSchema, given: object, options: ReadOptions, report: ProblemReport
) -> list[TableSource]:
    """A frame, a file, or a folder with a file for each day."""
    if not isinstance(given, PathLike | str):
        return [TableSource(f"their {table.name}", given, options, ReadOptions(), "theirs")]
    path = Path(given)
    files = list(files_in(path, path, report)) if path.is_dir() else [path]
    return [TableSource(str(file), file, options, ReadOptions(), stem_of(file)) for file in files]
