"""Who is in an index, at what weight, and from when."""

from calc.definitions.part import Part
from calc.inputs.fields import Positive


class Selection(Part):
    method: str = "given"


class Weighting(Part):
    method: str = "given"
    cap: Positive | None = None
