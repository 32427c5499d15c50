"""A stage's whole state: a small head that changes all the time, and large parts that never do."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

Parts = Mapping[str, bytes]


@dataclass(frozen=True, slots=True)
class Snapshot:
    """A part's name stands for one content for ever, so a store packs and writes only those that it lacks.

    Use it before the stage goes on: it holds no copies.
    """

    head: dict[str, Any]
    parts: Mapping[str, Callable[[], bytes]]
