"""The demo against the wall clock, with its dashboard."""

import asyncio
import errno
import sys
import time
from contextlib import AsyncExitStack
from dataclasses import dataclass
from datetime import date

from calc.errors import DataError
from calc.inputs.commands import Command
from calc.times import MILLISECOND_NS, SECOND_NS
from streams.demo.run import DemoRun
from streams.demo.terminal import display
from streams.gateway.access import AccessError
from streams.gateway.gateway import SendCommand
from streams.gateway.hub import Hub
from streams.gateway.server import Server, serve
from streams.gateway.settings import GatewaySettings
from streams.simulator.exchanges import LAST_DAY
from streams.simulator.market import day_at
from streams.simulator.trading import Pace
from streams.stopping import pause

_STEP_S = 0.25
# After the machine has slept or stalled, the market goes on from where it was.
_LONGEST_STEP_S = 1.0
_OPERATOR = "demo"
# Unless the user sets them: less memory, and no alarm while only exchanges in other time zones are open.
_OWN_DEFAULTS = {"history_mb": 32, "stale_after": 8 * 3600}


@dataclass(frozen=True)
class Plan:
    """`chosen` names the gateway's settings that the user gave."""

    seed: int
    latest: date
    speed: float
    duration_s: float | None
    gateway: GatewaySettings
    chosen: frozenset[str]


async def show(plan: Plan, stop: asyncio.Event) -> None:
    own = {name: value for name, value in _OWN_DEFAULTS.items() if name not in plan.chosen}
    settings = plan.gateway.model_copy(update=own)
    hub = Hub(settings, mode="demo")

    async def send(command: Command) -> None:
        run.obey(command)

    run = DemoRun(plan.seed, plan.latest, hub)
    if run.engine.failures:
        raise DataError("\n".join(f"{index} stopped: {why}" for index, why in run.engine.failures.items()))
    async with AsyncExitStack() as stack:
        server = await _served(stack, hub, settings, send, may_move="port" not in plan.chosen)
        print(f"A simulated market at {plan.speed:g} times real time. Ctrl-C ends it.")
        print(f"Dashboard: {server.page_url}", flush=True)
        if server.fix_port:
            print(f"FIX: port {server.fix_port}", flush=True)
        if plan.duration_s is not None:
            asyncio.get_running_loop().call_later(plan.duration_s, stop.set)
        shown = stack.enter_context(display(hub))
        run.watch = shown.watch
        pace, last_s = _pace(plan.speed), time.monotonic()
        shown.refresh()
        while await pause(stop, _STEP_S) and day_at(run.time_ns).year < LAST_DAY.year:
            passed_s, last_s = min(time.monotonic() - last_s, _LONGEST_STEP_S), time.monotonic()
            run.step(int(passed_s * plan.speed * SECOND_NS), pace)
            shown.refresh()


async def _served(
    stack: AsyncExitStack, hub: Hub, settings: GatewaySettings, send: SendCommand, may_move: bool
) -> Server:
    try:
        return await stack.enter_async_context(serve(hub, settings, send, _OPERATOR))
    except AccessError as error:
        if not may_move or getattr(error.__context__, "errno", None) != errno.EADDRINUSE:
            raise
    server = await _served(stack, hub, settings.model_copy(update={"port": 0}), send, may_move=False)
    print(f"Port {settings.port} is taken, so the dashboard is on port {server.port}.", file=sys.stderr)
    return server


def _pace(speed: float) -> Pace:
    """Shares trade about as often in real time at any speed, up to one that needs a trade a minute."""
    grid_ms = min(max(round(speed * 50), 500), 15_000)
    return Pace(4 * grid_ms * MILLISECOND_NS, grid_ms * MILLISECOND_NS)
