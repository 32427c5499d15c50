"""`reading.toml`: reading options kept with the data, for the whole folder or for some of its files."""

from dataclasses import dataclass, fields
from datetime import date
from decimal import Decimal
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from streams.files.formats.toml import read_toml
from streams.files.options import OptionError, ReadOptions
from streams.files.problems import Unreadable, did_you_mean, shown
from streams.files.tables.schema import TABLES

SETTINGS_FILE = "reading.toml"
_OPTIONS = [option.name for option in fields(ReadOptions)]


@dataclass(frozen=True)
class Section:
    """The options of the files that match `pattern`, and any `tables` that those files are to serve as."""

    pattern: str
    options: ReadOptions
    tables: tuple[str, ...]

    def covers(self, name: str) -> bool:
        return name == self.pattern or fnmatchcase(name, self.pattern) or name.startswith(self.pattern + "/")


@dataclass(frozen=True)
class Settings:
    folder: ReadOptions
    sections: tuple[Section, ...] = ()

    def own(self, name: str) -> ReadOptions:
        """The options set for the file `name` itself. A later section wins."""
        options = ReadOptions()
        for section in self.sections:
            if section.covers(name):
                options = section.options.over(options)
        return options


def load_settings(folder: Path, given: ReadOptions) -> Settings:
    """The folder's settings, with `given` in place of its folder-wide options. Raises `Unreadable`."""
    path = folder / SETTINGS_FILE
    if not path.is_file():
        return Settings(given)
    keys = read_toml(path)
    files = keys.pop("files", {})
    if not isinstance(files, dict) or not all(isinstance(section, dict) for section in files.values()):
        raise Unreadable('put the options of a file under a heading such as [files."closes.csv"].')
    sections = tuple(_section(pattern, section) for pattern, section in files.items())
    return Settings(given.over(_options(keys, "files", "")), sections)


def _section(pattern: str, keys: dict[str, Any]) -> Section:
    where = f"under {shown(pattern)}, "
    tables = keys.pop("tables", [])
    if not isinstance(tables, list) or not all(isinstance(name, str) and name in TABLES for name in tables):
        raise Unreadable(f"{where}tables must be a list of names among {', '.join(TABLES)}.")
    return Section(pattern.rstrip("/"), _options(keys, "tables", where), tuple(tables))


def _options(keys: dict[str, Any], other_key: str, where: str) -> ReadOptions:
    for key, value in keys.items():
        if key not in _OPTIONS:
            hint = did_you_mean(key, [*_OPTIONS, other_key]) or f" The keys are {', '.join(_OPTIONS)}."
            raise Unreadable(f"{where}{shown(key)} is not a key.{hint}")
        if isinstance(value, dict):
            keys[key] = {table: _as_texts(columns) for table, columns in value.items()}
    try:
        return ReadOptions(**keys)
    except OptionError as error:
        raise Unreadable(f"{where}{error}") from None


def _as_texts(columns: object) -> object:
    """TOML lets a number or a date stand without quotes."""
    if not isinstance(columns, dict):
        return columns
    return {name: str(v) if isinstance(v, int | Decimal | date) else v for name, v in columns.items()}
