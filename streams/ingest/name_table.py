"""From instruments' names in JSON text to their numbers, with no Python object for any of them."""

from collections.abc import Collection, Sequence
from itertools import accumulate
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

from calc.intraday.arrays import Ints
from calc.intraday.symbol_table import SymbolTable

_WORD_BYTES, _MOST_WORDS = 8, 5
_COMMA, _SPACE = b", "


class NameTable:
    """Each name as JSON writes it, quotes included, in a row of 64-bit words. Its place is its number."""

    def __init__(self, names: Collection[str]) -> None:
        texts = list(map(orjson.dumps, names))
        words = min(_MOST_WORDS, max(map(len, texts), default=0) // _WORD_BYTES + 1)
        self._width = width = words * _WORD_BYTES
        # One that is too long loses its closing quote, and is never found.
        self._words = np.array(texts, f"S{width}").view(np.int64).reshape(-1, words)
        # By a length, the bits that hold a text of that length.
        self._masks = (np.tri(width + 1, width, -1, np.uint8) * 0xFF).view(np.int64)
        self._factors = np.random.default_rng(0).integers(-(2**63), 2**63, words) | 1
        self._hashes = SymbolTable(self._hashed(self._words))

    def numbers(self, arrays: Sequence[tuple[Any, int]]) -> Ints | None:
        """The numbers of all names in some JSON arrays, each given with the length that it must have.

        The text is cut at every comma, and only a whole name matches. So all else gives `None`: another
        type of cell, a name that is unknown, has a comma or is spelt with other escapes, or unusual spaces.
        """
        contents = [memoryview(array)[1:-1] for array, _ in arrays]
        text = b",".join([*contents, b""])
        (ends,) = (np.frombuffer(text, np.uint8) == _COMMA).nonzero()
        counts = ends.searchsorted([*accumulate(len(content) + 1 for content in contents)])
        is_counted = counts.tolist() == [*accumulate(count for _, count in arrays)]
        return self._numbers_before(text, ends) if is_counted else None

    def _numbers_before(self, text: bytes, ends: Ints) -> Ints | None:
        padded = np.frombuffer(text + bytes(self._width), np.uint8)
        starts = np.concatenate(([0], ends[:-1] + 1))
        starts += padded.take(starts) == _SPACE
        lengths = ends - starts
        if lengths.max() >= self._width or not len(self._words):
            return None
        from_each_byte: NDArray[np.void] = np.ndarray(len(text), f"V{self._width}", padded, strides=(1,))
        words = from_each_byte[starts].view(np.int64).reshape(len(starts), -1) & self._masks.take(lengths, 0)
        numbers = self._hashes.candidates(self._hashed(words))
        return numbers if (self._words.take(numbers, 0) == words).all() else None

    def _hashed(self, words: Ints) -> Ints:
        sums: Ints = words @ self._factors
        # Names that count upwards have evenly spaced sums, which would crowd into a few buckets.
        return (sums ^ sums >> 32) * int(self._factors[0])
