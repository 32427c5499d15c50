"""The demo's main loop: it moves the simulated market on by the wall clock, and serves the dashboard."""

import asyncio
import time
from datetime import date

from calc.times import MILLISECOND_NS, SECOND_NS
from indextick.demo.run import DemoRun
from indextick.demo.terminal import display
from indextick.gateway.hub import Hub
from indextick.gateway.server import check_access, serve
from indextick.gateway.settings import GatewaySettings
from indextick.simulator.exchanges import LAST_DAY
from indextick.simulator.market import day_at
from indextick.simulator.trading import Pace
from streams.runtime.stopping import pause

_STEP_S = 0.25
# After the machine has slept or stalled, the market goes on from where it was.
_LONGEST_STEP_S = 1.0
_OPERATOR = "demo"


async def run_demo(
    seed: int, day: date, speed: float, seconds: float | None, settings: GatewaySettings, stop: asyncio.Event
) -> None:
    """Run from the last full trading day up to `day`, until `stop` or for so many `seconds`."""
    check_access(settings)
    hub = Hub(settings, mode="demo")
    run = DemoRun(seed, day, hub)
    run.engine.raise_if_stopped()
    async with serve(hub, settings, run.submit, _OPERATOR, read_status=run.engine.status) as server:
        print(f"A simulated market at {speed:g} times real time. Ctrl-C ends it.")
        print(f"Dashboard: {server.page_url}", flush=True)
        if server.fix_port:
            print(f"FIX: port {server.fix_port}", flush=True)
        if seconds is not None:
            asyncio.get_running_loop().call_later(seconds, stop.set)
        await _follow_wall_clock(run, hub, speed, stop)


async def _follow_wall_clock(run: DemoRun, hub: Hub, speed: float, stop: asyncio.Event) -> None:
    with display(hub) as view:
        run.on_output = view.on_output
        pace, last_s = _pace(speed), time.monotonic()
        view.refresh()
        while await pause(stop, _STEP_S) and day_at(run.time_ns).year < LAST_DAY.year:
            passed_s, last_s = min(time.monotonic() - last_s, _LONGEST_STEP_S), time.monotonic()
            run.step(int(passed_s * speed * SECOND_NS), pace)
            view.refresh()


def _pace(speed: float) -> Pace:
    """Shares trade about as often in real time at any speed, up to one that needs a trade a minute."""
    grid_ms = min(max(round(speed * 50), 500), 15_000)
    return Pace(4 * grid_ms * MILLISECOND_NS, grid_ms * MILLISECOND_NS)
