"""`indextick.run`: definitions on a data folder or on frames, with frames as the result."""

import tempfile
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

from indextick.embedded.replay import Replay
from indextick.files.definitions import Choice
from indextick.files.findings import warning_lines
from indextick.files.folder_check import folder_findings
from indextick.files.options import ReadOptions
from indextick.files.output.folder import OutputFolder
from indextick.history.opening import and_parents, definitions_of, read_data
from indextick.result import Result


def run(
    data: Path | str | Mapping[str, object],
    index: Choice | Sequence[Choice] | None = None,
    *,
    options: ReadOptions | None = None,
) -> Result:
    """Calculate as `indextick replay` does.

    `data` is a data folder, or pandas or polars frames by table name. `index` is a definition, an id, a file,
    a dict of a definition's keys, or a list of these; without it, the folder's `indices/*.toml` run.
    Raises `DataError` if any index stops, and `DefinitionError` if one is not valid.
    """
    folder = read_data(data, options)
    definitions = and_parents(data, folder, definitions_of(data, index))
    findings = folder_findings(folder, () if index else definitions)
    with tempfile.TemporaryDirectory(prefix="indextick-") as out:
        try:
            replay = Replay(folder, definitions).in_stretches()
            with OutputFolder(out) as files:
                for output in replay:
                    files.write(output)
            findings += replay.findings
        finally:
            for warning in warning_lines(folder, findings):
                warnings.warn(warning, stacklevel=2)
        replay.engine.raise_if_stopped()
        return Result.read(out)
