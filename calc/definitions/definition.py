"""The whole definition of an index."""

from typing import Annotated, Literal

from pydantic import Field

from calc.definitions.bonds import Bonds
from calc.definitions.part import Part
from calc.definitions.publication import Close, Corrections, Intraday
from calc.definitions.review import Selection, Weighting
from calc.definitions.treatment import Rounding, Treatment
from calc.inputs.fields import Currency, Day, Name, NotNegative, Positive

ReturnType = Literal["PR", "NTR", "GTR", "TR"]
TaxRate = Annotated[NotNegative, Field(le=1)]


class Definition(Part):
    """An index with `extends` and its tax table resolved. `calendar` names one that the market knows."""

    id: Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]{0,79}$")]
    name: Name
    formula: Literal["divisor", "shares", "laspeyres", "chain", "bond"]
    currency: Currency
    returns: Annotated[tuple[ReturnType, ...], Field(min_length=1)]
    base_date: Day
    base_level: Positive
    end_date: Day | None = None
    calendar: Name
    fixing: Name | None = None
    identifiers: dict[ReturnType, dict[str, Name]] = Field(default_factory=dict)
    selection: Selection = Field(default_factory=Selection)
    weighting: Weighting = Field(default_factory=Weighting)
    rounding: Rounding = Field(default_factory=Rounding)
    withholding: dict[str, TaxRate] = Field(default_factory=dict)
    withholding_reit: dict[str, TaxRate] = Field(default_factory=dict)
    actions: Treatment = Field(default_factory=Treatment)
    bonds: Bonds = Field(default_factory=Bonds)
    intraday: Intraday | None = None
    close: Close = Field(default_factory=Close)
    corrections: Corrections = Field(default_factory=Corrections)

    @property
    def series(self) -> tuple[str, ...]:
        return tuple(f"{self.id}.{kind}" for kind in self.returns)
