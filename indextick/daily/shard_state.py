"""A shard as its workers last saved it, and whether that is still the present."""

import time
from collections.abc import Collection
from dataclasses import dataclass

from calc.engine.eod.dependencies.links import Links
from calc.engine.eod.end_of_day import EndOfDay
from calc.formats.snapshots import SequencerRecord
from calc.times import SECOND_NS
from indextick.audit.live import LiveDeployment
from streams.agents.stages import EndOfDayStage
from streams.state.saved import SavedState

# The name under which the journal has the one partition of `events`.
EVENTS_SOURCE = "events:0"


@dataclass(frozen=True, slots=True)
class Progress:
    """How far a stage of a shard has come in event time. `stale` says why that cannot pass for now."""

    stage: str
    shard: int
    time_ns: int | None
    stale: str | None


def saved_state(
    live: LiveDeployment, stage: str, shard: int, max_age_s: float
) -> tuple[SavedState | None, Progress]:
    """The newest snapshot. Going on through the journal would show what a dead worker has never published."""
    now_ns, saved = time.time_ns(), live.newest(stage, shard, with_parts=stage == EndOfDayStage.name)
    if saved is None:
        return None, Progress(stage, shard, None, "it has saved no state")
    state = saved.opened_head().state
    sequencer, time_ns = SequencerRecord.read(state["sequencer"]), int(state["time_ns"])
    stale = None
    if sequencer.wall:
        if abs(age_s := (now_ns - time_ns) / SECOND_NS) > max_age_s:
            stale = (
                f"its state is {age_s:,.0f} s old"
                if age_s > 0
                else f"it is {-age_s:,.0f} s ahead of this clock"
            )
    else:
        unread = ("journal", shard, saved.offset), ("events", 0, sequencer.offsets.get(EVENTS_SOURCE, 0))
        if (age_s := max(live.age_s(*each) for each in unread)) > max_age_s:
            stale = f"input has been waiting for it for {age_s:,.0f} s"
    return saved, Progress(stage, shard, time_ns, stale)


def last_closes_of(live: LiveDeployment, shard: int, saved: SavedState, indices: Collection[str]) -> EndOfDay:
    """End-of-day with just `indices`, if any are given, and their ancestors. Each has only its last state."""
    head, parts = saved.opened()
    indices = Links(head.state["dependencies"]["links"], {}).with_ancestors(indices)
    runs = {index: at for index, at in head.state["runs"].items() if index in indices or not indices}
    stage = EndOfDay(shard, live.deployment.shards)
    stage.load(head.state | {"runs": runs}, parts, with_history=False)
    return with_coming_events(live, stage)


def with_coming_events(live: LiveDeployment, stage: EndOfDay) -> EndOfDay:
    """A copy of a shard, once its market also has all that is still on its way there."""
    stage.read_ahead(live.events_from(stage.sequencer.offsets.get(EVENTS_SOURCE, 0)))
    return stage
