"""How long ingest lets records gather after a frame. Each frame costs every worker a fixed amount."""

from math import exp

_LONGEST_S = 0.007
# The records a second at which the gap is half of that. A frame for each would by then take several cores.
_HALF_RATE = 1000
# The rate is a mean over about this long.
_MEAN_S = 0.25


class FrameGap:
    """The gap is `fixed_s`. Without one it grows with the rate of records, so a quiet market pays none."""

    def __init__(self, fixed_s: float | None) -> None:
        self._fixed_s = fixed_s
        self._rate = self._counted_s = 0.0

    def after(self, records: int, now_s: float) -> float:
        """The seconds to let pass after a fetch that has brought so many."""
        if self._fixed_s is not None:
            return self._fixed_s
        self._rate = self._rate * exp((self._counted_s - now_s) / _MEAN_S) + records / _MEAN_S
        self._counted_s = now_s
        return _LONGEST_S * self._rate / (self._rate + _HALF_RATE)
