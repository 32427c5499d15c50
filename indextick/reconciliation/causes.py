"""What may explain a gap, and the choice among such candidates."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

CauseKind = Literal[
    "price", "rate", "dividend", "split", "tax", "member", "date", "currency", "fee", "rounding", "unknown"
]

BASIS_POINTS = 10_000
# Each effect is worked out to the first order, or in one formula's way.
MODEL_ERROR = 0.002


@dataclass(frozen=True, slots=True)
class Cause:
    """One reason, with the `effect` that it has on the gap. `subject` is an instrument or a currency.

    It is only possible, and not `likely`, if others fit as well. A lower `rank` is a more usual mistake.
    """

    kind: CauseKind
    subject: str
    effect: float
    message: str
    likely: bool = True
    rank: int = 0


def fits(effect: float, gap: float, noise: float) -> bool:
    return abs(gap - effect) <= noise + MODEL_ERROR * abs(effect)


def best_fit(candidates: Iterable[Cause], gap: float, noise: float) -> Cause | None:
    """The most usual of those that fit, unless there are so many of its rank that one was bound to."""
    candidates = [cause for cause in candidates if cause.effect * gap > 0]
    fitting = sorted(
        (cause for cause in candidates if fits(cause.effect, gap, noise)),
        key=lambda cause: (cause.rank, abs(gap - cause.effect)),
    )
    if not fitting:
        return None
    best, reach = fitting[0], noise + MODEL_ERROR * abs(gap)
    # Those within a factor of two of the gap are spread over one and a half times its size.
    near = {(c.subject, c.message) for c in candidates if c.rank == best.rank and 0.5 < c.effect / gap < 2}
    by_chance = (len(near) - 1) * 2 * reach / (1.5 * abs(gap))
    rivals = {cause.subject for cause in fitting if cause.rank == best.rank} - {best.subject}
    if by_chance > 1 and best.rank > 1:
        return None
    others = f" {', '.join(sorted(rivals)[:5])} would fit too." if rivals else ""
    if best.rank == 1 and not rivals and len({cause.message for cause in fitting if cause.rank == 1}) > 1:
        others = " Rates near that would fit too."
    is_likely = best.likely and not rivals and by_chance < 0.5 and abs(gap) > 3 * noise
    return replace(best, effect=gap, message=best.message + others, likely=is_likely)


def percent(fraction: float) -> str:
    return f"{fraction * 100:.4g}%"
