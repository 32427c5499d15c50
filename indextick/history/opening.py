"""Opening a data folder, or frames, as a source of past closes."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path

from calc.definitions.definition import Definition
from calc.engine.journal import definition_of
from calc.errors import DefinitionError
from indextick.embedded.replay import Replay
from indextick.files.definitions import Choice, chosen_definitions, find_owner, with_parents
from indextick.files.folder import DataFolder, from_frames, read_folder
from indextick.files.options import ReadOptions
from indextick.history.sources import FolderSource, Span

Data = Path | str | Mapping[str, object]
Indices = Choice | Sequence[Choice] | None


def read_data(data: Data, options: ReadOptions | None) -> DataFolder:
    if not isinstance(data, Mapping | PathLike | str):
        remedy = 'pass a folder, or frames as {"closes": frame, ...}'
        raise TypeError(f"data is a {type(data).__name__}: {remedy}")
    if not isinstance(options, ReadOptions | None):
        raise TypeError(f'options is a {type(options).__name__}: pass ReadOptions(date_order="dmy", ...)')
    return from_frames(data, options) if isinstance(data, Mapping) else read_folder(data, options)


def definitions_of(data: Data, index: Indices) -> list[Definition]:
    choices = [index] if isinstance(index, Definition | Mapping | PathLike | str) else list(index or ())
    if definitions := chosen_definitions(choices, None if isinstance(data, Mapping) else Path(data)):
        return definitions
    message = "there is nothing to run: name an index, or put a definition in the folder's indices/"
    raise DefinitionError(message, "no_definitions")


def and_parents(
    data: Data, folder: DataFolder, definitions: Sequence[Definition], others: Sequence[Definition] = ()
) -> list[Definition]:
    """`definitions`, and those whose results they read. Frames come with no definitions but `others`."""
    if isinstance(data, Mapping):
        return [*definitions, *(each for each in others if each not in definitions)]
    return with_parents(definitions, Path(data), folder.rows, others)


def owner_and_parents(data: Data, folder: DataFolder, name: str, index: Indices) -> list[Definition]:
    """The definition that has the index or series `name`, and then those whose results it reads."""
    wanted = definition_of(name)
    if not index and not isinstance(data, Mapping):
        index = find_owner(wanted, Path(data) / "indices")
    chosen = definitions_of(data, index)
    if not (owners := [definition for definition in chosen if definition.owns(wanted)]):
        raise DefinitionError(f"no definition given with --index has the id {wanted}")
    return and_parents(data, folder, owners, chosen)


def folder_source(folder: DataFolder, data: Data, index: Indices, span: Span) -> FolderSource:
    """Outside `span`, a follower may get levels without their steps."""
    definitions = definitions_of(data, index)
    replay = Replay(folder, and_parents(data, folder, definitions)).in_stretches(outside=span)
    return FolderSource(replay, tuple(definition.id for definition in definitions))
