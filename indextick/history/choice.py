"""Which series a command is about."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from calc.definitions.definition import Definition
from calc.definitions.family import SeriesName
from calc.definitions.problems import nearest
from calc.errors import DataError


@dataclass(frozen=True, slots=True)
class SeriesChoice:
    """The series, or indices, in `names`. Without any, those of the definitions `ids`, or else all."""

    names: Sequence[str]
    ids: Sequence[str]

    def includes(self, series: str, definitions: Mapping[str, Definition]) -> bool:
        """Without names, a definition brings its currencies, and the sub-indices that it is known to have."""
        index = SeriesName.of(series).index_id
        if self.names:
            return series in self.names or index in self.names
        owners = (definitions[each] for each in self.ids if each in definitions)
        return not self.ids or index in self.ids or any(owner.owns(index) for owner in owners)

    def includes_own(self, series: str) -> bool:
        """Without names, only a definition's own series in its own currency."""
        name = SeriesName.of(series)
        if self.names:
            return self.includes(series, {})
        return not name.currency and (not self.ids or name.index_id in self.ids)

    def check(self, published: Collection[str], series_only: bool = False) -> None:
        """Raise unless all that was asked for has a close among the `published` series."""
        known = {*published, *(SeriesName.of(series).index_id for series in published if not series_only)}
        for name in self.names or self.ids:
            if name not in known:
                hint = nearest(name, sorted(published)) if published else "No close has been published."
                raise DataError(f"{name} is no series with a close. {hint}", "unknown_series", index=name)
