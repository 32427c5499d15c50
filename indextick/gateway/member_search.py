"""Finds members, and the indices that hold them, within what a caller may see."""

import asyncio
from collections.abc import Collection, Iterator
from datetime import date
from functools import lru_cache

import orjson

from calc.definitions.family import SeriesName
from calc.errors import DataError
from indextick.gateway import views
from indextick.gateway.access import EVERY_SERIES, Caller
from indextick.gateway.history.series import Series
from indextick.gateway.hub import Hub
from streams.wire.outputs import Record

_CALLERS_KEPT = 8
# The price return stands for its index, where the caller has it.
_FIRST_TYPE = "PR"


class MemberSearch:
    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._ever_held = lru_cache(_CALLERS_KEPT)(self._collect_held)

    async def instruments(self, caller: Caller, search: str, limit: int) -> list[Record]:
        """Only members are found, so that a token does not learn what other indices hold."""
        hub, found = self._hub, list[Record]()
        held = self._ever_held(caller, hub.holdings.revision, len(hub.families))
        for instrument in hub.instruments.matching(search, held):
            if len(found) == limit:
                break
            if any(self._holders(caller, instrument)):
                name, codes = hub.instruments.names.get(instrument, ""), hub.instruments.identifiers
                found.append(
                    {"instrument": instrument, "name": name, "identifiers": codes.get(instrument, {})}
                )
            await asyncio.sleep(0)
        return found

    async def holders(self, caller: Caller, instrument: str, after: str, limit: int) -> list[Record]:
        """A row for each index, in order of id, with the weight that the series' list of members gives."""
        found: list[Record] = []
        for series in self._holders(caller, instrument, SeriesName.of(after).index_id):
            if len(found) == limit:
                break
            day, weight = self._weight(series, instrument)
            head = {
                "date": day.isoformat(),
                "index": series.index,
                "name": getattr(series.listing, "name", ""),
            }
            found.append(head | {"weight": weight})
            await asyncio.sleep(0)
        return found

    def _collect_held(self, caller: Caller, *_versions: int) -> Collection[str]:
        holdings = self._hub.holdings
        if EVERY_SERIES in caller.series:
            return holdings.indices.keys()
        shown = (held for index, held in holdings.instruments.items() if self._series_of(caller, index))
        return set[str]().union(*shown)

    def _series_of(self, caller: Caller, index: str) -> list[Series]:
        names = [
            SeriesName.of(name) for name in self._hub.holdings.series[index] if self._hub.shows(caller, name)
        ]
        names.sort(key=lambda name: (name.currency, name.return_type != _FIRST_TYPE, name.return_type))
        return [self._hub.series[str(name)] for name in names]

    def _holders(self, caller: Caller, instrument: str, after: str = "") -> Iterator[Series]:
        for index in sorted(self._hub.holdings.indices.get(instrument, ())):
            shown = self._series_of(caller, index) if index > after else ()
            if holder := next((series for series in shown if _holds(series, instrument)), None):
                yield holder

    def _weight(self, series: Series, instrument: str) -> tuple[date, str | None]:
        book = views.displayed_book(series)
        if book is None:
            closing = views.composition(series) or {}
            return date.fromisoformat(closing["date"]), closing["weights"][instrument]
        try:
            return book.date, views.weight(book, self._hub, instrument)
        except DataError:
            return book.date, None


def _holds(series: Series, instrument: str) -> bool:
    if book := views.displayed_book(series):
        # Looking for the text first spares parsing the books that it has left.
        is_named = orjson.dumps(instrument) in book.packed
        return is_named and instrument in orjson.loads(book.packed)["members"]["instrument"]
    return instrument in (views.composition(series) or {}).get("weights", ())
