"""The time until help is on the screen, with bytecode at hand as an installed wheel has it."""

import sys
from functools import partial

from bench.figures import interleaved, report
from bench.processes import INDEXTICK, cost_of

ROUNDS = 9


def run() -> None:
    commands = {
        "python -c pass": (sys.executable, "-c", "pass"),
        "indextick --help": (INDEXTICK, "--help"),
        "indextick replay --help": (INDEXTICK, "replay", "--help"),
    }
    cases = {name: partial(cost_of, *command) for name, command in commands.items()}
    for name, costs in interleaved(cases, ROUNDS, warm_up=1).items():
        target_s = 0.3 if name == "indextick --help" else None
        report(f"{name}, CPU", [cost.cpu_s for cost in costs], "s")
        report(f"{name}, elapsed", [cost.wall_s for cost in costs], "s", at_most=target_s)
