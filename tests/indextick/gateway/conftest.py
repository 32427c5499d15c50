import subprocess
from contextlib import AsyncExitStack
from types import SimpleNamespace

import pytest

from indextick.gateway import gateway
from indextick.gateway.hub import Hub
from indextick.gateway.server import serve
from indextick.gateway.settings import GatewaySettings
from indextick.gateway.tokens import add_token
from tests.support.gateway import VendorClient, book, close, listing, recorded_status


@pytest.fixture
async def start():
    """Starts a gateway whose three series closed at 100 and have their books."""
    async with AsyncExitStack() as stack:

        async def start(mode="live", operator=None, connection=None, status=None, **options):
            settings = GatewaySettings(**{"port": 0} | options)
            hub, commands = Hub(settings, mode), []
            for index in ("alpha.PR", "alpha.GTR", "beta.PR"):
                for output in (listing(index), close(index, "100.00"), book(index)):
                    hub.publish(output)

            async def send(command):
                commands.append(command)

            async def client(token=None, **options):
                url = f"{'https' if settings.tls_cert else 'http'}://127.0.0.1:{server.port}"
                return await stack.enter_async_context(VendorClient(url, token, **options))

            serving = serve(
                hub,
                settings,
                None if mode == "recorded" else send,
                operator,
                connection,
                status or recorded_status("alpha", "beta"),
            )
            server = await stack.enter_async_context(serving)
            return SimpleNamespace(hub=hub, server=server, commands=commands, client=client)

        yield start


@pytest.fixture
async def site(start):
    return await start()


@pytest.fixture
async def client(site):
    return await site.client()


@pytest.fixture
def tokens(tmp_path, monkeypatch):
    monkeypatch.setattr(gateway, "_TOKENS_S", 0.05)
    path = tmp_path / "tokens.toml"
    vendor = add_token(path, "vendor-a", "vendor", ["alpha.PR"])
    vendors_entry = path.read_text()
    desk = add_token(path, "desk", "operator", [])

    def revoke_vendor():
        path.write_text(path.read_text().replace(vendors_entry, ""))

    return SimpleNamespace(path=path, vendor=vendor, desk=desk, revoke_vendor=revoke_vendor)


@pytest.fixture
def certificate(tmp_path):
    path, key = tmp_path / "cert.pem", tmp_path / "key.pem"
    request = "req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(
        ["openssl", *request.split(), "-out", path, "-keyout", key], check=True, capture_output=True
    )
    return SimpleNamespace(path=path, key=key)
