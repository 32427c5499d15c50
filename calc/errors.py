"""The errors that users can put right. Each message says where, why and what to do."""


class IndexTickError(Exception):
    """Base of every error that is reported without a traceback."""


class DefinitionError(IndexTickError):
    """An index definition is not valid."""


class DataError(IndexTickError):
    """An index cannot be calculated on the data given. It stops that index and no other."""


class RecordError(IndexTickError, ValueError):
    """One input record is not valid.

    `reason` is one of a few fixed words, fit for a metric's label. `column` names the field at fault.
    """

    def __init__(self, reason: str, message: str, column: str | None = None) -> None:
        super().__init__(message)
        self.reason = reason
        self.column = column
