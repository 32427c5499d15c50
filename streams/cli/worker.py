"""`indextick worker`."""

import logging
from functools import partial
from typing import Annotated, Literal

import typer

from streams.cli.connecting import connects
from streams.cli.flags import settings_flags
from streams.cli.serving import serves
from streams.connection import Connection
from streams.gateway.settings import GatewaySettings
from streams.settings import WorkerSettings


@serves
@connects
@settings_flags("settings", WorkerSettings, "Workers")
def worker(
    role: Annotated[
        Literal["ingest", "calculator", "eod", "gateway", "all"],
        typer.Argument(help="Which worker to run; all runs the four in one process."),
    ],
    *,
    settings: WorkerSettings,
    connection: Connection,
    gateway: GatewaySettings,
) -> None:
    """Run live on Kafka and Redis, until Ctrl-C or SIGTERM. Start more of a kind to share the work.

    Example: indextick worker all --kafka 127.0.0.1:9092 --indices my-indices/
    """
    from streams.files.definitions import load_folder
    from streams.stopping import run_until_stopped
    from streams.workers import ROLES, run_workers

    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(levelname)s %(message)s")
    for library in ("faust", "mode", "aiokafka"):
        logging.getLogger(library).setLevel(logging.WARNING)
    definitions = load_folder(settings.indices) if settings.indices else []
    roles = ROLES if role == "all" else (role,)
    run_until_stopped(partial(run_workers, roles, definitions, connection, settings, gateway))
