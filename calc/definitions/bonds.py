"""The settings of the `bond` formula."""

from calc.definitions.part import Part


class Bonds(Part):
    """The `[bonds]` table."""
