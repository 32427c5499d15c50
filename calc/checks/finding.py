"""What a check has found."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True, slots=True)
class Finding:
    """`cells` picks out the row of `table` that is meant. A finding that `stops` an index is an error."""

    table: str
    message: str
    cells: Mapping[str, object] = field(default_factory=dict)
    column: str | None = None
    stops: bool = False
