"""The equal-weight history in py-beacon-kit: `python beacon_history.py DATA LEVELS_CSV`."""

import logging
import sys

import pandas as pd
from beacon.data import DataFetcher, MarketData, ReferenceData
from beacon.index import EqualWeighted, IndexCalculator, IndexDefinition

logging.getLogger("beacon").setLevel(logging.ERROR)
data, out = sys.argv[1:]
prices = pd.read_csv(f"{data}/closes.csv.gz", parse_dates=["date"])
prices = prices.set_axis(["DATE", "IDENTIFIER", "CLOSE"], axis=1).assign(SHARES_OUTSTANDING=1_000_000)
first, last = (str(day.date()) for day in (prices["DATE"].min(), prices["DATE"].max()))
listings = pd.read_csv(f"{data}/instruments.csv").set_axis(["IDENTIFIER", "CURRENCY", "EXCHANGE"], axis=1)
listings = listings.assign(NAME=listings["IDENTIFIER"], DATE_FROM=first)
fetcher = DataFetcher(MarketData.from_dataframe(prices), ReferenceData.from_dataframe(listings))
definition = IndexDefinition(
    index_id="equal",
    index_name="Equal weight",
    base_date=first,
    base_value=1000.0,
    currency="USD",
    eligibility_rules=[],
    weighting_scheme=EqualWeighted(),
    rebalancing_frequency="QUARTERLY",
    calendar="XNYS",
    universe_identifiers=listings["IDENTIFIER"].tolist(),
)
levels = IndexCalculator(definition, fetcher).run(end_date=last).index_levels
levels.rename("level").to_csv(out, index_label="date")
