"""Waiting on conditions, so that no test sleeps for a guessed time."""

import asyncio
import inspect
import time

TIMEOUT_S = 60.0
POLL_S = 0.02


def wait_until(condition, what="", timeout_s=TIMEOUT_S):
    """Return the first true value of `condition()`, or fail and say `what` never happened."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        _fail_after(deadline, what or condition, timeout_s)
        time.sleep(POLL_S)
    return value


async def eventually(condition, what="", timeout_s=TIMEOUT_S):
    """`wait_until` inside an event loop. The condition may be a plain or an async function."""
    deadline = time.monotonic() + timeout_s
    while True:
        value = condition()
        if inspect.isawaitable(value):
            value = await value
        if value:
            return value
        _fail_after(deadline, what or condition, timeout_s)
        await asyncio.sleep(POLL_S)


def _fail_after(deadline, what, timeout_s):
    if time.monotonic() > deadline:
        raise AssertionError(f"waited {timeout_s:g} s in vain for {what}")
