"""The versions of one definition, each in force from a date on."""

from datetime import date
from hashlib import sha256
from typing import Any, Self

import orjson

from calc.definitions.definition import Definition, parse_definition
from calc.errors import DefinitionError

# An index's state has no meaning under other values of these.
_FIXED = ("formula", "returns", "currency", "base_date", "base_level")


def definition_record(definition: Definition) -> dict[str, Any]:
    return definition.model_dump(mode="json", by_alias=True)


def version_of(definition: Definition) -> str:
    """A fingerprint of all that is not a default, so that a later release's new keys leave it as it is."""
    record = definition.model_dump(mode="json", by_alias=True, exclude_defaults=True)
    text = orjson.dumps(record, option=orjson.OPT_SORT_KEYS)
    return sha256(text).hexdigest()[:12]


class Versions:
    def __init__(self, first: Definition) -> None:
        self._dated = [(date.min, first)]

    def __contains__(self, definition: Definition) -> bool:
        return any(known == definition for _, known in self._dated)

    @property
    def newest(self) -> Definition:
        return self._dated[-1][1]

    @property
    def intraday(self) -> bool:
        return any(definition.intraday for _, definition in self._dated)

    def on(self, day: date) -> Definition:
        for effective, definition in reversed(self._dated):
            if effective <= day:
                return definition
        raise AssertionError("the first version has no start")

    def change(self, definition: Definition, effective: date) -> None:
        """It replaces every version that was to take effect on that date or later."""
        if fixed := [key for key in _FIXED if getattr(definition, key) != getattr(self.newest, key)]:
            raise DefinitionError(f"{', '.join(fixed)} cannot change once an index has started: use a new id")
        self._dated = [*(dated for dated in self._dated if dated[0] < effective), (effective, definition)]

    def dump(self) -> list[Any]:
        return [[effective.isoformat(), definition_record(known)] for effective, known in self._dated]

    @classmethod
    def load(cls, state: list[Any]) -> Self:
        dated = [(date.fromisoformat(effective), parse_definition(record)) for effective, record in state]
        versions = cls(dated[0][1])
        versions._dated = dated
        return versions
