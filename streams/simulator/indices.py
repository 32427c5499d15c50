"""Definitions to run on a simulated market."""

from datetime import date, timedelta
from typing import Any

import numpy as np

from calc.definitions.definition import Definition, parse_definition
from calc.inputs.members import Members
from streams.files.definitions import load_definition, shipped_ids
from streams.simulator.chance import keys_of, uniform
from streams.simulator.exchanges import NONSTOP
from streams.simulator.market import SimulatedMarket
from streams.simulator.names import LABEL

# Rules that select or test a size a month or two ahead need prices from before the base date.
LEAD_IN = timedelta(days=70)
# Long enough for a review of most indices.
HISTORY = timedelta(days=120)
NONSTOP_ID = "simulated-nonstop"


def shipped_indices(base_date: date) -> list[Definition]:
    """With a label in place of the providers' codes. Give them history from `LEAD_IN` before `base_date`."""
    return [
        shipped.model_copy(
            update={"base_date": base_date, "name": f"{shipped.name} {LABEL}", "identifiers": {}}
        )
        for shipped in map(load_definition, shipped_ids())
    ]


def given_indices(
    market: SimulatedMarket, count: int, members: int, base_date: date, **settings: Any
) -> tuple[list[Definition], list[Members]]:
    """`count` indices, each of `members` shares drawn at random. `settings` replace their keys."""
    shares = market.shares
    if not 0 < members <= len(shares.names):
        raise ValueError(f"members is {members}, but the market has 1 to {len(shares.names)} to give")
    intraday = {"from": "09:00", "to": "22:00", "timezone": "Europe/Berlin", "every": "1s"}
    model = _given("simulated", base_date, {"intraday": intraday} | settings)
    ids = [f"simulated-{number + 1}" for number in range(count)]
    lists = []
    for index, key in zip(ids, keys_of(market.seed, ids), strict=True):
        drawn = np.argpartition(uniform(shares.keys, "member", key), members - 1)[:members]
        lists.append(
            Members(base_date, index, tuple(shares.names[number] for number in np.sort(drawn).tolist()))
        )
    named = ({"id": index, "name": f"Index {number + 1} {LABEL}"} for number, index in enumerate(ids))
    return [model.model_copy(update=names) for names in named], lists


def nonstop_index(market: SimulatedMarket, base_date: date) -> tuple[Definition, Members]:
    """Ticks at every hour of every day, but for the minute before midnight UTC, in which it closes."""
    intraday = {"from": NONSTOP.opens, "to": NONSTOP.closes, "timezone": NONSTOP.timezone}
    settings = {
        "name": f"Nonstop Index {LABEL}",
        "calendar": NONSTOP.mic,
        "returns": ["PR", "GTR"],
        "weighting": {"method": "equal"},
        "intraday": intraday | {"every": "continuous", "cut_off": "5s"},
        "close": {"delay": "50s"},
    }
    members = tuple(market.shares.names[number] for number in market.shares.listed[NONSTOP])
    return _given(NONSTOP_ID, base_date, settings), Members(base_date, NONSTOP_ID, members)


def _given(index: str, base_date: date, settings: dict[str, Any]) -> Definition:
    usual = {
        "id": index,
        "name": index,
        "formula": "divisor",
        "currency": "USD",
        "returns": ["PR"],
        "base_date": base_date,
        "base_level": 1000,
        "calendar": "weekdays",
        "weighting": {"method": "free_float_cap"},
    }
    return parse_definition(usual | settings)
