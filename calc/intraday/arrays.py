"""Array types, their text form in snapshots, and the array idioms that the matrix needs."""

from base64 import b64decode, b64encode
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import DTypeLike, NDArray

T = TypeVar("T")

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
# A sparse matrix's entries are many, so their columns take half the room.
Positions = NDArray[np.int32]
# Positions among the rows or the columns, or a slice for all of them, which saves a copy at every step.
Selection = Ints | slice

NO_INTS: Ints = np.empty(0, np.int64)
ALL = slice(None)


def to_text(array: NDArray[Any]) -> str:
    return b64encode(array.astype(array.dtype.newbyteorder("<"), copy=False).tobytes()).decode()


def from_text(text: str, dtype: DTypeLike) -> NDArray[Any]:
    return np.frombuffer(b64decode(text), np.dtype(dtype).newbyteorder("<")).astype(dtype)


def extremes(numbers: Ints) -> tuple[int, int]:
    """The least and the greatest."""
    if len(numbers) == 1:
        return (numbers.item(),) * 2
    # A field of a record array is spread out, and numpy is several times quicker on a copy.
    packed = np.ascontiguousarray(numbers)
    return int(packed.min()), int(packed.max())


def pointers_of(sizes: Ints) -> Ints:
    """Where each group of these sizes starts, and where the last ends."""
    return np.concatenate(([0], sizes.cumsum()))


def spans(pointers: Ints, groups: Ints) -> Ints:
    """The positions `pointers[g]` to `pointers[g + 1] - 1` of each of `groups`, end to end."""
    if len(groups) == 1:
        return np.arange(pointers[groups[0]], pointers[groups[0] + 1])
    starts = pointers[groups]
    lengths = pointers[groups + 1] - starts
    ends = lengths.cumsum()
    shifts: Ints = (starts - ends + lengths).repeat(lengths)
    shifts += np.arange(len(shifts))
    return shifts


class Deferred(Sequence[T]):
    """A list that is made when first read, so that turning numbers into text is the encoder's cost."""

    def __init__(self, length: int, make: Callable[[], list[T]]) -> None:
        self._length = length
        self._make = make

    @cached_property
    def _items(self) -> list[T]:
        return self._make()

    def __len__(self) -> int:
        return self._length

    def __iter__(self) -> Iterator[T]:
        return iter(self._items)

    def __getitem__(self, position: Any) -> Any:
        return self._items[position]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and self._items == list(other)

    def __repr__(self) -> str:
        return repr(self._items)
