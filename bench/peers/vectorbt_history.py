"""The equal-weight history in vectorbt: `python vectorbt_history.py DATA LEVELS_CSV`."""

import sys

import vectorbt as vbt
from frames import prices_and_weights

data, out = sys.argv[1:]
prices, weights = prices_and_weights(data)
portfolio = vbt.Portfolio.from_orders(
    prices,
    weights.reindex(prices.index),
    size_type="targetpercent",
    init_cash=1000,
    group_by=True,
    cash_sharing=True,
    # Sales come before purchases.
    call_seq="auto",
)
portfolio.value().rename("level").to_csv(out, index_label="date")
