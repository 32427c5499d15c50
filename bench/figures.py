"""Measuring in interleaved rounds, and reporting medians with their spread against a target."""

import gc
from collections.abc import Callable, Mapping, Sequence
from math import floor, log10
from statistics import median
from time import process_time
from typing import TypeVar

T = TypeVar("T")


class Disagreement(Exception):
    """Two sides of a comparison did not do the same job, so their times mean nothing."""


def interleaved(cases: Mapping[str, Callable[[], T]], rounds: int, warm_up: int = 0) -> dict[str, list[T]]:
    """What each case returns in each round. Taking turns spreads the machine's moods evenly over them."""
    results: dict[str, list[T]] = {name: [] for name in cases}
    for _ in range(warm_up + rounds):
        for name, case in cases.items():
            gc.collect()
            results[name].append(case())
    return {name: found[warm_up:] for name, found in results.items()}


def cpu_seconds(work: Callable[[], object], calls: int = 1) -> float:
    """This process's CPU time for one call, as the mean of `calls`."""
    began_s = process_time()
    for _ in range(calls):
        work()
    return (process_time() - began_s) / calls


def ratios(above: Sequence[float], below: Sequence[float]) -> list[float]:
    """Round by round."""
    return [a / b for a, b in zip(above, below, strict=True)]


def report(
    name: str,
    samples: Sequence[float],
    unit: str,
    *,
    scale: float = 1,
    at_most: float | None = None,
    at_least: float | None = None,
) -> None:
    """Print one figure. `scale` takes the samples into `unit`, in which the target is given."""
    middle, least, most = (pick(samples) * scale for pick in (median, min, max))
    spread = f"({_number(least)} to {_number(most)}, n={len(samples)})" if len(samples) > 1 else ""
    verdict = ""
    if at_most is not None:
        verdict = f"target at most {at_most:,}: {'met' if middle <= at_most else 'MISSED'}"
    if at_least is not None:
        verdict = f"target at least {at_least:,}: {'met' if middle >= at_least else 'MISSED'}"
    print(f"  {name:<52} {_number(middle):>9} {unit:<4} {spread:<26} {verdict}".rstrip(), flush=True)


def require(agreed: bool, claim: str) -> None:
    """Print a check that the sides agree, or stop."""
    if not agreed:
        raise Disagreement(f"it is not true that {claim}")
    print(f"  checked: {claim}", flush=True)


def _number(value: float) -> str:
    """With at least three significant digits."""
    return f"{value:,.{max(0, 2 - floor(log10(abs(value)))) if value else 0}f}"
