import asyncio
import random
from datetime import timedelta

import pytest

from calc.outputs import Alert, Notice
from indextick.gateway.websocket import connection
from tests.support.gateway import DAY, EVE, OPEN_NS, close, flood, listing, tick, withdrawal
from tests.support.waiting import TIMEOUT_S, eventually

ALPHA = "alpha.PR"


def publish(hub, seqs):
    for seq in seqs:
        hub.publish(tick(ALPHA, seq))


async def test_a_subscriber_gets_a_snapshot_then_ticks_closes_and_corrections_once_each(site, client):
    site.hub.publish(tick(ALPHA, 1, "101.00"))
    stream = await client.stream()
    assert (await stream.until("heartbeat"))["time"] == "2024-03-05T08:00:01+00:00"
    await stream.subscribe(ALPHA)
    outputs = [tick(ALPHA, 2, "102.00"), tick("beta.PR", 1), close(ALPHA, "102.10", DAY, kind="settlement")]
    for output in [*outputs, close(ALPHA, "102.20", DAY), *outputs, close(ALPHA, "102.30", DAY, version=2)]:
        site.hub.publish(output)
    await stream.until("correction")
    assert [(message["type"], message.get("level")) for message in stream.seen] == [
        ("snapshot", "101.00"),
        ("subscribed", None),
        ("tick", "102.00"),
        ("settlement", "102.10"),
        ("close", "102.20"),
        ("correction", "102.30"),
    ]


async def test_a_client_that_keeps_reconnecting_while_ticks_flow_gets_every_seq_exactly_once(site, client):
    chance, last = random.Random(6), 6000

    async def keep_publishing():
        for seq in range(1, last, 10):
            publish(site.hub, range(seq, seq + 10))
            await asyncio.sleep(0)

    publishing, seqs = asyncio.create_task(keep_publishing()), []
    while len(seqs) < last:
        stream = await client.stream()
        await stream.send("subscribe", series=[ALPHA], after={ALPHA: len(seqs)})
        await stream.until("tick", seq=min(last, len(seqs) + chance.randint(1, 1500)))
        seqs += stream.seqs(ALPHA)
        await stream.socket.close()
    await publishing
    assert seqs == list(range(1, last + 1))


async def test_a_replay_longer_than_the_backlog_goes_at_the_clients_pace(start):
    site = await start(backlog_mb=0.1)
    publish(site.hub, range(1, 5001))
    stream = await (await site.client()).stream()
    await stream.subscribe(ALPHA, after={ALPHA: 0})
    assert stream.seqs(ALPHA) == list(range(1, 5001))


async def test_a_resume_brings_the_closes_and_corrections_that_may_have_been_missed(site, client):
    publish(site.hub, [1])
    site.hub.publish(close(ALPHA, "99.00", EVE - timedelta(3), version=2))
    site.hub.publish(close(ALPHA, "101.00", DAY))
    stream = await client.stream()
    await stream.subscribe(ALPHA, after={ALPHA: 1})
    assert [(message["type"], message["date"]) for message in stream.seen[:-1]] == [
        ("correction", "2024-03-01"),
        ("close", "2024-03-05"),
        ("snapshot", "2024-03-05"),
    ]


async def test_a_resume_of_a_series_without_ticks_gives_the_closes_that_were_missed(site, client):
    site.hub.publish(close(ALPHA, "101.00", DAY))
    stream = await client.stream()
    await stream.subscribe(ALPHA, after={ALPHA: 0})
    assert [message["level"] for message in stream.of_type("close")] == ["100.00", "101.00"]


async def test_a_resume_that_is_too_old_is_refused_with_the_oldest_seq_that_works(start):
    site = await start(history_mb=0.01)
    publish(site.hub, range(1, 501))
    client = await site.client()
    stream = await client.stream()
    oldest = (await client.get(f"/series/{ALPHA}/ticks"))["items"][0]["seq"]
    assert await stream.subscribe(ALPHA, after={ALPHA: oldest - 2}) == []
    assert [(error["error"], error["oldest_seq"]) for error in stream.of_type("error")] == [
        ("too_old", oldest)
    ]
    assert (await client.request(f"/series/{ALPHA}/ticks?after={oldest - 2}"))[0] == 410
    await stream.subscribe(ALPHA, after={ALPHA: oldest - 1})
    assert stream.seqs(ALPHA) == list(range(oldest, 501))


async def test_a_resume_never_crosses_ticks_that_the_gateway_did_not_get(site, client):
    publish(site.hub, [1, 2, 5, 6])
    stream = await client.stream()
    assert await stream.subscribe(ALPHA, after={ALPHA: 1}) == []
    assert stream.of_type("error")[0]["oldest_seq"] == 5


async def test_a_client_that_is_ahead_of_the_gateway_gets_no_repeat(site, client):
    stream = await client.stream()
    await stream.subscribe(ALPHA, after={ALPHA: 2})
    publish(site.hub, range(1, 5))
    await stream.until("tick", seq=4)
    assert stream.seqs(ALPHA) == [3, 4]


async def test_a_client_is_told_when_a_gateway_without_history_goes_on_beyond_its_seq(site, client):
    stream = await client.stream()
    await stream.subscribe(ALPHA, after={ALPHA: 2})
    publish(site.hub, [9, 10])
    await stream.subscribe()
    assert (stream.of_type("error")[0]["oldest_seq"], stream.seqs(ALPHA)) == (9, [])


async def test_a_definition_takes_its_later_series_until_it_is_unsubscribed(site, client):
    stream = await client.stream()
    assert await stream.subscribe("alpha") == ["alpha.GTR", ALPHA]
    site.hub.publish(tick("alpha.NTR", 1))
    await stream.send("unsubscribe", series=["alpha"])
    assert (await stream.until("unsubscribed"))["series"] == ["alpha.GTR", "alpha.NTR", ALPHA]
    site.hub.publish(tick("alpha.NTR", 2))
    site.hub.publish(listing("alpha.TR"))
    await stream.subscribe()
    assert (stream.seqs("alpha.NTR"), len(stream.of_type("snapshot"))) == ([1], 3)


async def test_a_watch_gets_every_row_then_only_the_newest_of_those_that_changed(site, client):
    site.hub.publish(Alert(OPEN_NS, "beta", "stopped", "no price", "no_price"))
    stream = await client.stream()
    await stream.send("watch")
    assert [alert["kind"] for alert in (await stream.until("alerts"))["items"]] == ["stopped"]
    assert len((await stream.until("overview"))["items"]) == 3
    site.hub.publish(tick(ALPHA, 1, "101.00"))
    site.hub.publish(tick(ALPHA, 2, "109.00", "U"))
    site.hub.publish(Alert(OPEN_NS, ALPHA, "unchecked", "jumped", "deviation"))
    site.hub.publish(Notice(ALPHA, "command", "released", "command"))
    [row] = (await stream.until("overview"))["items"]
    assert (row["level"], row["flag"], row["change"], row["spark"]) == ("109.00", "U", "9.00", [101, 109])
    assert [message["type"] for message in stream.seen[-3:]] == ["alert", "notice", "overview"]


async def test_a_watch_gets_each_correction_once_whether_or_not_it_follows_the_series(site, client):
    stream = await client.stream()
    await stream.send("watch")
    await stream.subscribe(ALPHA)
    for index in (ALPHA, ALPHA, "beta.PR"):
        site.hub.publish(close(index, "99.00", version=2))
    await stream.until("correction", index="beta.PR")
    assert [message["index"] for message in stream.of_type("correction")] == [ALPHA, "beta.PR"]


async def test_a_withdrawal_reaches_subscribers_watchers_and_those_who_resume_once_each(site, client):
    subscriber, watcher, resumer = [await client.stream() for _ in range(3)]
    await subscriber.subscribe(ALPHA)
    await watcher.send("watch")
    await watcher.until("alerts")
    for _ in range(2):
        site.hub.publish(withdrawal(ALPHA, EVE))
    await resumer.subscribe(ALPHA, after={ALPHA: 0})
    told = {
        "date": "2024-03-04",
        "last_date": "2024-03-04",
        "index": ALPHA,
        "withdrawn": "levels",
        "version": 2,
    }
    for stream in (subscriber, watcher, resumer):
        await stream.subscribe()
        assert stream.of_type("withdrawal") == [{"type": "withdrawal", **told}]


async def test_a_client_that_stops_reading_is_cut_off_alone_and_resumes_without_a_gap(start, monkeypatch):
    monkeypatch.setattr(connection, "_CLOSE_S", TIMEOUT_S)
    site = await start(backlog_mb=0.2)
    client = await site.client()
    slow, quick = await client.stream(), await client.stream()
    await slow.subscribe(ALPHA)
    await quick.subscribe(ALPHA)
    # Long levels fill the kernel's buffers in fewer ticks.
    last = await flood(site.hub, ALPHA, quick, lambda: site.server.gateway.slow_clients, "1." + "0" * 2000)
    assert quick.seqs(ALPHA) == list(range(1, last + 1))
    assert await slow.until_closed() == 4008
    resumed = await client.stream()
    await resumed.subscribe(ALPHA, after={ALPHA: slow.seqs(ALPHA)[-1]})
    assert slow.seqs(ALPHA) + resumed.seqs(ALPHA) == list(range(1, last + 1))


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("{", "bad_request"),
        ('{"type": "shout"}', "bad_request"),
        ('{"type": "subscribe", "series": "alpha.PR"}', "bad_request"),
        ('{"type": "subscribe", "series": ["alpha.PR"], "after": {"alpha.PR": -1}}', "bad_request"),
        ('{"type": "subscribe", "series": ["alpha.PR"], "after": {"alpha.pr": 1}}', "unknown_series"),
        ('{"type": "subscribe", "series": ["gamma.PR"]}', "unknown_series"),
    ],
)
async def test_a_wrong_request_gets_an_error_and_the_socket_stays_open(client, text, error):
    stream = await client.stream()
    await stream.socket.send_str(text)
    assert (await stream.until("error"))["error"] == error
    await stream.send("subscribe", series=["beta.PR"])
    await stream.until("subscribed", series=["beta.PR"])


async def test_an_oversized_request_closes_the_socket_and_nothing_of_it_stays_behind(site, client):
    stream = await client.stream()
    await stream.subscribe("*")
    await stream.socket.send_str("x" * (2**20 + 1))
    await stream.until_closed()
    await eventually(lambda: not site.hub.listeners and not site.hub.series[ALPHA].subscribers)


async def test_clients_are_told_when_the_gateway_stops(site, client):
    stream = await client.stream()
    await stream.subscribe(ALPHA)
    site.server.gateway.stop()
    assert await stream.until_closed() == 1001


async def test_a_quick_client_keeps_up_with_large_batches_that_follow_each_other_at_once(start):
    site = await start(backlog_mb=0.5)
    stream = await (await site.client()).stream()
    await stream.subscribe(ALPHA)
    reading = asyncio.create_task(stream.until("tick", seq=12_000))
    for first in range(1, 12_000, 1000):
        publish(site.hub, range(first, first + 1000))
        await asyncio.sleep(0)
    await reading
    assert site.server.gateway.slow_clients == 0


async def test_an_overview_that_is_larger_than_the_backlog_comes_in_parts(start):
    site = await start(backlog_mb=0.2)
    for number in range(1200):
        site.hub.publish(tick(f"many-{number}.PR", 1))
    stream = await (await site.client()).stream()
    await stream.send("watch", parts=True)
    last = await stream.until("overview", more=False)
    assert [len(part["items"]) for part in stream.of_type("overview")] == [500, 500, 203]
    assert last["time"] == "2024-03-05T08:00:01+00:00"
