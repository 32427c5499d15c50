"""Which old shard has the original of an index, and what a new shard must hold."""

from collections.abc import Sequence
from dataclasses import dataclass

from calc.engine.eod.dependencies.links import Links
from calc.engine.eod.end_of_day import EndOfDay
from calc.engine.journal import shard_of
from calc.intraday.packed_book import PackedBook


class OldPlacement:
    """The methods take the name of any index or series."""

    def __init__(self, stages: Sequence[EndOfDay]) -> None:
        self._replicas = [stage.dependencies.replicas for stage in stages]
        self.index_of = stages[0].family_of
        runs = [(run, stage.dependencies.links) for stage in stages for run in stage.own_runs.values()]
        self.definitions = {run.id: run.versions.newest for run, _ in runs}
        self.links = Links(
            {run.id: links.parents[run.id] for run, links in runs if run.id in links.parents},
            {run.id: links.faults[run.id] for run, links in runs if run.id in links.faults},
        )

    def is_original(self, old_shard: int, name: str) -> bool:
        return not self._replicas[old_shard] or self.index_of(name) not in self._replicas[old_shard]

    def share(self, number: int, shards: int) -> "Share":
        own = {index for index in self.definitions if shard_of(index, shards) == number}
        return Share(self, own, self.links.with_ancestors(own) - own)


@dataclass(frozen=True, slots=True)
class Share:
    """A new shard's `own` indices, and the `replicas` of their ancestors."""

    placement: OldPlacement
    own: set[str]
    replicas: set[str]

    def holds(self, name: str) -> bool:
        return (index := self.placement.index_of(name)) in self.own or index in self.replicas

    def owns(self, name: str) -> bool:
        return self.placement.index_of(name) in self.own

    def book(self, series: str, packed: PackedBook) -> PackedBook:
        return packed if self.owns(series) else packed.muted()
