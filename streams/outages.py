"""Kafka or Redis out of reach: workers say so and try again, commands say so and fail."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Coroutine
from typing import Any, TypeVar

from aiokafka.errors import KafkaError
from redis.exceptions import RedisError

from calc.errors import IndexTickError
from streams.connection import Connection
from streams.stopping import pause, run

T = TypeVar("T")

log = logging.getLogger(__name__)
OUTAGES = (KafkaError, RedisError, ConnectionError, TimeoutError)
_PAUSES_S = (0.5, 1, 2, 3, 5)


def explained(error: BaseException, connection: Connection) -> str:
    if isinstance(error, RedisError):
        return f"Redis at {connection.redis_address} cannot be used: {error}".rstrip(".")
    return f"Kafka at {connection.kafka} cannot be used: {error or type(error).__name__}".rstrip(".")


async def retrying(
    attempt: Callable[[], Awaitable[T]], connection: Connection, stop: asyncio.Event
) -> T | None:
    """The result of the first attempt that meets no outage, or `None` once `stop` is set."""
    failures = 0
    while not stop.is_set():
        try:
            return await attempt()
        except OUTAGES as error:
            seconds = _PAUSES_S[min(failures, len(_PAUSES_S) - 1)]
            log.warning("%s. Trying again in %g s.", explained(error, connection), seconds)
            failures += 1
            await pause(stop, seconds)
    return None


def run_once(command: Coroutine[Any, Any, T], connection: Connection) -> T:
    logging.getLogger("aiokafka").setLevel(logging.CRITICAL)
    try:
        return run(command)
    except OUTAGES as error:
        raise IndexTickError(f"{explained(error, connection)}. Check --kafka and --redis.") from None
