"""The gateway's settings. Each is also a flag and an `INDEXTICK_*` variable, with its description as help."""

from pathlib import Path

from pydantic import BaseModel, ConfigDict, Field

MEGABYTE = 1 << 20
USUAL_PORT = 8400


class GatewaySettings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    host: str = Field(
        "127.0.0.1", min_length=1, description="Where to listen. Only loopback needs no tokens."
    )
    port: int | None = Field(
        None,
        ge=0,
        le=65535,
        description=f"For the dashboard, REST and WebSocket: {USUAL_PORT} if free, unless told. 0: any.",
    )
    fix_port: int | None = Field(None, ge=0, le=65535, description="Also serve FIX 4.4, on this port.")
    fix_comp_id: str = Field(
        "INDEXTICK", pattern=r"^[!-~]{1,64}$", description="The gateway's CompID on FIX."
    )
    tokens: Path | None = Field(None, description="The file of tokens that 'indextick token' writes.")
    exports: Path | None = Field(
        None, description="A folder that 'indextick export' writes, to serve its files."
    )
    public_url: str | None = Field(
        None, pattern=r"^https?://[^/?#@\s]+/?$", description="The address that browsers use, behind a proxy."
    )
    tls_cert: Path | None = Field(None, description="A PEM certificate chain: serve everything over TLS.")
    tls_key: Path | None = Field(None, description="Its private key, unless the same file holds it.")
    history_mb: float = Field(
        512, gt=0, description="Megabytes of history to keep, shared evenly by the series."
    )
    rebuild_hours: float = Field(
        36, gt=0, description="Hours of ticks that a worker reads back at its start."
    )
    backlog_mb: float = Field(
        8, gt=0, description="Megabytes that may wait for a client before it is cut off."
    )
    max_connections: int = Field(1000, ge=1, description="WebSocket and FIX connections per token.")
    rate_limit: float = Field(
        100, gt=0, description="Requests a second per token, in bursts of ten times that."
    )
    stale_after: float = Field(60, gt=0, description="Seconds of silence after which the feed is stale.")
    status_every: float = Field(
        10, ge=0, description="Seconds between readings of what the next closes lack, while asked. 0: never."
    )
