"""The equal-weight history in bt: `python bt_history.py DATA LEVELS_CSV`."""

import sys

import bt
from frames import prices_and_weights

data, out = sys.argv[1:]
prices, weights = prices_and_weights(data)
strategy = bt.Strategy("equal", [bt.algos.WeighTarget(weights[weights > 0]), bt.algos.Rebalance()])
backtest = bt.Backtest(strategy, prices, integer_positions=False, progress_bar=False)
# Not `bt.run`, which also works out statistics. bt starts at 100, on the day before the data.
backtest.run()
levels = backtest.strategy.prices.iloc[1:] * 10
levels.rename("level").to_csv(out, index_label="date")
