"""`indextick token`."""

from pathlib import Path
from typing import Annotated

import typer


def token(
    name: Annotated[str, typer.Argument(help="Whose token it is. An operator's name goes on the record.")],
    tokens: Annotated[Path, typer.Option(envvar="INDEXTICK_TOKENS", help="The file to add its hash to.")],
    series: Annotated[
        list[str] | None, typer.Option(help="A series, a definition's id or '*' that it may see. Repeat it.")
    ] = None,
    operator: Annotated[bool, typer.Option("--operator", help="It may also send commands.")] = False,
) -> None:
    """Make a token for the gateway and print it. It cannot be shown again.

    Example: indextick token vendor-a --series rx-real-estate.PR --tokens tokens.toml
    """
    from streams.gateway.tokens import add_token

    if not series and not operator:
        raise typer.BadParameter("name the series that a vendor may see, or '*'", param_hint="--series")
    typer.echo(add_token(tokens, name, "operator" if operator else "vendor", series or []))
