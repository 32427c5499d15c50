"""Taking a port: exactly the one asked for, or else the usual one or any that is free."""

import errno
import logging
import os
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager

from calc.errors import IndexTickError

log = logging.getLogger(__name__)


class ListenError(IndexTickError):
    """An address cannot be listened on."""


async def take_port(start: Callable[[int], Awaitable[int]], asked: int | None, usual: int, what: str) -> int:
    """`start` listens on a port and returns its number. So processes on one machine need no flags."""
    try:
        return await start(usual if asked is None else asked)
    except OSError as error:
        if asked is not None or error.errno != errno.EADDRINUSE:
            raise
    port = await start(0)
    log.warning("Port %d is taken, so %s is on port %d.", usual, what, port)
    return port


@contextmanager
def listening(host: str, port: int | None, flags: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        why = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror or error
        place = f"{host}:{port}" if port else host
        raise ListenError(f"Cannot listen on {place}: {why}. Change {flags}.") from None


def local_address(host: str, port: int) -> str:
    """How this machine reaches a listener, as in a URL."""
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
