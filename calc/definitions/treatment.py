"""How a formula rounds and treats corporate actions, where its rulebook leaves a choice."""

from typing import Annotated

from pydantic import Field

from calc.definitions.part import Part

Places = Annotated[int, Field(ge=0, le=12)]


class Rounding(Part):
    """Decimal places; `None` is no rounding."""

    level: Places = 2
    price: Places | None = None
    fx: Places | None = None
    divisor: Places | None = None
    shares: Places | None = None


class Treatment(Part):
    """The `[actions]` table."""
