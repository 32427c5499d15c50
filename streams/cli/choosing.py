"""Which indices a command runs on a data folder."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from calc.errors import DefinitionError

if TYPE_CHECKING:
    from calc.definitions.definition import Definition

Indices = Annotated[
    list[str] | None,
    typer.Option(
        "--index",
        envvar="INDEXTICK_INDEX",
        metavar="ID_OR_FILE",
        help="A shipped id, an id in DATA/indices, or a file. Repeat it for more.",
        show_default="DATA/indices/*.toml",
    ),
]


def chosen_definitions(names: list[str] | None, data: Path, required: bool = True) -> "list[Definition]":
    from streams.files.definitions import find_definition, load_folder

    folder = data / "indices"
    if names:
        return [find_definition(name, folder) for name in dict.fromkeys(names)]
    if any(folder.glob("*.toml")):
        return load_folder(folder)
    if required and data.is_dir():
        raise DefinitionError(
            f"{folder} has no definitions. Put a .toml file there, or name one with --index."
        )
    return []
