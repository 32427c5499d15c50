"""The settings of metrics, health routes and logs. Each is also a flag and an `INDEXTICK_*` variable."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

USUAL_PORTS = {"ingest": 8401, "calculator": 8402, "eod": 8403, "gateway": 8404, "all": 8405}


class MonitorSettings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    metrics_host: str = Field(
        "127.0.0.1", min_length=1, description="Where to serve /metrics, /healthz and /readyz, with no token."
    )
    metrics_port: int | None = Field(
        None,
        ge=0,
        le=65535,
        description="Their port: by role 8401 to 8405 if it is free, unless told. 0: any.",
    )
    log_format: Literal["text", "json"] = Field("text", description="Either way, one line for each entry.")
    log_level: Literal["debug", "info", "warning", "error"] = Field(
        "info", description="The least that is logged. debug adds what the Kafka libraries say."
    )
