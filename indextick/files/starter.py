"""A data folder made from nothing but a file of prices."""

import csv
import json
import re
import shutil
from collections.abc import Iterator, Mapping
from itertools import pairwise
from pathlib import Path

from calc.inputs.prices import Closes
from indextick.files.options import ReadOptions
from indextick.files.options_file import OPTIONS_FILE
from indextick.files.output.new_folder import new_folder
from indextick.files.problems import FileProblem, FolderError, ProblemReport
from indextick.files.schema import TABLES
from indextick.files.tables.loaded_table import LoadedTable
from indextick.files.tables.row_reporter import RowReporter
from indextick.files.tables.sources import TableSource, stem_of

_LEAST_AGE_DAYS = 10
_DEFINITION = """\
id = "{id}"
name = "{id}"
formula = "divisor"
currency = "{currency}"
# Add "GTR", and dividends in actions.csv, for a total return.
returns = ["PR"]
base_date = {base_date}
base_level = 1000
# The days that closes has.
calendar = "data"

[schedule]
months = [3, 6, 9, 12]
rebalance = "last business day"

[selection]
# Add screens, or rank_by and count, to choose.
method = "rules"
# An instrument whose prices have stopped leaves at a review, at its last price.
screens.priced = {{ attribute = "price_age_days", at_most = {age} }}
stale_after_days = {age}

[weighting]
method = "equal"
"""


def start_from_prices(prices: Path, path: Path, currency: str, options: ReadOptions) -> tuple[Path, int]:
    """Write the folder, with an index that holds all in equal weights. Returns its file, and their number."""
    report = ProblemReport()
    source = TableSource(str(prices), prices, options, ReadOptions(), stem_of(prices))
    days = [
        row
        for row in LoadedTable([source], RowReporter(TABLES["closes"], report), {}).rows
        if isinstance(row, Closes)
    ]
    if not days and not report.errors:
        report.error(FileProblem(str(prices), "it has no prices."))
    if report.errors:
        raise FolderError(report)
    names = sorted({name for day in days for name in day.prices})
    # In a weekly or a monthly file, every price may be that old at a review.
    age = max([_LEAST_AGE_DAYS, *((later.date - day.date).days for day, later in pairwise(days))])
    index = re.sub(r"[^A-Za-z0-9_]+", "-", path.resolve().name).strip("-_")[:80] or "my-index"
    with new_folder(path) as folder:
        with (folder / "instruments.csv").open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([("instrument", "currency"), *((name, currency) for name in names)])
        # In a folder of that name, a file that is named after its one instrument keeps that name.
        (folder / "closes").mkdir()
        shutil.copyfile(prices, folder / "closes" / prices.name)
        (folder / "indices").mkdir()
        text = _DEFINITION.format(id=index, currency=currency, base_date=days[0].date, age=age)
        (folder / "indices" / f"{index}.toml").write_text(text, encoding="utf-8")
        if chosen := "".join(_toml_lines(options.given())):
            (folder / OPTIONS_FILE).write_text(chosen, encoding="utf-8")
    return path / "indices" / f"{index}.toml", len(names)


def _toml_lines(keys: Mapping[str, object], table: str = "") -> Iterator[str]:
    for key, value in keys.items():
        if isinstance(value, Mapping):
            yield from _toml_lines(value, f"{table}{key}.")
        else:
            yield f"{table}{key} = {json.dumps(value, ensure_ascii=False)}\n"
