"""Runs the named benchmarks, or all of them, each in a process of its own."""

import argparse
import subprocess
import sys
import time

from bench.machine import ROOT, describe

# A module of this package that has a `run()`, and what it measures.
BENCHMARKS = {
    "frame": "a frame of 10,000 indices x 200 members, and one trade, against scipy and numpy",
    "history": "ten years of 500 shares in 1 and 50 indices, against bt, vectorbt and py-beacon-kit",
    "close": "the close of 10,000 indices x 200 members, and the opening of their books",
    "soak": "a calculator's memory through ten minutes",
    "day": "120,000 series through Kafka and Redis: ticks, a restart of each worker, and the close",
    "scaling": "replay with ten times the trades, indices or days",
    "kafka.throughput": "Kafka in to Kafka out, against aiokafka, Faust, Quix Streams and Kafka Streams",
    "kafka.latency": "from a trade to its tick, against an aiokafka relay",
    "kafka.publishing": "ticks to Kafka, against orjson and send_batch",
    "kafka.scale_out": "two calculators against one",
    "kafka.stages": "each worker's cost per trade, frame, tick and series, and a projection",
    "failover": "the pause when one of two workers fails, and the cost of standby",
    "startup": "indextick --help",
    "bonds": "a day of a bond index with analytics",
    "gateway": "from the hub to 500 WebSocket clients",
    "dashboard": "the dashboard in Chromium, with 10,000 series that tick",
}
# Clients log each retry while a new topic finds its leader.
_RUN = """
import logging
logging.getLogger("aiokafka").setLevel("CRITICAL")
from bench.{name} import run
run()
"""


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="python -m bench",
        description="Each figure is a median, with the least and the greatest in brackets.",
        epilog="\n".join(f"{name:<18}{subject}" for name, subject in BENCHMARKS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help="the benchmarks to run (all unless told)")
    names = parser.parse_args().names or list(BENCHMARKS)
    if unknown := [name for name in names if name not in BENCHMARKS]:
        parser.error(f"there is no benchmark {unknown[0]}: choose from {', '.join(BENCHMARKS)}")
    print(describe())
    failed = []
    for name in names:
        print(f"\n{name}: {BENCHMARKS[name]}", flush=True)
        began_s = time.monotonic()
        command = [sys.executable, "-c", _RUN.format(name=name)]
        if subprocess.run(command, cwd=ROOT).returncode:
            failed.append(name)
        print(f"({time.monotonic() - began_s:.0f} s)")
    if failed:
        print(f"error: {', '.join(failed)} did not finish", file=sys.stderr)
    return bool(failed)


sys.exit(main())
