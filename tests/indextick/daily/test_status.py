import asyncio
from functools import partial

from indextick.gateway.hub import Hub
from indextick.gateway.server import serve
from indextick.gateway.settings import GatewaySettings
from indextick.gateway.status_process import read_status
from tests.support import engine
from tests.support.cluster import Cluster
from tests.support.desk import Desk
from tests.support.engine import MON, TUE, at
from tests.support.gateway import VendorClient
from tests.support.waiting import wait_until


async def next_closes(connection):
    """From a gateway, which runs `status` in a process of its own."""
    serving = serve(Hub(), GatewaySettings(port=0), read_status=partial(read_status, connection))
    async with serving as server, VendorClient(server.url) as client:
        return await client.get("/next-closes")


def test_under_the_feed_clock_a_state_is_current_until_input_waits(kafka, redis_url, prefix, tmp_path):
    with Cluster(tmp_path, kafka, redis_url, prefix, clock="feed", snapshot_every=0.2) as cluster:
        cluster.deploy()
        desk, worker = Desk(cluster), cluster.start("all")
        cluster.send("events", *engine.two_shares())
        cluster.send("trades", {"time": at(TUE, "09:01"), "instrument": "A", "price": 101}, partition=0)
        cluster.heartbeat(at(TUE, "09:50"))
        wait_until(lambda: "closing 1005.00" in desk.run("status", "--max-age", 0)[1], "the window's end")

        code, record = desk.status("test.PR")
        (index,) = record["indices"]
        due = {
            "date": TUE,
            "due": f"{TUE}T10:05:00+00:00",
            "missing": {"closes": ["A", "B"]},
            "would_stop": None,
        }
        assert (code, index["next_close"]) == (3, due)
        assert index["series"] == [
            {
                "series": "test.PR",
                "tick": {"time": f"{TUE}T09:05:00+00:00", "seq": 6, "level": "1005.00", "flag": "A"},
                "close": {"date": MON, "level": "1000.00", "flag": "A", "version": 1},
                "unpublished": [],
            }
        ]
        (served,) = asyncio.run(next_closes(cluster.connection))["items"]
        assert (served["due"], served["missing"]) == (due["due"], due["missing"])
        assert desk.status("--within", 10)[0] == 0
        assert desk.load(closes=f"date,instrument,price\n{TUE},A,102\n{TUE},B,50\n")[0] == 0
        assert desk.status()[0] == 0

        assert worker.drain() == 0
        cluster.heartbeat(at(TUE, "11:00"))
        code, said = desk.run("status", "--max-age", 0)
        assert code == 1 and "test.PR unknown" in said and "input has been waiting" in said
