"""What a user can say about how files are written."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ReadOptions:
    """None means that the files must show it themselves."""

    timezone: str | None = None
