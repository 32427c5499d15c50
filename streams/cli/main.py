"""The entry point. Command modules import their heavy libraries inside the command, so `--help` stays quick."""

import sys
from importlib import import_module

import typer

from calc.errors import IndexTickError

# Subcommand, and the module of this package and the function that hold it.
COMMANDS: dict[str, tuple[str, str]] = {
    "demo": ("demo", "demo"),
    "init": ("init", "init"),
    "simulate": ("simulate", "simulate"),
    "replay": ("replay", "replay"),
    "check": ("check", "check"),
    "calendar": ("calendar", "calendar"),
    "review": ("review", "review"),
    "list": ("list", "list_indices"),
    "worker": ("worker", "worker"),
    "feed": ("feed", "feed"),
    "release": ("commands", "release"),
    "suspend": ("commands", "suspend"),
    "resume": ("commands", "resume"),
    "restate": ("restate", "restate"),
    "define": ("define", "define"),
    "explain": ("explain", "explain"),
    "verify": ("verify", "verify"),
    "archive": ("verify", "archive"),
    "reshard": ("reshard", "reshard"),
    "token": ("token", "token"),
}


def build() -> typer.Typer:
    app = typer.Typer(
        help="Calculate indices from their rulebooks: in one process on files, or live on Kafka and Redis.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    for name, (module, function) in COMMANDS.items():
        app.command(name)(getattr(import_module(f"streams.cli.{module}"), function))
    app.callback()(lambda: None)
    return app


def main() -> None:
    try:
        build()(prog_name="indextick")
    except IndexTickError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(1)
