"""The options that `demo` and `simulate` share."""

import math
from datetime import datetime
from typing import Annotated

import typer


def _number(value: float | None) -> float | None:
    """A range lets NaN through, and an open one infinity."""
    if value is not None and not math.isfinite(value):
        raise typer.BadParameter("it must be a number")
    return value


def _simulated(day: datetime | None) -> datetime | None:
    if day and not 2001 <= day.year <= 2098:
        raise typer.BadParameter("it must be in the years 2001 to 2098")
    return day


Seed = Annotated[int, typer.Option(help="The same seed gives the same market.")]
Speed = Annotated[float, typer.Option(min=1, max=100_000, callback=_number, help="Times real time.")]
Duration = Annotated[
    float | None,
    typer.Option(min=0, callback=_number, metavar="SECONDS", help="Stop by itself after this long."),
]
LatestDay = Annotated[
    datetime | None,
    typer.Option(
        "--date",
        formats=["%Y-%m-%d"],
        callback=_simulated,
        metavar="YYYY-MM-DD",
        show_default="today",
        help="The day that history leads up to, or else the last before it on which all exchanges trade.",
    ),
]
