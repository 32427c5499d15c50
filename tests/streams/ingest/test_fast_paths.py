"""Whatever the records, the quick readers give what orjson gives for one record at a time."""

import random
from collections import Counter

import orjson
import pytest

from calc.inputs.listings import Instrument
from streams.ingest import quote_table, quotes
from streams.ingest.name_table import NameTable
from streams.ingest.reference_data import ReferenceData

NOON_NS = 1_709_640_000 * 10**9
LATEST_NS = NOON_NS + 86_400 * 10**9
SHORT = ["A", "AB", "B C", "SEVEN77", "US0378331005", "US0378331006", "NESTLÉ"]
NAMES = [*SHORT, "A,B", 'A","B', "A\\", "L" * 37, "L" * 38, "L" * 60]
REFERENCE = ReferenceData(
    Instrument(instrument=name, currency="EUR", exchange=("XETR", "XNZE")[number % 2])
    for number, name in enumerate(NAMES)
)
# All cells and keys are JSON text, since most of them are what no encoder writes.
ODD_CELLS = [
    *r"""
    null true false 0 -0 -0.0 1 -1 01 1. .5 +1 1e2 1E+2 1e-70 1e300 1e999 NaN 0x10 1.70964e18 {} [] [1] [[1]]
    "2024-03-05T12:00:00.5Z" "10.5" "" "ZZZ" "a" "\u0041" "A\u0000" "\ud800" "\x" "A "A,B" "A\",\"B" "A\\"
    "A","B" ["A"] {"A":"A"} "cancel" "closing_auction" "EURUSD"
    """.split(),  # noqa: SIM905
    *map(str, (2**53 + 1, 2**63 - 1, 2**63, 2**64, -(2**63) - 1, 10**400, LATEST_NS, LATEST_NS + 1)),
    *(f"{NOON_NS}.0", f'"{NOON_NS}"', '" 7 "', '"A\n"', '"A" ', '  "A"', '\n"A"', "[" * 2000 + "]" * 2000),
    *(f'"{"L" * length}"' for length in (37, 38, 39, 60)),
]
ODD_KEYS = ["time", "price", "instrument", r"pr\u0069ce", "kind", "id", "cancelled", "size", "", r"a\"b"]
ODD_ENDS = [b"\n", b" ", b"x", b"\x00", b"\xff", b",", b"{}", b'\n{"time":1}']


class Sender:
    """Writes records in one style. Each thing in them is `odd` by that chance."""

    def __init__(self, seed, subject, batched):
        self.chance = chance = random.Random(seed)
        self._odd, self._batched = chance.choice([0, 0.003, 0.01, 0.05]), batched
        self._comma, self._colon = chance.choice([(",", ":"), (", ", ": ")])
        names, price = (SHORT, "price") if subject == "instrument" else (["EURUSD", "gbp/usd"], "rate")
        more = {"kind": '"trade"', "id": "17", "size": "100", "bid": "1.5", "ask": "1.7"}.items()
        self._cells = {
            "time": lambda: str(NOON_NS + chance.randrange(4) * 60_000_000),
            subject: lambda: f'"{chance.choice(names)}"',
            price: lambda: f"{chance.uniform(1, 10 ** chance.randrange(1, 18)):.{chance.randrange(25)}f}",
        } | {key: lambda cell=cell: cell for key, cell in more if chance.random() < 0.1}

    def record(self):
        chance, rows = self.chance, self.chance.randint(1, 5)
        is_heartbeat = chance.random() < 0.1
        pairs = [
            (f'"{key}"', self._column(cell, rows) if self._batched and not is_heartbeat else self._cell(cell))
            for key, cell in self._cells.items()
            if (key == "time" or not is_heartbeat) and not self._is_odd()
        ]
        pairs += [(f'"{chance.choice(ODD_KEYS)}"', chance.choice(ODD_CELLS))] * self._is_odd()
        chance.shuffle(pairs)
        value = ("{" + self._comma.join(map(self._colon.join, pairs)) + "}").encode()
        if not self._is_odd():
            return value
        at = chance.randrange(len(value))
        damaged = value[:at] + bytes([chance.choice(b'{}[]",:0e-\\\xff\xc3\x00')]) + value[at + 1 :]
        return chance.choice(
            [None, b"", value[:at], value * 2, value + chance.choice(ODD_ENDS), damaged, damaged]
        )

    def _column(self, cell, rows):
        rows += self.chance.choice([-1, 1]) * self._is_odd()
        return self._cell(lambda: f"[{self._comma.join(self._cell(cell) for _ in range(rows))}]")

    def _cell(self, cell):
        return self.chance.choice(ODD_CELLS) if self._is_odd() else cell()

    def _is_odd(self):
        return self.chance.random() < self._odd


def outcome(check, values):
    checked = check(values, REFERENCE, LATEST_NS)
    rejects = [reject.encode("topic", 0, reject.position, NOON_NS) for reject in checked.rejects]
    return checked.quotes.tolist(), checked.accepted, sorted(checked.heartbeats), rejects


@pytest.mark.parametrize(
    ("check", "subject", "batched", "readers"),
    [
        (quotes.check_trades, "instrument", False, {"single_rows", "numbers"}),
        (quotes.check_trades, "instrument", True, {"plain_batches", "numbers"}),
        (quotes.check_rates, "pair", False, {"single_rows"}),
    ],
    ids=["trades", "batches", "rates"],
)
def test_quotes_heartbeats_and_rejects_are_those_of_the_plain_path(
    check, subject, batched, readers, monkeypatch
):
    taken, declined, is_quick = Counter(), Counter(), True

    def watch(owner, name):
        read = getattr(owner, name)

        def reader(*arguments):
            found = read(*arguments) if is_quick else None
            (declined if found is None else taken)[name] += is_quick
            return found

        monkeypatch.setattr(owner, name, reader)

    watch(quote_table, "single_rows"), watch(quotes, "plain_batches"), watch(NameTable, "numbers")
    monkeypatch.setattr(quotes, "_MANY_NAMES", 1)
    for seed in range(2000):
        sender = Sender(seed, subject, batched)
        values, found = [sender.record() for _ in range(sender.chance.randint(1, 12))], []
        for is_quick in (True, False):
            monkeypatch.setattr(
                quotes, "_PIECE_BYTES", sender.chance.choice([1, 400, 10**6]) if is_quick else 10**6
            )
            found.append(outcome(check, values))
        assert found[0] == found[1], f"seed {seed}: {values}"
    assert all(taken[name] > 1000 and declined[name] > 20 for name in readers), (taken, declined)


def test_a_name_too_many_in_one_batch_does_not_make_up_for_one_too_few_in_the_next():
    batches = [
        orjson.dumps({"time": [NOON_NS] * 2, "instrument": ["A"] * names, "price": [2, 2]})
        for names in (3, 1)
    ]
    checked = quotes.check_trades(batches, REFERENCE, LATEST_NS)
    assert [reject.error.code for reject in checked.rejects] == ["bad_batch", "bad_batch"]


def test_each_of_many_names_is_found_and_a_new_instrument_at_once():
    names = [f"SHARE{number}" for number in range(5000)]
    reference = ReferenceData(Instrument(instrument=name, currency="EUR") for name in names[:-1])
    array = [(orjson.dumps(names[::-1]), len(names))]
    assert reference.names.numbers(array) is None
    reference.add(Instrument(instrument=names[-1], currency="EUR"))
    assert reference.names.numbers(array).tolist() == list(range(4999, -1, -1))


@pytest.mark.parametrize("key", [b"instrument", rb"\u0069nstrument"])
@pytest.mark.parametrize("cell", [b'"\xff"', b"1e999"])
def test_a_batch_is_not_json_even_if_a_second_column_of_that_name_replaces_the_bad_one(key, cell):
    batch = b'{"%b":%b,"time":[%d],"instrument":["A"],"price":[2]}' % (key, cell, NOON_NS)
    checked = quotes.check_trades([batch], REFERENCE, LATEST_NS)
    assert [reject.error.code for reject in checked.rejects] == ["not_json"]
