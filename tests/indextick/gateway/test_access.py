import asyncio
import logging
import ssl
from decimal import Decimal

import pytest
from aiohttp import WSServerHandshakeError
from yarl import URL

from calc.outputs import Alert, Composition, Notice
from indextick.gateway import rate_limits
from indextick.gateway.rest.queries import FileQuery
from indextick.gateway.rest.routes import ROUTES
from indextick.gateway.tokens import AccessError, TokenStore, add_token
from streams.runtime.listening import ListenError
from tests.support.gateway import EVE, OPEN_NS, close, tick
from tests.support.waiting import eventually

READS = [
    route.path + "?instrument=AAA" * (route.path == "/holders")
    for route in ROUTES
    if route.method == "GET" and route.query is not FileQuery
]
RELEASE = {"command": "release", "index": "alpha.PR", "reason": "checked"}


@pytest.fixture
async def guarded(start, tokens):
    site = await start(tokens=tokens.path)
    for index in ("alpha.PR", "alpha.GTR", "beta.PR"):
        site.hub.publish(Composition(EVE, index, {"AAA": Decimal(1)}))
    for index in ("alpha.PR", "alpha.GTR", "alpha", "beta", ""):
        site.hub.publish(Alert(OPEN_NS, index, "stopped", "about beta" * (not index), "no_price"))
        site.hub.publish(
            Notice(index, "announcement", "about beta" * (not index), "coming_review", {}, OPEN_NS)
        )
    return site


async def refusal_of_socket(client, **options):
    with pytest.raises(WSServerHandshakeError) as refused:
        await client.stream(**options)
    return refused.value.status


@pytest.mark.parametrize(
    "options", [{"host": "0.0.0.0"}, {"host": "::"}, {"public_url": "https://example.org"}]
)
async def test_the_gateway_refuses_to_be_reachable_from_outside_without_tokens(start, options):
    with pytest.raises(AccessError, match="without tokens"):
        await start(operator="demo", **options)


@pytest.mark.parametrize("token", [None, "wrong"])
async def test_with_tokens_no_route_answers_without_a_valid_one(guarded, token):
    client = await guarded.client(token)
    for route in ROUTES:
        assert (await client.request(route.path.format(index="alpha.PR"), route.method))[0] == 401
    assert await refusal_of_socket(client) == 401


async def test_no_route_shows_a_vendor_anything_of_another_series(guarded, tokens):
    vendor, desk = await guarded.client(tokens.vendor), await guarded.client(tokens.desk)
    for path in READS:
        text = str(await vendor.get(path.format(index="alpha.PR")))
        assert "beta" not in text
        assert "GTR" not in text
        if "{index}" in path:
            await desk.get(path.format(index="alpha.GTR"))
            status, body = await vendor.request(path.format(index="alpha.GTR"))
            assert (status, body["error"]) == (404, "unknown_series")
    assert {item["index"] for item in (await vendor.get("/notices"))["items"]} == {"alpha", "alpha.PR"}


async def test_a_vendor_gets_the_values_of_its_own_notices_and_alerts_only(guarded, tokens):
    for index in ("", "beta", "alpha.GTR", "alpha.PR"):
        guarded.hub.publish(Notice(index, "fallback", "no close", "no_close", {"about": f"<{index}>"}))
        guarded.hub.publish(Alert(OPEN_NS, index, "stopped", "no close", "no_close", {"about": f"<{index}>"}))
    vendor = await guarded.client(tokens.vendor)
    for path in ("/notices", "/alerts"):
        for text in (str(await vendor.get(path)), await vendor.get(path, format="csv")):
            assert "<alpha.PR>" in text and text.count("<") == 1


async def test_the_socket_shows_a_vendor_nothing_of_another_series(guarded, tokens):
    browser = await guarded.client()
    stream = await browser.stream(protocols=["indextick", f"token.{tokens.vendor}"])
    assert stream.socket.protocol == "indextick"
    assert await stream.subscribe("beta.PR", after={"beta.PR": 0}) == []
    stream.seen.clear()
    assert await stream.subscribe("*", "alpha") == ["alpha.PR"]
    await stream.send("watch")
    await stream.until("overview")
    for index in ("beta.PR", "beta.NTR", "alpha.GTR", "alpha.PR"):
        guarded.hub.publish(Alert(OPEN_NS, index, "unchecked", "jumped", "deviation"))
        guarded.hub.publish(close(index, "99.00", version=2))
        guarded.hub.publish(tick(index, 1))
    await stream.until("tick")
    assert "beta" not in str(stream.seen)
    assert "GTR" not in str(stream.seen)


async def test_tokens_are_added_and_revoked_without_a_restart_or_a_break_for_others(guarded, tokens):
    vendor, desk = await guarded.client(tokens.vendor), await guarded.client(tokens.desk)
    revoked, steady = await vendor.stream(), await desk.stream()
    newcomer = await guarded.client(add_token(tokens.path, "vendor-b", "vendor", ["beta"]))
    tokens.revoke_vendor()
    assert await revoked.until_closed() == 4001
    assert (await vendor.request("/status"))[0] == 401
    assert (await newcomer.get("/status"))["name"] == "vendor-b"
    assert await steady.subscribe("beta") == ["beta.PR"]


async def test_a_token_that_is_given_other_series_keeps_no_socket_on_the_old_ones(guarded, tokens):
    vendor = await guarded.client(tokens.vendor)
    stream = await vendor.stream()
    tokens.path.write_text(tokens.path.read_text().replace("alpha.PR", "beta.PR"))
    assert await stream.until_closed() == 4001
    assert await (await vendor.stream()).subscribe("*") == ["beta.PR"]


async def test_a_broken_file_changes_no_token_and_an_emptied_one_lets_nobody_in(guarded, tokens, caplog):
    vendor, anyone = await guarded.client(tokens.vendor), await guarded.client()
    stream = await vendor.stream()
    tokens.path.write_text("[[token")
    await eventually(lambda: "The tokens stay as they were" in caplog.text)
    assert await stream.subscribe("*") == ["alpha.PR"]
    tokens.path.write_text("")
    assert await stream.until_closed() == 4001
    assert (await anyone.request("/status"))[0] == 401


async def test_a_command_carries_the_name_of_its_token_and_stays_on_one_line_of_the_log(
    guarded, tokens, caplog
):
    caplog.set_level(logging.INFO)
    desk = await guarded.client(tokens.desk)
    for _ in range(2):
        assert (await desk.command("suspend", "alpha", "bad\nERROR forged"))[0] == 202
    first, second = guarded.commands
    assert (first.operator, first.command, first.index, first.reason) == (
        "desk",
        "suspend",
        "alpha",
        "bad\nERROR forged",
    )
    assert first.id != second.id
    assert "'bad\\nERROR forged'" in caplog.text


@pytest.mark.parametrize(
    ("options", "status"),
    [
        ({"json": RELEASE | {"operator": "someone-else"}}, 400),
        ({"json": RELEASE | {"reason": "  "}}, 400),
        ({"json": RELEASE | {"command": "restate"}}, 400),
        ({"json": RELEASE | {"index": "gamma"}}, 404),
        ({"json": RELEASE | {"reason": "x" * 20_000}}, 413),
        ({"data": RELEASE}, 415),
    ],
)
async def test_a_faulty_command_is_not_sent(guarded, tokens, options, status):
    desk = await guarded.client(tokens.desk)
    assert (await desk.request("/commands", "POST", **options))[0] == status
    assert guarded.commands == []


async def test_a_vendor_cannot_send_commands_nor_an_operator_beyond_its_series(start, tokens):
    limited = add_token(tokens.path, "on-call", "operator", ["alpha.PR"])
    site = await start(tokens=tokens.path)
    assert (await (await site.client(tokens.vendor)).command(**RELEASE))[0] == 403
    assert (await (await site.client(limited)).command("suspend", "alpha", "all of it"))[0] == 404
    assert site.commands == []


async def test_in_the_demo_anyone_reads_but_only_the_printed_token_commands(start):
    site = await start("demo", operator="demo")
    anyone = await site.client()
    page = await site.client(URL(site.server.page_url).fragment.removeprefix("token="))
    assert [(await client.get("/status"))["commands"] for client in (anyone, page)] == [False, True]
    assert [(await client.command(**RELEASE))[0] for client in (anyone, page)] == [401, 202]
    assert [command.operator for command in site.commands] == ["demo"]


async def test_a_recorded_run_takes_no_commands(start):
    site = await start("recorded", operator="desk")
    assert (await (await site.client(site.server.token)).command(**RELEASE))[0] == 409


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Host": "rebound.example", "Origin": "http://rebound.example"},
        {"Host": "127.0.0.1.rebound.example"},
    ],
)
async def test_another_site_can_neither_read_nor_command_nor_open_the_socket(start, headers):
    site = await start("demo", operator="demo")
    client = await site.client(site.server.token)
    assert (await client.request("/latest", headers=headers))[0] == 403
    assert (await client.request("/commands", "POST", json=RELEASE, headers=headers))[0] == 403
    assert await refusal_of_socket(client, headers=headers) == 403
    assert (await client.request("/latest", headers={"Origin": site.server.url}))[0] == 200


async def test_behind_a_proxy_the_public_address_is_the_gateways_own(start, tokens):
    site = await start(tokens=tokens.path, public_url="https://indices.example/")
    headers = {"Host": "indices.example", "Origin": "https://indices.example"}
    assert (await (await site.client(tokens.desk)).request("/latest", headers=headers))[0] == 200


async def test_one_token_over_its_limits_does_not_use_up_anothers(start, tokens, monkeypatch):
    # Three requests each, and no more while the test lasts.
    monkeypatch.setattr(rate_limits, "_BURST_S", 3000)
    site = await start(tokens=tokens.path, rate_limit=0.001, max_connections=1)
    vendor, desk = await site.client(tokens.vendor), await site.client(tokens.desk)
    stream = await vendor.stream()
    assert await refusal_of_socket(vendor) == 429
    assert 429 in [(await vendor.request("/status"))[0] for _ in range(20)]
    assert await (await desk.stream()).subscribe("beta.PR") == ["beta.PR"]
    assert await stream.until("heartbeat")


async def test_tokens_reach_neither_their_file_nor_the_log(guarded, tokens, caplog):
    caplog.set_level(logging.DEBUG)
    client = await guarded.client(tokens.desk)
    await client.request(f"/status?token={tokens.desk}")
    assert await refusal_of_socket(client, protocols=[f"token.{tokens.desk}"]) == 400
    reader, writer = await asyncio.open_connection("127.0.0.1", guarded.server.port)
    writer.write(
        f"GET / HTTP/1.1\r\nHost: localhost\r\nAuthorization : Bearer {tokens.desk}\r\n\r\n".encode()
    )
    assert b" 400 " in await reader.readline()
    writer.close()
    assert tokens.desk not in caplog.text + tokens.path.read_text()


async def test_rest_and_the_socket_run_over_tls(start, certificate):
    site = await start(tls_cert=certificate.path, tls_key=certificate.key)
    client = await site.client(ssl=ssl.create_default_context(cafile=certificate.path))
    assert site.server.url.startswith("https://")
    assert await (await client.stream()).subscribe("beta.PR") == ["beta.PR"]


async def test_a_missing_key_or_a_busy_port_is_reported_in_words(start, site, certificate):
    with pytest.raises(AccessError, match="--tls-key"):
        await start(tls_cert=certificate.path)
    with pytest.raises(ListenError, match="Change --fix-port"):
        await start(fix_port=site.server.port)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "holds no token"),
        ("[[token]", "not valid TOML"),
        (f'[[token]]\nname = "a"\nsha256 = "{"0" * 64}"', "must name its series"),
        ('[[token]]\nname = "a"\nseries = ["*"]\nsha256 = "pasted-token"', "sha256"),
    ],
)
def test_a_faulty_file_of_tokens_is_refused_without_quoting_it(tmp_path, text, words):
    (path := tmp_path / "tokens.toml").write_text(text)
    with pytest.raises(AccessError, match=words) as refused:
        TokenStore(path)
    assert "pasted-token" not in str(refused.value)


async def test_two_gateways_start_side_by_side_when_no_port_is_asked_for(start):
    first, second = await start(port=None), await start(port=None)
    assert first.server.port != second.server.port
    assert (await (await second.client()).get("/status"))["ready"]
