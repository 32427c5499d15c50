"""A definition over time, and the fingerprint of each of its versions."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from hashlib import sha256
from typing import Any

import orjson

from calc.definitions.definition import Definition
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


@dataclass(frozen=True)
class Versions:
    """A definition's versions with their effective dates, oldest first. The first has the date `date.min`."""

    dated: tuple[tuple[date, Definition], ...]

    def __contains__(self, definition: Definition) -> bool:
        return any(known == definition for _, known in self.dated)

    @cached_property
    def newest(self) -> Definition:
        return self.dated[-1][1]

    @property
    def intraday(self) -> bool:
        return any(definition.intraday for _, definition in self.dated)

    def fingerprint(self, definition: Definition) -> str:
        """`version_of` one of the versions, which is too slow to work out at each close."""
        return self._fingerprints[id(definition)]

    @cached_property
    def _fingerprints(self) -> dict[int, str]:
        return {id(definition): version_of(definition) for _, definition in self.dated}

    def on(self, day: date) -> Definition:
        for effective, definition in reversed(self.dated):
            if effective <= day:
                return definition
        raise AssertionError("the first version has no start")

    def changed(self, definition: Definition, effective: date) -> "Versions":
        """With `definition` in the place of every version that was to take effect on that date or later."""
        fixed = [key for key in _FIXED if getattr(definition, key) != getattr(self.newest, key)]
        if (new := definition.derived) and (old := self.newest.derived):
            fixed += [f"the parents in {new.parents_key}"] * (new.parents != old.parents)
            fixed += ["derived.of_currency"] * (new.of_currency != old.of_currency)
        if fixed:
            message = f"{', '.join(fixed)} cannot change once an index has started: use a new id"
            raise DefinitionError(message, "fixed_keys", keys=fixed)
        kept = [dated for dated in self.dated if dated[0] < effective]
        ended = set().union(*(_branches(each) for _, each in kept)) - _branches(kept[-1][1])
        if revived := sorted(ended & _branches(definition)):
            message = f"{revived[0]} has ended, and would start at the base level again: use a new id or name"
            raise DefinitionError(message, "series_ended", key=revived[0])
        return Versions((*kept, (effective, definition)))


def _branches(definition: Definition) -> set[str]:
    """The keys that give a definition further series."""
    tables = (
        f"subindices.{table}" + (f" by {', '.join(rule.by)}" if rule.by else "")
        for table, rule in definition.subindices.items()
    )
    return {*tables, *(f"currencies: {currency}" for currency in definition.currencies)}
