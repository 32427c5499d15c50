"""Rows that describe instruments and their owners."""

from typing import Annotated, ClassVar

from pydantic import AfterValidator, Field

from calc.inputs.fields import Currency, Day, Fraction, Name, TableRow, Timezone, to_number

_UPPER_LIMITS = {"shares": None, "amount_outstanding": None, "free_float": 1}


def _check_attributes(attributes: dict[str, str]) -> dict[str, str]:
    for name, limit in _UPPER_LIMITS.items():
        if name not in attributes:
            continue
        try:
            number = to_number(attributes[name])
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
        if number < 0:
            raise ValueError(f"{name}: {number} is negative")
        if limit is not None and number > limit:
            raise ValueError(f"{name}: {number} is above {limit}: write 85% as 0.85")
    return attributes


Attributes = Annotated[dict[str, str], AfterValidator(_check_attributes)]


class Instrument(TableRow):
    """A share or a bond. `timezone` decides the date of its trades, and defaults to its exchange's."""

    table: ClassVar[str] = "instruments"
    extras: ClassVar[str | None] = "attributes"

    instrument: Name
    currency: Currency
    exchange: Name | None = None
    timezone: Timezone | None = None
    attributes: Attributes = Field(default_factory=dict)


class Reference(TableRow):
    """Attributes known from the close of `date` until a later row gives them anew."""

    table: ClassVar[str] = "reference"
    extras: ClassVar[str | None] = "attributes"

    date: Day
    instrument: Name
    attributes: Attributes = Field(default_factory=dict)


class Shareholding(TableRow):
    """One holder's stake from `date` on, as a fraction of the shares (GPR procedures, 2.6)."""

    table: ClassVar[str] = "shareholdings"
    extras: ClassVar[str | None] = "attributes"

    date: Day
    instrument: Name
    holder: Name
    stake: Fraction
    attributes: Attributes = Field(default_factory=dict)
