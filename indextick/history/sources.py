"""Where past closes come from. Each source calculates them again, and lets a `Follower` watch."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from typing import Protocol

from calc.engine.eod.transition import CompletedStep
from calc.outputs import Level, Withdrawal
from indextick.audit.archive_reader import journal_ranges
from indextick.audit.chain import ArchiveChain
from indextick.audit.live import LiveDeployment
from indextick.audit.recomputation import EOD, AuditError
from indextick.audit.topic_record import TopicRecord
from indextick.audit.verification import JournalRange
from indextick.embedded.replay import Replay
from streams.wire.outputs import decode

# Gets the fraction of the work that is done.
OnProgress = Callable[[float], None]
# The first and the last day.
Span = tuple[date, date]


class Follower(Protocol):
    def on_step(self, step: CompletedStep) -> None:
        """A start, an open or a close, whose levels may never go out."""

    def on_level(self, level: Level | Withdrawal) -> None:
        """A close that was published. The oldest of a deployment come without a step."""


class Source(Protocol):
    def follow(self, follower: Follower, on_progress: OnProgress) -> None: ...


@dataclass(frozen=True)
class FolderSource:
    replay: Replay
    # The definitions that were asked for, without the parents that they need.
    ids: tuple[str, ...]

    def follow(self, follower: Follower, on_progress: OnProgress) -> None:
        self.replay.engine.shard.end_of_day.on_step = follower.on_step
        first, last = self.replay.days
        for output in self.replay:
            if isinstance(output, Level) and output.kind == "close":
                follower.on_level(output)
                on_progress((output.date - first).days / max(1, (last - first).days))
        self.replay.engine.raise_if_stopped()


@dataclass(frozen=True)
class ArchiveSource:
    chain: ArchiveChain

    def follow(self, follower: Follower, on_progress: OnProgress) -> None:
        shards = self.chain.volumes[0].manifest.shards
        for shard in range(shards):
            for part in journal_ranges(self.chain.of_shard(shard), lambda manifest: True):
                _follow(part, _levels(part.published((EOD, "levels"))), follower)
            on_progress((shard + 1) / shards)


@dataclass(frozen=True)
class LiveSource:
    live: LiveDeployment

    def follow(self, follower: Follower, on_progress: OnProgress) -> None:
        live, shards = self.live, self.live.deployment.shards
        for shard in range(shards):
            start, origin = live.earliest(shard)
            before = start.count((EOD, "levels"))
            records = list(live.records("levels", shard, *live.span("levels", shard)))
            # The topic keeps levels for ever, and the journal their members for two weeks.
            for level in _levels(record for record in records if record.number <= before):
                follower.on_level(level)
            _follow(live.journal_range(start, origin), _levels(records), follower)
            on_progress((shard + 1) / shards)


def _levels(records: Iterable[TopicRecord]) -> Iterator[Level | Withdrawal]:
    """Once each, though a failover may have repeated some."""
    last = 0
    for record in records:
        if record.stage == EOD and record.number > last:
            last = record.number
            if isinstance(level := decode("levels", record.value), Level | Withdrawal):
                yield level


def _follow(part: JournalRange, published: Iterable[Level | Withdrawal], follower: Follower) -> None:
    """Pass on only what has gone out, and refuse what has gone out otherwise."""
    known = {(level.index, level.date, level.version): level for level in published}
    part.start.leave_out_ticks()
    part.start.end_of_day.on_step = follower.on_step
    for (_, topic), level in part.start.run(part.journal):
        if topic == "levels" and isinstance(level, Level | Withdrawal):
            if (sent := known.get((level.index, level.date, level.version))) == level:
                follower.on_level(level)
            elif sent:
                message = f"{level.index} on {level.date} was not published as the journal gives it"
                raise AuditError(f"{message}: run indextick verify", "record_differs", index=level.index)
