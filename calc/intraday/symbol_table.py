"""From instruments' keys to small numbers, for a whole frame at once."""

import numpy as np

from calc.intraday.arrays import NO_INTS, Ints

# With at least this many buckets to a key, about one key in twenty finds another in its bucket.
_BUCKETS_PER_KEY = 8


class SymbolTable:
    """A hash table from instrument key to symbol id, which is its position in `keys` and never changes.

    Keys are hashes, so their top bits serve as the bucket. Those that lost theirs are found by bisection.
    """

    def __init__(self, keys: Ints = NO_INTS) -> None:
        self._rebuild(keys)

    def symbol_ids(self, keys: Ints) -> Ints:
        """The id of each key. A new key gets the next id."""
        if not len(self.keys):
            self._rebuild(np.unique(keys))
        symbol_ids = self.candidates(keys)
        if (unknown := self.keys.take(symbol_ids) != keys).any():
            self._rebuild(np.concatenate((self.keys, np.unique(keys[unknown]))))
            return self.candidates(keys)
        return symbol_ids

    def candidates(self, keys: Ints) -> Ints:
        """The id of each key that is known, and any id for the others."""
        symbol_ids = self._buckets.take(keys >> self._shift).astype(np.int64)
        (others,) = (self.keys.take(symbol_ids) != keys).nonzero()
        if len(others):
            places = self._displaced_keys.searchsorted(keys[others])
            symbol_ids[others] = self._displaced.take(places, mode="clip")
        return symbol_ids

    def _rebuild(self, keys: Ints) -> None:
        self.keys = keys
        bits = (_BUCKETS_PER_KEY * len(keys) + 1).bit_length()
        self._shift = 64 - bits
        self._buckets = np.zeros(1 << bits, np.min_scalar_type(len(keys)))
        # A negative bucket counts from the end, which suits signed keys.
        self._buckets[keys >> self._shift] = np.arange(len(keys))
        order = keys.argsort()
        lost = self._buckets[keys[order] >> self._shift] != order
        # Bisection needs something to land on.
        lost[:1] = True
        self._displaced = order[lost]
        self._displaced_keys = keys[self._displaced]
