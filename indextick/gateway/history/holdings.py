"""Which indices have held each instrument, so that a search need not open every series' book."""

import sys
from collections import defaultdict
from collections.abc import Collection

from calc.engine.journal import definition_of


class Holdings:
    """Kept by index, since its series hold the same. Leavers stay in, so a reader checks the book."""

    def __init__(self) -> None:
        self.revision = 0
        self.series: defaultdict[str, set[str]] = defaultdict(set)
        # Tuples and lists of shared strings take a fraction of the memory that sets would.
        self.instruments: dict[str, tuple[str, ...]] = {}
        self.indices: dict[str, list[str]] = {}
        self._last_added: dict[str, int] = {}

    def add(self, series: str, instruments: Collection[str]) -> None:
        index, digest = sys.intern(definition_of(series)), hash(tuple(instruments))
        if series not in self.series[index]:
            self.series[index].add(series)
            self.revision += 1
        if self._last_added.get(index) == digest:
            return
        self._last_added[index], known = digest, self.instruments.get(index, ())
        entrants = tuple(map(sys.intern, set(instruments).difference(known)))
        self.instruments[index] = known + entrants
        for instrument in entrants:
            self.indices.setdefault(instrument, []).append(index)
        self.revision += bool(entrants)
