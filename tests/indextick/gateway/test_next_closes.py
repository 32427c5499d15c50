import asyncio

from indextick.gateway.refusal import Refusal
from tests.support.gateway import recorded_status


async def test_callers_share_a_reading_in_which_trouble_comes_first_and_staleness_is_told(start):
    readings = []

    async def read():
        status = await recorded_status("a", "b", "c", "d")()
        a, _, c, d = status["indices"]
        a["next_close"] = a["next_close"] | {"missing": {}}
        c["stopped"] = {"message": "no price"}
        d["series"] = [{"unpublished": [{"date": "2024-03-04", "due": None}]}]
        status["stages"].append({"time": None, "stale": "it has saved no state"})
        readings.append(status)
        return status

    client = await (await start(status=read, status_every=3600)).client()
    whole, one = await asyncio.gather(client.get("/next-closes"), client.get("/next-closes", index="b"))
    assert [(item["index"], item["stop"], item["held"]) for item in whole["items"]] == [
        ("c", "no price", []),
        ("d", None, ["2024-03-04"]),
        ("b", None, []),
        ("a", None, []),
    ]
    assert (whole["current"], whole["waiting"], one["indices"], len(readings)) == (False, 3, 1, 1)


async def test_a_reading_that_fails_or_is_turned_off_is_never_an_empty_list(start):
    async def fail():
        raise Refusal(503, "no_status", "Out of reach.")

    for options, expected in (({"status": fail}, 503), ({"status_every": 0}, 404)):
        status, body = await (await (await start(**options)).client()).request("/next-closes")
        assert (status, body["error"]) == (expected, "no_status")
