"""Corporate actions."""

from typing import ClassVar

from pydantic import Field

from calc.inputs.fields import Currency, Day, Name, NotNegative, Positive, TableRow


class Action(TableRow):
    """A later row with the same `id` replaces this one, and the type `cancel` withdraws it."""

    table: ClassVar[str] = "actions"
    extras: ClassVar[str | None] = "terms"

    ex_date: Day
    instrument: Name
    type: Name
    amount: NotNegative | None = None
    currency: Currency | None = None
    new: Positive | None = None
    old: Positive | None = None
    price: NotNegative | None = None
    other: Name | None = None
    id: Name | None = None
    terms: dict[str, str] = Field(default_factory=dict)
