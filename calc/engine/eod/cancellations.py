"""A trade's cancellation: what it takes out of the market, and the alert if a price is then in doubt."""

from calc.closing.day import members
from calc.engine.eod.event_handler import EventHandler
from calc.engine.eod.market_store import MarketStore
from calc.engine.eod.run import IndexRun
from calc.engine.eod.transition import StepInputs, Transition
from calc.intraday.trade_log import Cancellation
from calc.times import DAY_NS, from_day_number


def cancel_trade(found: Cancellation, store: MarketStore, events: EventHandler, now_ns: int) -> str | None:
    """Take the trade out of the market. Returns its instrument if that leaves the price in doubt."""
    if not (name := store.name_of(found.key)):
        return None
    if found.day is not None:
        store.cancel_trade(from_day_number(found.day), name, found)
        events.add_cancelled_trade(from_day_number(found.day), name)
        return name if found.is_cut else None
    # A trade that more have followed than are kept sets no price, unless it has made a close.
    yesterday = from_day_number(now_ns // DAY_NS - 1)
    return name if not found.is_cut or store.has_stood_in(name, yesterday) else None


def alert_cancellation(run: IndexRun, name: str, inputs: StepInputs) -> Transition:
    """Alert an index that holds the instrument. The alert clears when its next day opens."""
    result, state = Transition(run, inputs.now_ns), run.opened or run.closed
    if state and name in members(state):
        message = (
            f"a cancellation for {name} reaches beyond the trades that are kept: it is too late, or its id "
            "is wrong. Check the price, and if that trade stood in for a close, restate with the right one"
        )
        result.alert("cancellation", message, "trade_not_held", instrument=name)
    return result
