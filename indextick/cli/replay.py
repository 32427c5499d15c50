"""`indextick replay`: a data folder through the engine, to an output folder."""

from collections.abc import Mapping, Sequence
from operator import attrgetter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from indextick.cli.options.data_folder import Data, Indices, print_warnings
from indextick.cli.options.gateway import gateway_flags
from indextick.cli.options.reading import reading_flags
from indextick.files.options import ReadOptions
from indextick.gateway.settings import GatewaySettings

if TYPE_CHECKING:
    from calc.outputs import Level


@gateway_flags
@reading_flags
def replay(
    data: Data,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The output folder.")],
    index: Indices = None,
    serve: Annotated[bool, typer.Option("--serve", help="Then show the run in the dashboard.")] = False,
    *,
    options: ReadOptions,
    gateway: GatewaySettings,
) -> None:
    """Run a data folder through the engine, with no Kafka or Redis, and write levels, ticks and charts.

    Example: indextick replay data/ --out out/ --index my-index.toml
    """
    from calc.errors import DefinitionError
    from calc.outputs import Level
    from indextick.cli.printing.progress import progress
    from indextick.embedded.replay import Replay
    from indextick.files.definitions import chosen_definitions, with_parents
    from indextick.files.folder import read_folder
    from indextick.files.folder_check import folder_findings
    from indextick.files.output.charts.history import write_charts
    from indextick.files.output.folder import OutputFolder

    hub = None
    if serve:
        from indextick.gateway.hub import Hub
        from indextick.gateway.server import check_access

        check_access(gateway)
        hub = Hub(gateway, mode="recorded")
    definitions, place = chosen_definitions(index or (), data), data / "indices"
    # Of a folder that is missing, reading it says more.
    if not definitions and data.is_dir():
        message = f"{place} has no definitions. Put a .toml file there, or name one with --index."
        raise DefinitionError(message, "no_definitions", file=place)
    with progress("Reading"):
        folder = read_folder(data, options)
    definitions = with_parents(definitions, data, folder.rows)
    findings = folder_findings(folder, () if index else definitions)
    if hub:
        hub.add_names(folder.rows)
    try:
        run = (
            Replay(folder, definitions, True, hub.observe)
            if hub
            else Replay(folder, definitions).in_stretches()
        )
        levels = []
        first_day = min(definition.base_date for definition in definitions)
        with (
            OutputFolder(out) as files,
            progress("Calculating", (folder.last_day - first_day).days) as reached,
        ):
            for output in run:
                if hub:
                    hub.publish(output)
                files.write(output)
                if isinstance(output, Level) and output.kind == "close":
                    levels.append(output)
                    reached((output.date - first_day).days)
            findings += run.findings
            if len(run.engine.failures) == len(definitions):
                run.engine.raise_if_stopped()
    finally:
        print_warnings(folder, findings)
    # A release repeats a close, or sends a held one late.
    levels = sorted({(level.date, level.index): level for level in levels}.values(), key=attrgetter("date"))
    write_charts(out, levels, {definition.id: definition.name for definition in definitions})
    _print_summary(levels, files.counts, out)
    run.engine.raise_if_stopped(f"The other indices are complete in {out}.")
    if hub:
        from indextick.embedded.dashboard import serve_finished_run

        serve_finished_run(hub, gateway, run.engine)


def _print_summary(levels: Sequence["Level"], counts: Mapping[str, int], out: Path) -> None:
    last = sorted({level.index: level for level in levels}.items())
    width = max((len(series) for series, _ in last[:20]), default=0)
    for series, level in last[:20]:
        print(f"{series:<{width}}  {level.date}  {level.level:>14f}")
    if len(last) > 20:
        print(f"and {len(last) - 20:,} more series")
    written = ", ".join(f"{name}: {counts[name]:,}" for name in ("levels", "ticks", "adjustments", "notices"))
    print(f"Written to {out} ({written})")
