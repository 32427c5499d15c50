"""Reads records that each hold one flat row straight into columns, with no dict for any of them."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from operator import attrgetter
from typing import Annotated, Any

import msgspec

from streams.wire.inputs import LARGEST_INPUT_BYTES

Columns = dict[str, list[Any]]

# Beyond 64 bits, orjson makes a float of a whole number, and msgspec would not.
_Cell = Annotated[int, msgspec.Meta(ge=-(2**63), le=2**63 - 1)] | float | str | bool | None
_read_flat = msgspec.json.Decoder(dict[str, _Cell]).decode
_MOST_KEYS = 64


def single_rows(values: Sequence[Any], names: Sequence[str]) -> Columns | None:
    """The columns of these `names` that occur, with the cells that `read_object` gives; or else `None`.

    Each record must be an object of plain cells, and have no key that the longest lacks. So every cell is
    read, wanted or not: msgspec checks less than orjson in what it skips.
    """
    try:
        longest = max(values, key=len)
        if len(longest) > LARGEST_INPUT_BYTES or len(keys := tuple(_read_flat(longest))) > _MOST_KEYS:
            return None
        rows = list(map(_row_reader(keys), values))
    except (TypeError, ValueError, msgspec.DecodeError):
        return None
    return {key: list(map(attrgetter(f"cell{n}"), rows)) for n, key in enumerate(keys) if key in names}


@lru_cache(maxsize=64)
def _row_reader(keys: tuple[str, ...]) -> Callable[[bytes], Any]:
    renamed = {f"cell{n}": key for n, key in enumerate(keys)}
    fields: list[Any] = [(field, _Cell, None) for field in renamed]
    row = msgspec.defstruct("Row", fields, rename=renamed, forbid_unknown_fields=True, gc=False)
    return msgspec.json.Decoder(row).decode
