"""What a whole process costs, and the two interpreters that benchmarks start."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

from bench.machine import ROOT

INDEXTICK = Path(sys.executable).with_name("indextick")
_PEERS = ROOT / ".cache" / "peers" / "bin" / "python"
# An installed wheel has its bytecode. Whatever this machine allows, a first run leaves it here for the next.
_BYTECODE = {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(ROOT / ".cache" / "bytecode")}
# Our commands set this for themselves. Without it, a peer would be charged for idle threads that spin.
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1"}
# A child's peak memory starts at its parent's, so a small process stands between the two.
_METER = """
import os, sys
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
print("\\n", usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
sys.exit(os.waitstatus_to_exitcode(status))
"""
RSS_BYTES = 1 if sys.platform == "darwin" else 1024


@dataclass(frozen=True)
class Cost:
    cpu_s: float
    wall_s: float
    peak_bytes: int


def peers_python() -> Path:
    """The peers have an environment of their own, so that neither side imports what only the other needs."""
    if not _PEERS.exists():
        sys.exit("error: the peers are not installed: run tools/install-peers.sh, or make bench")
    return _PEERS


def cost_of(*command: str | Path) -> Cost:
    """Run `command` to its end. The CPU time is that of all its threads."""
    began_s = time.monotonic()
    done = subprocess.run(
        [sys.executable, "-S", "-c", _METER, *command],
        env=os.environ | _BYTECODE | _ONE_THREAD,
        capture_output=True,
        text=True,
    )
    wall_s = time.monotonic() - began_s
    if done.returncode:
        raise RuntimeError(f"{' '.join(map(str, command))} failed:\n{done.stderr[-2000:]}")
    cpu_s, peak = done.stdout.split()[-2:]
    return Cost(float(cpu_s), wall_s, int(peak) * RSS_BYTES)
