"""A replay that closes quiet days many at a time, against one that closes each by the rules.

`INDEXTICK_TEST_SEEDS=100:200` tries those seeds instead.
"""

import os
from collections import defaultdict
from datetime import date, timedelta
from decimal import Decimal
from itertools import product
from random import Random

import polars as pl
import pytest

from calc.definitions.definition import parse_definition
from calc.outputs import Level
from indextick.embedded.replay import Replay
from indextick.files.folder import from_frames
from tests.support.random_definitions import FORMULAS, random_definitions

SEEDS = range(*map(int, os.environ.get("INDEXTICK_TEST_SEEDS", "0:5").split(":")))
DAYS = [day for number in range(200) if (day := date(2024, 1, 2) + timedelta(number)).weekday() < 5]
NAMES = [f"S{number}" for number in range(9)]
EVENTS = (
    *("dividend", "split", "suspension", "delisting", "no close", "jump", "standstill", "no fixing"),
    *("rate jump", "count", "list", "decision", "command", "trade"),
)


def sparse_market(random):
    """Tables in which something happens on one day in twelve."""
    tables, prices, rate = defaultdict(list), {name: random.uniform(20, 90) for name in NAMES}, 1.1
    for name in NAMES:
        currency, country = random.choice([("USD", "US"), ("EUR", "DE")])
        row = {"instrument": name, "currency": currency, "country": country, "size": "large"}
        tables["instruments"].append(row | {"shares": random.randrange(10**6, 10**7), "free_float": 0.8})
    digits, still = random.choice([2, 2, 4]), {}
    for day in DAYS:
        event = "list" if day == DAYS[0] else random.choice(EVENTS) if random.random() < 1 / 12 else None
        name, index = random.choice(NAMES), random.choice(["one", "two"])
        action, by = (
            {"ex_date": day, "instrument": name, "type": event},
            {"operator": "ops", "reason": "test"},
        )
        if event == "dividend":
            tables["actions"].append(action | {"amount": 0.5})
            later = {"ex_date": day + timedelta(random.randint(9, 40)), "original_date": day, "amount": 0.6}
            tables["actions"] += [action | later | {"type": "dividend_correction"}] * random.randint(0, 1)
        elif event == "split":
            tables["actions"].append(action | {"new": 2, "old": 1})
        elif event in ("suspension", "delisting"):
            tables["actions"].append(action)
        elif event == "standstill":
            still[name] = day + timedelta(16)
        elif event == "count":
            tables["reference"].append(
                {"date": day, "instrument": name, "shares": random.randrange(10**6, 10**7)}
            )
        elif event == "list":
            for each, member in product(
                ("one", "two") if day == DAYS[0] else [index], random.sample(NAMES, 7)
            ):
                tables["members"].append({"date": day, "index": each, "instrument": member, "shares": 1000})
        elif event == "decision":
            tables["decisions"].append({"date": day, "index": index, "decision": "disruption"} | by)
        elif event == "command":
            for command, at in (("suspend", day), ("resume", day + timedelta(9))):
                tables["commands"].append(
                    {"time": f"{at}T12:00:00Z", "index": index, "command": command} | by
                )
        elif event == "trade":
            tables["trades"].append(
                {"time": f"{day}T14:30:00Z", "instrument": name, "price": round(prices[name], 2)}
            )
        prices[name] *= {"split": 0.5, "jump": random.choice([0.55, 1.45])}.get(event, 1)
        rate *= random.lognormvariate(0, 0.004) * (1.5 if event == "rate jump" else 1)
        for each in NAMES:
            prices[each] *= random.lognormvariate(0, 0.01) if still.get(each, day) <= day else 1
            if (event, each) != ("no close", name):
                tables["closes"].append(
                    {"date": day, "instrument": each, "price": round(prices[each], digits)}
                )
        for pair, value in (("EURUSD", rate), ("GBPUSD", 1.25)) if event != "no fixing" else ():
            tables["fixings"].append({"date": day, "pair": pair, "rate": round(value, 5)})
    return {name: pl.DataFrame(rows, infer_schema_length=None) for name, rows in tables.items()}


def definitions(formula, random):
    """The first is plain enough to have quiet days, and the second has any rules."""
    first, second = random_definitions(formula, random, DAYS[0])
    first = {key: value for key, value in first.items() if key != "selection"}
    first["weighting"] = {"method": random.choice(["equal", "given", "free_float_cap"])}
    first["rounding"] = random.choice([{"level": 2}, {"level": 8}, {"level": 4, "price": 3, "fx": 4}])
    first["close"] = random.choice(
        [{}, {"unchecked": "hold"}, {"publish": "next_day", "publish_at": "08:00"}]
    )
    first["calendar"] = random.choice(["weekdays", "data"])
    return [parse_definition(first), parse_definition(second)]


def replayed(replay):
    """All outputs as text, which tells 1.0 from 1.00, and how many steps the rules took."""
    steps = []
    replay.engine.shard.end_of_day.on_step = steps.append
    return list(map(repr, replay)), len(steps)


@pytest.mark.parametrize("formula", [formula for formula in FORMULAS if formula != "bond"])
def test_every_output_and_its_place_are_as_day_by_day(formula):
    steps = {"by day": 0, "in stretches": 0}
    for seed in SEEDS:
        random = Random(f"{formula} {seed}")
        folder, chosen = from_frames(sparse_market(random)), definitions(formula, random)
        (expected, by_day), (found, fewer) = map(
            replayed, (Replay(folder, chosen), Replay(folder, chosen).in_stretches())
        )
        assert found == expected, seed
        steps["by day"] += by_day
        steps["in stretches"] += fewer
    assert steps["in stretches"] < 0.85 * steps["by day"]


def test_a_level_on_a_tie_is_rounded_up():
    # One share over a divisor of 1. Floats would round 100.145 to the even cent.
    prices = [
        "100",
        *(f"100.{cents}" for cents in (11, 12, 13, 14, 145, 21, 22, 23, 24, 25, 535, 31, 32, 33)),
    ]
    closes = pl.DataFrame({"date": DAYS[: len(prices)], "instrument": "A", "price": prices})
    frames = {
        "instruments": pl.DataFrame({"instrument": ["A"], "currency": "USD"}),
        "members": pl.DataFrame({"date": DAYS[:1], "index": "one", "instrument": "A", "shares": 1}),
        "closes": closes,
    }
    keys = {"id": "one", "name": "One", "formula": "divisor", "currency": "USD", "returns": ["PR"]}
    definition = parse_definition(keys | {"base_date": DAYS[0], "base_level": 100, "calendar": "weekdays"})
    outputs = Replay(from_frames(frames), [definition]).in_stretches()
    levels = [output.level for output in outputs if isinstance(output, Level)]
    assert levels == [
        Decimal({"100.145": "100.15", "100.535": "100.54"}.get(price, price)) for price in prices
    ]
