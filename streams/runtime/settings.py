"""The workers' settings. Each is also a flag and an `INDEXTICK_*` variable, with its description as help."""

from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field


class WorkerSettings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    indices: Path | None = Field(None, description="A folder of definitions to publish at the start.")
    clock: Literal["wall", "feed"] = Field(
        "wall", description="What moves time on: this machine's clock, or the feed's heartbeats."
    )
    grace: float = Field(
        0.5, ge=0, le=600, description="Seconds that a trade may take to reach Kafka and still make its tick."
    )
    frame_gap: float | None = Field(
        None,
        ge=0,
        le=1,
        description="The least seconds between ingest's frames while it keeps up (by the load unless told).",
    )
    shards: int | None = Field(
        None, ge=1, le=256, description="Shards of a new prefix (2 unless told). It cannot change later."
    )
    partitions: int | None = Field(
        None, ge=1, le=1024, description="Partitions of a new trades topic (6 unless told). fx gets half."
    )
    standby: bool = Field(
        True, description="Follow shards and partitions that others have, to take over at once."
    )
    takeover_after: float = Field(
        0.5, ge=0.1, le=60, description="Seconds of silence after which a standby takes over (eod: 5 times)."
    )
    stall_after: float = Field(
        15, ge=1, description="Seconds without progress after which a worker says that it has stalled."
    )
    group_timeout: float = Field(
        8, ge=1, le=300, description="Seconds of silence after which Kafka gives a worker's share to others."
    )
    snapshot_every: float = Field(
        2, ge=0, description="The least seconds between a shard's snapshots in Redis."
    )
    checkpoint_every: float = Field(
        86_400, ge=0, description="Seconds between the copies of a snapshot that are kept in Kafka."
    )

    @property
    def group_heartbeat(self) -> float:
        return min(1.0, self.group_timeout / 4)
