"""What the stream peers share: last prices in a dict, and one sparse product for each second."""

import gc
import json
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array

# As in our workers, so that the comparison is not one of collector settings.
gc.set_threshold(50_000)


class Indices:
    def __init__(self, path, count=None):
        book = json.loads(Path(path).read_text())
        holdings, weights = np.array(book["holdings"][:count]), np.array(book["weights"][:count])
        self.prices = dict(zip(book["names"], book["closes"], strict=True))
        self._series = book["series"][:count]
        pointers = np.arange(0, holdings.size + 1, holdings.shape[1])
        self._matrix = csr_array(
            (weights.ravel(), holdings.ravel(), pointers), (len(holdings), len(self.prices))
        )

    def ticks(self, time_ns):
        levels = self._matrix @ np.fromiter(self.prices.values(), np.float64, len(self.prices))
        return [
            {"time": time_ns, "index": index, "level": f"{level:.2f}"}
            for index, level in zip(self._series, levels.tolist(), strict=True)
        ]
