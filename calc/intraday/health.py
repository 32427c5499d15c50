"""How the series of a shard stand at a moment, for on-call staff. Looking changes nothing."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from calc.arithmetic import ONE
from calc.intraday.arrays import NO_INTS, Bools, Ints
from calc.intraday.derived_ticker import DerivedTicker
from calc.intraday.last_price_cache import LastPriceCache
from calc.intraday.level_matrix import LevelMatrix
from calc.intraday.pipelines import OUTSIDE
from calc.intraday.quotes import instrument_key
from calc.intraday.tick_pipeline import TickPipeline
from calc.intraday.ticker import FLAGS, INDICATIVE, NO_TICK, OFFICIAL, SILENT, UNCHECKED
from calc.market.currencies import find_route
from calc.times import EARLIEST_NS, MINUTE_NS

STALE_AFTER_NS = 5 * MINUTE_NS


@dataclass(frozen=True, slots=True)
class Health:
    """Counts and ages for the series whose window is open. A suspended one counts only in `flags`.

    `unopened_ns` is how long each has been in its window without an official tick, and `silence_ns` how long
    a window has been open with no trade in any instrument. Both start again after a break.
    """

    flags: dict[str, int]
    unchecked: list[str]
    unopened_ns: dict[str, int]
    prices: dict[str, int]
    stale_rates: set[str]
    silence_ns: int


@dataclass(frozen=True, slots=True)
class _Inputs:
    """What `rows` are calculated from: by day the instruments' keys, and the currency pairs."""

    rows: Bools
    keys: dict[int, Ints]
    pairs: set[tuple[str, str]]


# What takes a pass over all rows or members is kept for as long as its matrix lives.
_windows: WeakKeyDictionary[LevelMatrix, Ints] = WeakKeyDictionary()
_inputs: WeakKeyDictionary[LevelMatrix, _Inputs] = WeakKeyDictionary()


def health_of(pipelines: Sequence[TickPipeline], now_ns: int) -> Health:
    flags: Counter[str] = Counter()
    unchecked: list[str] = []
    unopened_ns: dict[str, int] = {}
    traded: defaultdict[int, list[tuple[Ints, Ints]]] = defaultdict(list)
    stale_rates: set[str] = set()
    since_ns = now_ns
    for pipeline in pipelines:
        names, status = pipeline.ticker.names, pipeline.ticker.status
        names, hidden = _shown_names(names, pipeline.ticker.muted)
        start_ns, end_ns = _windows_of(pipeline.matrix)
        breaks = pipeline.ticker.breaks
        in_window = (start_ns <= now_ns) & (now_ns <= end_ns) & ~breaks.pause(now_ns) & ~hidden
        start_ns = np.maximum(start_ns, breaks.last_end_ns(now_ns))
        live = in_window & ~pipeline.ticker.suspended
        unopened, breached = live & (status < OFFICIAL), live & (status >= UNCHECKED) & (status < SILENT)
        silent = live & (status >= SILENT)
        by_flag = {
            "A": live & ~unopened & ~breached & ~silent,
            "I": silent | (unopened & (status >= INDICATIVE)),
            "U": breached,
            "none": unopened & (status < INDICATIVE),
            "suspended": in_window & ~live,
        }
        flags.update({flag: int(rows.sum()) for flag, rows in by_flag.items()})
        unchecked += names[breached].tolist()
        unopened_ns |= zip(names[unopened].tolist(), (now_ns - start_ns[unopened]).tolist(), strict=True)
        since_ns = int(start_ns[live].min(initial=since_ns))
        inputs = _inputs_of(pipeline, live)
        for day, keys in inputs.keys.items():
            traded[day].append((keys, _trade_times(pipeline.last_prices, day, keys)))
        stale_rates |= _stale_rates(pipeline, inputs, now_ns)
    newest_ns = [
        int(times.max(initial=EARLIEST_NS))
        for pipeline in pipelines
        for times in pipeline.last_prices.times.values()
    ]
    silence_ns = max(0, now_ns - max([since_ns, *newest_ns]))
    prices = _ages(np.concatenate([NO_INTS, *map(_once_each, traded.values())]), now_ns)
    return Health(dict(flags), unchecked, unopened_ns, prices, stale_rates, silence_ns)


def derived_flags(ticker: DerivedTicker, now_ns: int) -> Counter[str]:
    """What `Health.flags` is for other series. Their parents stand for them in all other figures."""
    flags: Counter[str] = Counter()
    for row, status, suspended in zip(ticker.matrix.rows, ticker.status, ticker.suspended, strict=True):
        if not row.muted and any(start_ns <= now_ns <= end_ns for start_ns, end_ns in row.window.sessions_ns):
            flags["suspended" if suspended else "none" if status == NO_TICK else str(FLAGS[status])] += 1
    return flags


def _shown_names(names: NDArray[np.object_], muted: Bools) -> tuple[NDArray[np.object_], Bools]:
    """An outside parent's row counts under its child's name. Returns the names, and the rows of replicas."""
    names, hidden = names.copy(), muted.copy()
    for row in np.flatnonzero(muted).tolist():
        names[row], found, _ = names[row].partition(OUTSIDE)
        hidden[row] = not found
    return names, hidden


def _windows_of(matrix: LevelMatrix) -> Ints:
    if matrix not in _windows:
        edges = [(row.window.start_ns, row.window.end_ns) for row in matrix.rows]
        _windows[matrix] = np.array(edges, np.int64).reshape(-1, 2).T
    return _windows[matrix]


def _inputs_of(pipeline: TickPipeline, rows: Bools) -> _Inputs:
    if (known := _inputs.get(pipeline.matrix)) and np.array_equal(known.rows, rows):
        return known
    inputs = _inputs[pipeline.matrix] = _Inputs(rows, {}, set())
    chosen = [pipeline.matrix.rows[number] for number in np.flatnonzero(rows).tolist()]
    for day in {row.day for row in chosen}:
        columns = list(pipeline.days[day].numbers)
        used = np.zeros(len(columns), np.bool_)
        used[
            np.concatenate([*{id(row.columns): row.columns for row in chosen if row.day == day}.values()])
        ] = True
        held = [columns[number] for number in np.flatnonzero(used).tolist()]
        trading = {instrument for instrument, _, _, _, frozen, _ in held if not frozen}
        inputs.keys[day] = np.fromiter(map(instrument_key, trading), np.int64)
    for conversions in {id(row.conversions): row.conversions for row in chosen}.values():
        inputs.pairs.update((found.source, found.target) for found in conversions.values() if found)
    return inputs


def _trade_times(last_prices: LastPriceCache, day: int, keys: Ints) -> Ints:
    """When each of `keys` last traded. The matrix has given them all ids, so asking adds none."""
    return (
        last_prices.times[day][last_prices.symbol_ids(keys)]
        if day in last_prices.times
        else np.full(len(keys), EARLIEST_NS)
    )


def _once_each(by_pipeline: Iterable[tuple[Ints, Ints]]) -> Ints:
    """The times of one day's keys, of which some may be in both pipelines."""
    keys, times = map(np.concatenate, zip(*by_pipeline, strict=True))
    found: Ints = times[np.unique(keys, return_index=True)[1]]
    return found


def _ages(traded_ns: Ints, now_ns: int) -> dict[str, int]:
    fresh, untraded = int((traded_ns >= now_ns - STALE_AFTER_NS).sum()), int((traded_ns == EARLIEST_NS).sum())
    return {"fresh": fresh, "stale": len(traded_ns) - fresh - untraded, "untraded": untraded}


def _stale_rates(pipeline: TickPipeline, inputs: _Inputs, now_ns: int) -> set[str]:
    fresh = {pair: ONE for pair, (time_ns, _) in pipeline.spot.items() if time_ns >= now_ns - STALE_AFTER_NS}
    return {source + target for source, target in inputs.pairs if find_route(fresh, source, target) is None}
