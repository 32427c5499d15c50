import subprocess
import sys

from streams.cli.main import COMMANDS


def test_help_lists_every_command_and_loads_none_of_their_libraries():
    command = [sys.executable, "-X", "importtime", "-m", "streams", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert set(COMMANDS) <= set(done.stdout.split())
    assert "typer" in imported
    assert not imported & {"asyncio", "numpy", "polars", "pydantic"}
