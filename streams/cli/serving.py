"""The options of every command that runs the gateway."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer
from pydantic import ValidationError

from streams.gateway.settings import GatewaySettings


def serves(command: Callable[..., None]) -> Callable[..., None]:
    """Give `command` the gateway's flags in place of its keyword parameter `gateway: GatewaySettings`."""

    @wraps(command)
    def with_flags(**arguments: Any) -> None:
        try:
            gateway = GatewaySettings(**{name: arguments.pop(name) for name in GatewaySettings.model_fields})
        except ValidationError as error:
            fault = error.errors()[0]
            raise typer.BadParameter(fault["msg"], param_hint=_flag(str(fault["loc"][0]))) from None
        command(**arguments, gateway=gateway)

    own = [p for p in inspect.signature(command, eval_str=True).parameters.values() if p.name != "gateway"]
    parameters = [*own, *map(_parameter, GatewaySettings.model_fields)]
    with_flags.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return with_flags


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _parameter(name: str) -> inspect.Parameter:
    field = GatewaySettings.model_fields[name]
    option = typer.Option(
        _flag(name), envvar=f"INDEXTICK_{name.upper()}", help=field.description, rich_help_panel="Gateway"
    )
    annotation = Annotated[field.annotation, option]  # type: ignore[name-defined]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=field.default, annotation=annotation
    )
