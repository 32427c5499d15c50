"""The equal-weight history in bt: `python bt_history.py DATA LEVELS_CSV`."""

import sys

import bt
import pandas as pd

data, out = sys.argv[1:]
closes = pd.read_csv(f"{data}/closes.csv", parse_dates=["date"])
prices = closes.pivot(index="date", columns="instrument", values="price")
algos = [bt.algos.RunQuarterly(), bt.algos.SelectAll(), bt.algos.WeighEqually(), bt.algos.Rebalance()]
backtest = bt.Backtest(bt.Strategy("equal", algos), prices, integer_positions=False, progress_bar=False)
# bt starts at 100, on the day before the data.
levels = bt.run(backtest).prices["equal"].iloc[1:] * 10
levels.rename("level").to_csv(out, index_label="date")
