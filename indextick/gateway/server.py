"""Starting and stopping the gateway's listeners."""

import asyncio
import logging
import ssl
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass

from aiohttp import web
from aiohttp.http_exceptions import HttpProcessingError

from indextick.gateway.dashboard.routes import add_routes
from indextick.gateway.gateway import Gateway, SendCommand
from indextick.gateway.hub import Hub
from indextick.gateway.middleware import API, DESCRIPTION, checked_application, is_loopback, json_response
from indextick.gateway.next_closes import ReadStatus
from indextick.gateway.rest.openapi import description
from indextick.gateway.rest.routes import ROUTES
from indextick.gateway.settings import USUAL_PORT, GatewaySettings
from indextick.gateway.tokens import AccessError, TokenStore
from indextick.gateway.websocket.connection import stream
from streams.runtime.connection import ConnectionSettings
from streams.runtime.listening import listening, local_address, take_port

log = logging.getLogger(__name__)
# aiohttp quotes a request that it cannot parse, and the line could hold a token.
_http_log = logging.getLogger(f"{__name__}.http")
_http_log.addFilter(lambda entry: not (entry.exc_info and isinstance(entry.exc_info[1], HttpProcessingError)))

_SHUTDOWN_S = 6.0
# Hundreds of clients reconnect at once after a restart.
_BACKLOG = 1024


@dataclass(frozen=True)
class Server:
    """A running gateway and its addresses. `token` is an operator's, if one was asked for this run."""

    gateway: Gateway
    url: str
    port: int
    fix_port: int | None
    token: str | None

    @property
    def page_url(self) -> str:
        """The dashboard's address. Browsers do not send what follows `#`, so the token reaches no log."""
        return f"{self.url}/#token={self.token}" if self.token else f"{self.url}/"


@asynccontextmanager
async def serve(
    hub: Hub,
    settings: GatewaySettings,
    send_command: SendCommand | None = None,
    operator: str | None = None,
    connection: ConnectionSettings | None = None,
    read_status: ReadStatus | None = None,
) -> AsyncIterator[Server]:
    """Serve `hub` inside the block. With `operator`, make a token of that name for this run.

    With `connection`, FIX sequence numbers are kept in its Redis.
    """
    check_access(settings)
    if not is_loopback(settings.host) and not settings.tls_cert and not settings.public_url:
        log.warning("Tokens cross the network in clear: set --tls-cert, or put a TLS proxy in front")
    gateway, tls = Gateway(hub, settings, send_command, read_status), _tls_context(settings)
    token = gateway.access.add_operator_token(operator) if operator else None
    runner = web.AppRunner(
        _application(gateway), access_log=None, logger=_http_log, shutdown_timeout=_SHUTDOWN_S
    )
    async with AsyncExitStack() as stack:
        await runner.setup()
        stack.push_async_callback(runner.cleanup)
        with listening(settings.host, settings.port, "--port or --host"):
            site = {"ssl_context": tls, "backlog": _BACKLOG}
            port = await take_port(runner, settings.host, settings.port, USUAL_PORT, "the dashboard", **site)
        fix_port = None
        if settings.fix_port is not None:
            from indextick.gateway.fix.acceptor import FixAcceptor

            acceptor = FixAcceptor(gateway, connection)
            if connection is None:
                log.warning("FIX sequence numbers end with this run: after it, a client must reset them")
            with listening(settings.host, settings.fix_port, "--fix-port or --host"):
                fix_port = await acceptor.start(settings.host, settings.fix_port, tls)
            stack.push_async_callback(acceptor.stop)
        stack.callback(gateway.stop)
        stack.callback(asyncio.create_task(gateway.follow_tokens()).cancel)
        yield Server(gateway, _url(settings, port), port, fix_port, token)


def _application(gateway: Gateway) -> web.Application:
    async def describe(_: web.Request) -> web.Response:
        return json_response(described)

    described = description()
    app = checked_application(gateway)
    for route in ROUTES:
        app.router.add_route(route.method, API + route.path, route.handle)
    app.router.add_route("GET", DESCRIPTION, describe)
    app.router.add_route("GET", f"{API}/stream", stream)
    add_routes(app)
    return app


def check_access(settings: GatewaySettings) -> None:
    """Raise what `serve` would for its tokens and TLS files, so that a command can fail before any work."""
    exposed_at = settings.public_url if is_loopback(settings.host) else settings.host
    if exposed_at and settings.tokens is None:
        raise AccessError(
            f"The gateway will not serve {exposed_at} without tokens, since anyone could read every series. "
            "Make one with 'indextick token NAME --role operator --tokens FILE', and pass --tokens FILE.",
            "tokens_required",
            address=exposed_at,
        )
    TokenStore(settings.tokens)
    _tls_context(settings)


def _tls_context(settings: GatewaySettings) -> ssl.SSLContext | None:
    if settings.tls_cert is None:
        if settings.tls_key:
            raise AccessError("--tls-key needs --tls-cert.", "key_without_certificate")
        return None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        # An empty password makes an encrypted key fail, where OpenSSL would wait at a prompt.
        context.load_cert_chain(settings.tls_cert, settings.tls_key, password="")
    except OSError as error:
        raise AccessError(
            f"{settings.tls_cert} and its key cannot be used for TLS ({error.strerror}). "
            "Give a PEM certificate, and its unencrypted key in the same file or in --tls-key.",
            "bad_certificate",
            file=settings.tls_cert,
        ) from None
    return context


def _url(settings: GatewaySettings, port: int) -> str:
    if settings.public_url:
        return settings.public_url.rstrip("/")
    return f"{'https' if settings.tls_cert else 'http'}://{local_address(settings.host, port)}"
