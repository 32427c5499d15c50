"""Runs `indextick status`. In the gateway's own process, loading the shards' states would hold up ticks."""

import asyncio
import logging
import os
import sys
from contextlib import suppress

import orjson
from pydantic import SecretStr

from indextick.gateway.refusal import Refusal
from streams.runtime.connection import ConnectionSettings
from streams.wire.outputs import Record

log = logging.getLogger(__name__)

_PATIENCE_S = 600
_COMMAND = "-P", "-m", "indextick", "status", "--json"


async def read_status(connection: ConnectionSettings) -> Record:
    pipe = asyncio.subprocess.PIPE
    process = await asyncio.create_subprocess_exec(
        sys.executable, *_COMMAND, env=_environment(connection), stdout=pipe, stderr=pipe
    )
    try:
        async with asyncio.timeout(_PATIENCE_S):
            printed, errors = await process.communicate()
    except TimeoutError:
        printed, errors = b"", b"it took too long"
    finally:
        with suppress(ProcessLookupError):
            process.kill()
        await process.wait()
    try:
        status: Record = orjson.loads(printed)
    except ValueError:
        log.warning("The status could not be read: %.500r", errors.decode(errors="replace").strip())
        raise Refusal(
            503, "no_status", "The workers' state is out of reach. The gateway's log says why."
        ) from None
    return status


def _environment(connection: ConnectionSettings) -> dict[str, str]:
    """The connection goes by variables, which unlike flags no process list shows."""
    variables = {name: value for name, value in os.environ.items() if not name.startswith("INDEXTICK_")}
    for name, value in connection:
        if value is not None:
            text = value.get_secret_value() if isinstance(value, SecretStr) else str(value)
            variables[f"INDEXTICK_{name.upper()}"] = text
    return variables
