"""Connecting to Plenum's NATS."""

from __future__ import annotations

import asyncio
import os
from collections.abc import Callable
from urllib.parse import urlsplit

from nats.aio.client import Client as Connection
from nats.errors import Error as NatsError

from plenum_airflow.api import Client, Unreachable

FAILURES = (NatsError, OSError, asyncio.TimeoutError)


async def connect(
    api: Client, name: str, inbox_prefix: str = "_INBOX", on_error: Callable[[Exception], None] | None = None
) -> Connection:
    """Connect once. After a loss the caller connects anew, since the address may have changed.

    `on_error` hears of the errors that no call raises, such as a permission violation.
    """
    servers = await asyncio.to_thread(_servers, api)
    connection = Connection()
    causes: list[Exception] = []

    async def note(error: Exception) -> None:
        causes[:] = [error]
        if on_error:
            on_error(error)

    try:
        await connection.connect(
            servers,
            name=name,
            token=api.endpoint.token,
            # With an authority, a server that offers no TLS gets no token.
            tls=api.endpoint.tls() if api.endpoint.ca_file else None,
            inbox_prefix=inbox_prefix,
            error_cb=note,
            allow_reconnect=False,
            max_reconnect_attempts=1,
            reconnect_time_wait=0,
            ping_interval=5,
        )
    except FAILURES as error:
        hosts = ", ".join(urlsplit(server).netloc.rpartition("@")[2] for server in servers)
        raise Unreachable(f"cannot reach Plenum's NATS at {hosts}: {(causes or [error])[0]!r}") from error
    return connection


def _servers(api: Client) -> list[str]:
    urls = os.environ.get("PLENUM_NATS_URL") or api.get("/info")["nats_url"]
    return [_resolve(url.strip(), api.endpoint.url) for url in urls.split(",")]


def _resolve(url: str, api_url: str) -> str:
    """A server that listens everywhere is where its API is."""
    parts = urlsplit(url)
    if parts.hostname not in ("0.0.0.0", "::"):
        return url
    host = urlsplit(api_url).hostname or ""
    return f"{parts.scheme}://{f'[{host}]' if ':' in host else host}:{parts.port}"
