"""The scheduler's NATS connection, behind blocking calls."""

from __future__ import annotations

import asyncio
import json
import logging
import threading
from collections.abc import Callable, Coroutine
from contextlib import suppress
from typing import Any

from nats.aio.client import Client as Connection
from nats.aio.msg import Msg
from nats.js.api import DeliverPolicy

from plenum_airflow import bus
from plenum_airflow.api import Client, Unreachable
from plenum_airflow.scheduler.tickets import Outcome

log = logging.getLogger(__name__)

_TIMEOUT_SECONDS = 10


class Stream:
    """Publishes to intake, and reads outcomes with a consumer that no other scheduler shares.

    The consumer starts at the stream's end. What it misses, the lookup finds.
    """

    def __init__(self, api: Client, hear: Callable[[str, Outcome], None]) -> None:
        self._api, self._hear = api, hear
        self._connection: Connection | None = None
        self._loop = asyncio.new_event_loop()
        threading.Thread(target=self._loop.run_forever, name="plenum-stream", daemon=True).start()

    def ensure_open(self) -> bool:
        """Return whether it had to connect, in which case outcomes may have gone unheard."""
        if self._connection and self._connection.is_connected:
            return False
        self.close()
        self._call(self._open())
        return True

    def publish(self, message: bytes) -> None:
        """Return once JetStream has the message."""
        if self._connection is None:
            raise Unreachable("not connected to Plenum's NATS")
        self._call(self._connection.jetstream().publish("plenum.in.task", message, timeout=_TIMEOUT_SECONDS))

    def close(self) -> None:
        connection, self._connection = self._connection, None
        if connection:
            with suppress(Unreachable):
                self._call(asyncio.wait_for(connection.close(), _TIMEOUT_SECONDS))

    async def _open(self) -> None:
        self._connection = await bus.connect(self._api, "plenum-airflow scheduler")
        await self._connection.jetstream(timeout=_TIMEOUT_SECONDS).subscribe(
            "plenum.out.task.*",
            stream="PLENUM_OUT",
            cb=self._receive,
            ordered_consumer=True,
            deliver_policy=DeliverPolicy.NEW,
        )

    async def _receive(self, message: Msg) -> None:
        try:
            for item in json.loads(message.data):
                self._hear(item["id"], Outcome.parse(item))
        except (ValueError, KeyError, TypeError):
            log.exception("Cannot read a message on %s", message.subject)

    def _call(self, work: Coroutine[Any, Any, object]) -> None:
        try:
            asyncio.run_coroutine_threadsafe(work, self._loop).result()
        except bus.FAILURES as error:
            self.close()
            raise Unreachable(f"Plenum's NATS does not answer: {error!r}") from error
