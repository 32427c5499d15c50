"""From what earlier releases stored to today's formats. No other module knows an old format.

Format 1, of release 0.1.0, had sentences where format 2 has codes and values. Only this module reads them.
"""

import re
from base64 import b64decode, b64encode
from collections import ChainMap
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import orjson

from calc.errors import FormatError
from calc.formats.archive import ARCHIVE_FORMAT
from calc.formats.journal import JOURNAL_FORMAT, QUOTE_FIELDS, HandoverRecord
from calc.formats.snapshots import OPENED
from calc.times import NEVER_NS
from calc.values import Values

Json = dict[str, Any]

# The columns that an output file has gained at its end since format 1.
ADDED_COLUMNS = {"notices": ("code", "values")}
# The notices and alerts that release 0.1.0 could publish, by the codes that they have now.
_CODES_1 = """
    action_at_zero_price ask_below_bid bond_accrues_again bond_left_out bond_trades_flat coming_action
    coming_decision coming_list coming_review command_taken day_cancelled decision_announced
    decision_applied deferred demerged_company_leaves deviation dividend_too_old earlier_price_used exit
    free_floats frozen_until_next_list index_opened index_running index_stopped input_too_late
    insolvent_at_zero insolvent_until_next_list last_trade_used late_inputs_left late_inputs_used
    left_out_of_review level_restated level_withdrawn limit_waived list_numbers_unused list_weighed_later
    list_weights_scaled member_suspended new_list new_listing new_version no_ask no_level_yet no_replacement
    no_such_dividend not_defined not_restated reaches_nothing released replacement reserves_added restated
    review_leavers review_selected review_weights selected_on_base_date series_resumed series_suspended
    spin_off_at_zero stale_fixing target_stays theoretical_price_used too_few_traded unknown_index
    weighed_on_base_date weight_cut written_off
"""
_SIZE_1_BEYOND_SECTIONS = len('"members":{"instrument":,"multiplier":,"price":,"currency":}') - len(
    ',"breaks_ns":[]'
)
_ANNOUNCEMENTS_1 = {
    "coming_review": r"The scheduled review will take effect at the close of (?P<date>\S+)\.",
    "coming_list": r"A new list will take effect at the close of (?P<date>\S+): (?P<count>\d+) members\. "
    r"In: (?P<entrants>.*?)(?: and \d+ more)?\. Out: (?P<leavers>.*?)(?: and \d+ more)?\.",
    "coming_decision": r"(?P<decision>\w+)(?: (?!by |at )(?P<instrument>.+?))??(?: by (?P<other>.+?))?"
    r"(?: at (?P<price>[\d.]+))? on (?P<date>[\d-]{10}), decided by (?P<operator>.+?): (?P<reason>.*)",
    "coming_action": r"(?P<type>\w+) of (?P<instrument>.+) on (?P<date>[\d-]{10})"
    r"(?:[:,] amount (?P<amount>\S+) (?P<currency>\w+))?(?:[:,] new (?P<new>[\d.]+))?"
    r"(?:[:,] old (?P<old>[\d.]+))?(?:[:,] price (?P<price>\S+) (?P<price_currency>\w+))?"
    r"(?:[:,] other (?P<other>.+))?",
}


def format_of(what: str, stored: Json, newest: int) -> int:
    found = stored.get("format")
    if not isinstance(found, int) or not 1 <= found <= newest:
        message = f"{what} has format {found!r:.20}, and this release reads up to {newest}: upgrade it"
        raise FormatError(message, "later_format", newest=newest)
    return found


def part_prefix(snapshot_format: int) -> str:
    return "" if snapshot_format == 1 else f"{snapshot_format}/"


def upgraded_snapshot(head: Json, parts: Mapping[str, bytes]) -> tuple[Json, Mapping[str, bytes]]:
    if head["format"] == 1 and "runs" in (state := head["state"]):
        parts = ChainMap(_run_parts_2(state, parts) | _market_parts_2(state["market"], parts), parts)  # type: ignore[arg-type]
    return upgraded_head(head), parts


def upgraded_head(head: Json) -> Json:
    """A snapshot's head. Only `upgraded_snapshot` names the parts that it adds."""
    return _head_2(head) if head["format"] == 1 else head


def upgraded_manifest(what: str, manifest: Json) -> Json:
    if format_of(what, manifest, ARCHIVE_FORMAT) == 1:
        releases = dict.fromkeys(manifest["counts"], _releases_1(manifest["release"]))
        return manifest | {"format": 2, "releases": releases}
    return manifest


def upgraded_entry(head: Json, quotes: bytes) -> tuple[Json, bytes]:
    """A journal entry's first line, and its packed quotes."""
    if format_of("a journal record", head, JOURNAL_FORMAT) == 1:
        frames = [[*frame, None] for frame in head["frames"]]
        return head | {"frames": frames, "topic_ids": {}}, _quotes_2(quotes)
    return head, quotes


def _quotes_2(packed: bytes) -> bytes:
    """Quotes of format 1, which had wider fields for the day and the kind, and no id."""
    old = np.frombuffer(packed, [*QUOTE_FIELDS[:3], ("day", "<i4"), ("kind", "<i4")])
    quotes = np.zeros(len(old), QUOTE_FIELDS)
    for name in old.dtype.names or ():
        quotes[name] = old[name]
    return quotes.tobytes()


def upgraded_book(book: Json) -> Json:
    """A book carries no version. One of format 1 has neither of these keys."""
    if "silence" in book or "spin_offs" in book:
        return book
    window = book.get("window") and book["window"] | {"breaks_ns": []}
    return book | {"window": window, "spin_offs": {}, "silence": None}


def has_whole_books(handover_head: list[Any]) -> bool:
    """A handover carries no version. One of format 1 lists no `sections`, and has a line for each book."""
    return len(handover_head) == len(HandoverRecord._fields) - 1


def size_in_format_1(sections: Sequence[bytes]) -> int:
    """The bytes that a book had then. Handovers are still cut by that, so that they keep their numbers."""
    return sum(map(len, sections[:-1])) + _SIZE_1_BEYOND_SECTIONS


def upgraded_state(state: Mapping[str, Any]) -> Mapping[str, Any]:
    """An index's state carries no version. One of format 1 has no family, and no transition."""
    if "family" in state:
        return state
    return {**state, "family": None, "review": {**state["review"], "transition": None}}


def upgraded_output(topic: str, record: Json) -> Json:
    """A record of an output topic. A notice or an alert of format 1 gets an empty code."""
    if topic in ("notices", "alerts") and "code" not in record and "values" not in record:
        return record | {"code": "", "values": {}}
    if "close_due" in record and "rollover" not in record:
        return record | {"rollover": None}
    return record


def is_stop_of_format_1(sentence: str, values: Values) -> bool:
    """Whether an index that was stopped with this `sentence`, and no code, fails for the same cause again."""
    texts = (text for value in values.values() for text in ([value] if isinstance(value, str) else value))
    return all(text in sentence for text in texts)


def _releases_1(release: str) -> list[Json]:
    return [{"first_offset": 0, "release": release, "codes": _CODES_1.split()}]


def _head_2(head: Json) -> Json:
    state = head["state"]
    handover_offset = state.pop("handover_offset", 0)
    state["families"] = {}
    state["sequencer"]["topics"] = {"ids": {}, "alerts": {}}
    for prices in state.get("lanes") or [state["tape"]]:
        prices["backlog"] = b64encode(_quotes_2(b64decode(prices["backlog"]))).decode()
        for cache in (prices["board"], *(cache for _, cache in prices.get("auctions", ()))):
            cache["trades"] = []
    for pipeline in state.get("lanes", ()):
        pipeline["silence"] = {"next_ns": NEVER_NS, "silent": []}
    if "lanes" in state:
        state["derived"] = {}
    if "runs" in state:
        unlinked: Json = {"links": {}, "faults": {}, "replicas": {}, "stale": False, "last_order": [0, 0]}
        state["dependencies"] = {"registry": 0, "results": 0} | unlinked
        state["reset_watch"], state["waiting_rates"] = None, ""
        state["market"]["close_times"] = {}
        for series, text in state["books"].items():
            state["books"][series] = orjson.dumps(upgraded_book(orjson.loads(text))).decode()
        state["suspended"] = state["intake"].pop("suspended")
        del state["intake"]["unused"]
        state["outbox"] = dict(zip(("next_ns", "levels", "withdrawn"), state["outbox"], strict=True))
    return head | {"format": 2, "releases": _releases_1("0.1.0"), "handover_offset": handover_offset}


def _run_parts_2(state: Json, old: Mapping[str, bytes]) -> dict[str, bytes]:
    """A run's part held its opened state and its levels too."""
    parts: dict[str, bytes] = {}
    for index, revision in state["runs"].items():
        run = orjson.loads(old[name := f"run/{index}/{revision}"])
        run["late_since"], run["last_serial"] = state["intake"]["unused"].get(index), revision
        run["unopened"] = []
        run["stopped"] = run["stopped"] and {"code": "", "values": {}, "message": run["stopped"]}
        run["announced"] = [found for text in run["announced"] if (found := _announcement_2(text))]
        months = _grouped(run.pop("levels"), lambda row: row[0][:7])
        changes = {month: {"levels": rows} for month, rows in months.items()}
        changes |= {OPENED: opened} if (opened := run.pop("opened")) else {}
        parts |= {f"{name}/{label}": orjson.dumps(part) for label, part in changes.items()}
        parts[name] = orjson.dumps(run | {"changes": dict.fromkeys(changes, revision)})
    return parts


def _market_parts_2(market: Json, old: Mapping[str, bytes]) -> dict[str, bytes]:
    """One part held all but prices. Each index's lists get their own, which `market` then names."""
    if (revision := market["parts"].get("market")) is None:
        return {}
    rows = orjson.loads(old[f"market/{revision}"])
    split = _grouped(rows, lambda row: f"members/{row['index']}" if row["table"] == "members" else "market")
    split.setdefault("market", [])
    market["parts"] |= dict.fromkeys(split, revision)
    return {f"{part}/{revision}": orjson.dumps(own) for part, own in split.items()}


def _grouped(rows: list[Any], key: Callable[[Any], str]) -> Json:
    groups: Json = {}
    for row in rows:
        groups.setdefault(key(row), []).append(row)
    return groups


def _announcement_2(sentence: str) -> tuple[str, Json] | None:
    """The code and values of an announcement."""
    for code, pattern in _ANNOUNCEMENTS_1.items():
        if found := re.fullmatch(pattern, sentence, re.DOTALL):
            values: Json = {name: text for name, text in found.groupdict().items() if text is not None}
            for name in values.keys() & {"entrants", "leavers"}:
                values[name] = [] if values[name] == "none" else values[name].split(", ")
            return code, values
    return None
