"""The options of every command that reads a data folder."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any

from streams.files.options import ReadOptions


def reads_data(command: Callable[..., None]) -> Callable[..., None]:
    """Give `command` the reading flags in place of its keyword parameter `options: ReadOptions`."""

    @wraps(command)
    def with_flags(**arguments: Any) -> None:
        command(**arguments, options=ReadOptions())

    own = [p for p in inspect.signature(command, eval_str=True).parameters.values() if p.name != "options"]
    with_flags.__signature__ = inspect.Signature(own)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {parameter.name: parameter.annotation for parameter in own}
    return with_flags
