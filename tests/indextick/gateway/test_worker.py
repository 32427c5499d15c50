"""The gateway on a real broker. The tests play the other workers, by writing their records."""

import asyncio
import time
from contextlib import asynccontextmanager

import numpy as np
import orjson
import pytest
from aiokafka import TopicPartition

from calc.engine.journal import Frame, JournalEntry, shard_of
from calc.intraday.quotes import QUOTE, QuoteKind, instrument_key
from calc.outputs import Alert, Mover, Notice
from calc.times import DAY_NS, SECOND_NS, day_number
from indextick.gateway import worker
from indextick.gateway.hub import Hub
from indextick.gateway.hub_reader import HubReader
from indextick.gateway.settings import GatewaySettings
from indextick.gateway.worker import run_gateway
from streams.kafka.topics import deploy
from streams.runtime.connection import ConnectionSettings
from streams.runtime.stopping import run_together
from streams.wire.journal import encode_entry
from streams.wire.outputs import encode, topic_of
from tests.support.gateway import DAY, OPEN_NS, VendorClient, book, close, listing, tick
from tests.support.waiting import TIMEOUT_S, eventually

ALPHA = "alpha.PR"


class Workers:
    def __init__(self, connection, producer, shards):
        self.connection, self._producer, self._shards = connection, producer, shards

    async def write(self, topic, value, key=ALPHA, **options):
        options.setdefault("partition", shard_of(key, self._shards))
        await self._producer.send_and_wait(self.connection.topic(topic), value, key.encode(), **options)

    async def publish(self, *outputs, n=None, **options):
        for output in outputs:
            [key], [value] = encode(output)
            await self.write(
                topic_of(output), value, key.decode(), headers=[("n", n)] if n else [], **options
            )

    async def trade(self, instrument, price, seconds):
        time_ns = OPEN_NS + seconds * SECOND_NS
        quotes = np.array(
            [(time_ns, instrument_key(instrument), price, day_number(DAY), QuoteKind.TRADE, 0)], QUOTE
        )
        entry = JournalEntry((Frame("trades:0", seconds, time_ns, quotes),))
        await self.write("journal", encode_entry(entry), partition=0)

    @asynccontextmanager
    async def gateway(self, token=None, **options):
        stop, listening = asyncio.Event(), asyncio.Future()
        settings = GatewaySettings(port=0, **options)
        running = asyncio.create_task(run_gateway(self.connection, settings, stop, listening.set_result))
        try:
            server = await listening
            await eventually(lambda: server.gateway.hub.ready or running.done())
            async with VendorClient(server.url, token) as client:
                yield client
        finally:
            stop.set()
            await running


@pytest.fixture
async def workers(kafka, prefix):
    connection = ConnectionSettings(kafka=kafka, prefix=prefix)
    shards = (await deploy(connection)).shards
    async with connection.producer() as producer:
        yield Workers(connection, producer, shards)


async def test_a_client_resumes_across_a_restart_with_every_seq_once_though_a_worker_repeats_itself(workers):
    await workers.publish(listing(ALPHA), close(ALPHA, "100.00"), tick(ALPHA, 1, "105.00"))
    async with workers.gateway() as client:
        before = await client.stream()
        await before.subscribe(ALPHA, after={ALPHA: 0})
        await workers.publish(*(tick(ALPHA, seq) for seq in (2, 3, 2, 3, 4)))
        await before.until("tick", seq=4)
    await workers.publish(*(tick(ALPHA, seq) for seq in (3, 4, 5, 6)))
    async with workers.gateway() as client:
        after = await client.stream()
        await after.subscribe(ALPHA, after={ALPHA: 4})
        await workers.publish(tick(ALPHA, 7))
        last = await after.until("tick", seq=7)
    assert before.seqs(ALPHA) + after.seqs(ALPHA) == [1, 2, 3, 4, 5, 6, 7]
    assert last["time"] == "2024-03-05T09:00:07+01:00"
    assert [after.of_type("snapshot")[0][name] for name in ("high", "previous_close")] == ["105.00", "100.00"]


async def test_movers_and_identifiers_are_known_from_before_the_gateways_start(workers):
    alert = Alert(OPEN_NS, ALPHA, "unchecked", "", "deviation", movers=(Mover("AAA", "60", "6", "-54.00"),))
    await workers.publish(book(ALPHA), alert)
    await workers.trade("AAA", 60.5, 5)
    row = b'{"table": "reference", "date": "2024-03-04", "instrument": "AAA", "ric": "AAAG.DE"}'
    await workers.write("events", row, partition=0)
    async with workers.gateway() as client, asyncio.timeout(TIMEOUT_S):
        while (await client.get("/movers"))["items"][0]["state"] != "back":
            await asyncio.sleep(0.05)
        while not (await client.get("/instruments", search="aaag.de"))["items"]:
            await asyncio.sleep(0.05)


async def test_a_repeat_reopens_no_alert_and_an_unreadable_record_stops_nothing(workers, caplog):
    opened = Alert(OPEN_NS, ALPHA, "unchecked", "jumped", "deviation")
    await workers.publish(opened, n=b"calculator:1")
    await workers.publish(
        Alert(OPEN_NS + 1, ALPHA, "unchecked", "released", "deviation", {}, "cleared"), n=b"calculator:2"
    )
    await workers.publish(opened, n=b"calculator:1")
    await workers.publish(Alert(OPEN_NS, ALPHA, "stopped", "no price", "no_price"), n=b"eod:1")
    for topic in ("ticks", "notices"):
        await workers.write(topic, b"not JSON")
    await workers.publish(
        tick(ALPHA, 1, flag="?"),
        tick(ALPHA, 1),
        Notice(ALPHA, "announcement", "news", "coming_review", {}, OPEN_NS),
    )
    async with workers.gateway() as client:
        assert [alert["kind"] for alert in (await client.get("/alerts"))["items"]] == ["stopped"]
        assert len((await client.get("/notices"))["items"]) == 1
        assert (await client.get(f"/series/{ALPHA}/latest"))["seq"] == 1
    passed_over = [entry for entry in caplog.records if entry.name == "indextick.gateway.output_decoder"]
    assert [bool(entry.exc_info) for entry in passed_over] == [True] * 3


async def test_only_the_last_hours_of_ticks_are_read_back_and_a_day_that_is_cut_has_no_high(workers):
    hour_ms, now_ms = 3_600_000, time.time_ns() // 1_000_000
    await workers.publish(tick(ALPHA, 1, "900.00"), timestamp_ms=now_ms - 3 * hour_ms)
    await workers.publish(tick(ALPHA, 2), tick("alpha.GTR", 9, time_ns=OPEN_NS + DAY_NS), timestamp_ms=now_ms)
    async with workers.gateway(rebuild_hours=2) as client:
        assert (await client.request(f"/series/{ALPHA}/ticks?after=0"))[1]["oldest_seq"] == 2
        highs = {value["index"]: value["high"] for value in (await client.get("/latest"))["items"]}
    assert highs == {ALPHA: None, "alpha.GTR": "100.00"}


async def test_members_have_the_prices_from_before_and_after_the_gateways_start(workers):
    await workers.publish(book(ALPHA))
    await workers.trade("AAA", 66.0, seconds=1)
    async with workers.gateway() as client:

        async def priced():
            members = (await client.get(f"/series/{ALPHA}/members"))["items"]
            return [member["price"] for member in members] == ["66.0", "26.0"]

        await workers.trade("BBB", 26.0, seconds=2)
        await eventually(priced)
        status = await client.get("/status")
    assert (status["time"], status["feed"]) == ("2024-03-05T08:00:02+00:00", "live")


async def test_members_are_named_by_the_instruments_that_were_sent(workers):
    await workers.publish(book(ALPHA))
    batch = {"table": "instruments", "instrument": ["AAA", "BBB"], "currency": ["EUR", "?"], "name": "Old"}
    renamed = {"table": "instruments", "instrument": "AAA", "currency": "EUR", "name": "Alpha Homes"}
    for value in (b'["instruments"]', orjson.dumps(batch), orjson.dumps(renamed)):
        await workers.write("events", value, partition=0)
    async with workers.gateway() as client:

        async def named():
            members = (await client.get(f"/series/{ALPHA}/members"))["items"]
            return [member["name"] for member in members] == ["Alpha Homes", ""]

        await eventually(named)


async def test_a_reader_that_starts_again_skips_no_tick_however_long_it_was_away(workers):
    hour_ms, now_ms = 3_600_000, time.time_ns() // 1_000_000
    hub = Hub()
    hub.ready = False
    reader = HubReader(workers.connection, hub, GatewaySettings(rebuild_hours=1))

    def has(seq):
        return eventually(lambda: hub.ready and hub.series[ALPHA].seq == seq)

    await workers.publish(tick(ALPHA, 1, "900.00"), timestamp_ms=now_ms - 3 * hour_ms)
    await run_together(has(1), reader.run())
    await workers.publish(tick(ALPHA, 2), timestamp_ms=now_ms - 2 * hour_ms)
    await workers.publish(tick(ALPHA, 3), timestamp_ms=now_ms)
    await run_together(has(3), reader.run())
    assert (hub.series[ALPHA].oldest_seq, hub.series[ALPHA].day.high) == (1, "900.00")


async def test_a_command_reaches_the_events_topic_with_its_operator(workers, tokens):
    await workers.publish(listing(ALPHA))
    async with workers.gateway(tokens.desk, tokens=tokens.path) as client:
        assert (await client.command("release", ALPHA, "checked"))[0] == 202
    async with workers.connection.consumer(auto_offset_reset="earliest") as consumer:
        consumer.assign([TopicPartition(workers.connection.topic("events"), 0)])
        record = orjson.loads((await consumer.getone()).value)
    expected = {
        "table": "commands",
        "command": "release",
        "index": ALPHA,
        "operator": "desk",
        "reason": "checked",
    }
    assert expected.items() <= record.items()


@pytest.mark.faults
async def test_a_client_stays_connected_while_the_broker_restarts_and_is_told_of_a_lost_command(
    own_kafka, prefix, tokens, monkeypatch
):
    monkeypatch.setattr(worker, "_COMMAND_S", 1)
    connection = ConnectionSettings(kafka=own_kafka.address, prefix=prefix)
    shards = (await deploy(connection)).shards

    async def publish(seq):
        async with connection.producer() as producer:
            await Workers(connection, producer, shards).publish(tick(ALPHA, seq))

    await publish(1)
    async with Workers(connection, None, shards).gateway(tokens.desk, tokens=tokens.path) as client:
        stream = await client.stream()
        await stream.subscribe(ALPHA, after={ALPHA: 0})
        own_kafka.kill()
        assert (await client.command("release", ALPHA, "checked"))[1]["error"] == "not_sent"
        await asyncio.to_thread(own_kafka.start)
        await publish(2)
        await stream.until("tick", seq=2)
    assert stream.seqs(ALPHA) == [1, 2]
