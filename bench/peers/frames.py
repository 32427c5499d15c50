"""A data folder of one equal-weight index, as the frames that back-testing libraries take."""

import pandas as pd


def prices_and_weights(data: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The closes by day and share, and the weights that are set on each quarter's first day."""
    closes = pd.read_csv(f"{data}/closes.csv.gz", parse_dates=["date"])
    prices = closes.pivot(index="date", columns="instrument", values="price")
    members = pd.read_csv(f"{data}/members.csv", parse_dates=["date"]).assign(held=1.0)
    held = members.pivot(index="date", columns="instrument", values="held")
    reviews = prices.index[~prices.index.to_period("Q").duplicated()]
    held = held.reindex(columns=prices.columns).fillna(0).reindex(reviews, method="ffill")
    return prices, held.div(held.sum(axis=1), axis=0)
