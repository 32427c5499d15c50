import time

from calc.times import SECOND_NS, parse_time
from tests.support.cluster import Cluster
from tests.support.midday import market_that_is_open_now


def of(series, records):
    return [record for record in records if record["index"] == series]


def test_a_trade_moves_a_continuous_index_at_once_and_periodic_ticks_come_in_silence(
    kafka, redis_url, prefix, tmp_path
):
    grace_s = 5
    with Cluster(tmp_path, kafka, redis_url, prefix, clock="wall", grace=grace_s) as cluster:
        cluster.deploy()
        worker = cluster.start("all")
        cluster.send("events", *market_that_is_open_now(flowing="continuous", steady="2s"))

        silent = cluster.read(
            "ticks", lambda ticks: len(of("steady.PR", ticks)) >= 2 and of("flowing.PR", ticks)
        )
        first, second = (parse_time(tick["time"]) for tick in of("steady.PR", silent)[:2])
        assert (first % (2 * SECOND_NS), second - first) == (0, 2 * SECOND_NS)
        assert {(tick["level"], tick["flag"]) for tick in silent} == {("1000.00", "I")}

        traded_ns = time.time_ns() | 1
        trade = {"time": traded_ns, "instrument": "A", "price": 100.5}
        bad = (
            b"not json",
            trade | {"price": 0},
            trade | {"instrument": "Z"},
            trade | {"time": "2099-01-01T00:00Z"},
        )
        cluster.send("trades", *bad, trade, partition=0)
        ticks = cluster.read("ticks", lambda ticks: of("steady.PR", ticks)[-1]["level"] == "1005.00")

        # Had it waited for the watermark, the tick would bear the end of the trade's 100 ms.
        moved = of("flowing.PR", ticks)[-1]
        assert (parse_time(moved["time"]), moved["level"], moved["flag"]) == (traded_ns, "1005.00", "A")
        for tick in of("steady.PR", ticks):
            assert tick["level"] == ("1005.00" if parse_time(tick["time"]) >= traded_ns else "1000.00")
        rejects = cluster.read("rejects", lambda records: len(records) == 4)
        assert [(reject["offset"], reject["reason"]) for reject in rejects] == list(
            enumerate(["not_json", "bad_price", "unknown_instrument", "future_time"])
        )

        cluster.send("trades", trade | {"time": time.time_ns(), "price": 10}, partition=0)
        cluster.read("ticks", lambda ticks: of("flowing.PR", ticks)[-1]["flag"] == "U")
        mistyped = cluster.run(
            "release", "flowing.GTR", "--operator", "desk", "--reason", "checked", check=False
        )
        assert (mistyped.returncode, "'flowing.GTR' is no definition or series" in mistyped.stderr) == (
            1,
            True,
        )
        cluster.run("release", "flowing", "--operator", "desk", "--reason", "checked")
        released = cluster.read("ticks", lambda ticks: of("flowing.PR", ticks)[-1]["flag"] == "A")
        assert [tick["flag"] for tick in of("flowing.PR", released)] == ["I", "A", "U", "A"]
        assert worker.drain() == 0
