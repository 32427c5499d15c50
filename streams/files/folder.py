"""A data folder, read and checked."""

import gzip
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from calc.errors import DataError, RecordError
from calc.inputs.prices import Closes
from calc.inputs.records import Row, gather, parse_row
from calc.intraday.quotes import Kind
from calc.times import parse_time, to_datetime
from streams.files.options import ReadOptions

__all__ = ["DataFolder", "QuoteChunk", "ReadOptions", "Rejected", "from_frames", "read_folder"]

_SLOW = [
    "instruments",
    "reference",
    "shareholdings",
    "closes",
    "fixings",
    "actions",
    "members",
    "decisions",
    "commands",
]


@dataclass(frozen=True)
class Rejected:
    file: str
    line: int
    reason: str
    message: str


@dataclass(frozen=True)
class QuoteChunk:
    time_ns: NDArray[np.int64]
    codes: NDArray[np.int32]
    names: list[str]
    prices: NDArray[np.float64]
    kinds: NDArray[np.int32]


@dataclass
class DataFolder:
    rows: list[Row]
    first_day: date
    last_day: date
    has_trades: bool
    _quotes: list[tuple[int, str, float, int]]
    warnings: list[str] = field(default_factory=list)
    rejected: list[Rejected] = field(default_factory=list)

    def quotes(self) -> Iterator[QuoteChunk]:
        if self._quotes:
            times, keys, prices, kinds = zip(*self._quotes, strict=True)
            names, codes = np.unique(keys, return_inverse=True)
            yield QuoteChunk(
                np.array(times), codes.astype(np.int32), names.tolist(), np.array(prices), np.int32(kinds)
            )


def read_folder(path: Path | str, options: ReadOptions | None = None) -> DataFolder:
    frames = {}
    for table in (*_SLOW, "trades", "fx"):
        for file in Path(path).glob(f"{table}.*"):
            if file.suffix == ".parquet":
                frames[table] = pl.read_parquet(file)
            elif file.suffix == ".xlsx":
                frames[table] = pl.read_excel(file)
            else:
                data = gzip.decompress(file.read_bytes()) if file.suffix == ".gz" else file
                frames[table] = pl.read_csv(data, infer_schema=False)
    return from_frames(frames)


def from_frames(frames: Mapping[str, Any], options: ReadOptions | None = None) -> DataFolder:
    cells = {table: pl.DataFrame(frame).cast(pl.String).to_dicts() for table, frame in frames.items()}
    rows: list[Row] = []
    for table in _SLOW:
        try:
            rows += gather(parse_row(table, row) for row in cells.get(table, ()))
        except RecordError as error:
            raise DataError(f"{table}: {error}") from None
    quotes = [
        (parse_time(r["time"]), r["instrument"], float(r["price"]), Kind[(r.get("kind") or "trade").upper()])
        for r in cells.get("trades", ())
    ]
    days = [row.date for row in rows if isinstance(row, Closes)]
    days += [to_datetime(max(quotes)[0]).date()] if quotes else []
    for r in cells.get("fx", ()):
        rate = float(r.get("rate") or (float(r["bid"]) + float(r["ask"])) / 2)
        quotes.append((parse_time(r["time"]), r["pair"], rate, Kind.FX))
    if not days:
        raise DataError("there are no closes")
    return DataFolder(rows, min(days), max(days), "trades" in cells, sorted(quotes, key=lambda q: q[0]))
