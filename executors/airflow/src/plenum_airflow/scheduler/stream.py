"""The scheduler's NATS connection, behind blocking calls."""

from __future__ import annotations

import asyncio
import json
import logging
import threading
import time
from collections.abc import Callable, Coroutine
from contextlib import suppress
from typing import Any

from nats.aio.client import Client as Connection
from nats.aio.msg import Msg
from nats.js.api import DeliverPolicy
from nats.js.errors import APIError, NoStreamResponseError

from plenum_airflow import bus
from plenum_airflow.api import Client, PlenumError, Unreachable
from plenum_airflow.scheduler.tickets import Outcome

log = logging.getLogger(__name__)

_TIMEOUT_SECONDS = 10
_SHARED_SUBJECT = "plenum.in.task"
_STORE_FAILED = 10077
"""JetStream's error code for a message whose subject or stream is full."""
_ABSENT_PAUSE_SECONDS = 5
"""How long the teams' subjects go unused after nothing answered on one. A leader's election looks the same."""
_DENIED_PAUSE_SECONDS = 60
"""How long they go unused after the broker denied one. It logs each violation."""


class LineFull(PlenumError):
    """JetStream has no room on a subject for now. The connection is sound, and other subjects may have room."""


class Stream:
    """Publishes to intake, and reads outcomes with a consumer that no other scheduler shares.

    The consumer starts at the stream's end. What it misses, the lookup finds.
    """

    def __init__(self, api: Client, hear: Callable[[str, Outcome], None]) -> None:
        self._api, self._hear = api, hear
        self._connection: Connection | None = None
        self._team_subjects_at = 0.0
        """When the teams' subjects may be tried again, by time.monotonic."""
        self._team_subjects_answered = False
        self._team_request: asyncio.Future[Any] | None = None
        self._loop = asyncio.new_event_loop()
        threading.Thread(target=self._loop.run_forever, name="plenum-stream", daemon=True).start()

    def ensure_open(self) -> bool:
        """Return whether it had to connect, in which case outcomes may have gone unheard."""
        if self._connection and self._connection.is_connected:
            return False
        self.close()
        self._call(self._open())
        return True

    def publish(self, message: bytes, team_token: str | None) -> None:
        """Return once JetStream has the message, in the team's line or else in the shared one."""
        if self._connection is None:
            raise Unreachable("not connected to Plenum's NATS")
        self._call(self._publish(self._connection, message, team_token))

    def close(self) -> None:
        connection, self._connection = self._connection, None
        if connection:
            with suppress(Unreachable):
                self._call(asyncio.wait_for(connection.close(), _TIMEOUT_SECONDS))

    async def _publish(self, connection: Connection, message: bytes, team_token: str | None) -> None:
        """Fall back to the shared line if the stream lacks the team's subject, or the broker denies it.

        A full line is no reason to, since the same flood would then fill the shared one.
        """
        if team_token is None or time.monotonic() < self._team_subjects_at:
            await _store(connection, _SHARED_SUBJECT, message)
            return
        request = asyncio.ensure_future(_store(connection, f"{_SHARED_SUBJECT}.{team_token}", message))
        self._team_request = request
        await asyncio.wait([request])
        if request.cancelled():
            pause = _DENIED_PAUSE_SECONDS
        elif self._is_absent(request.exception()):
            pause = _ABSENT_PAUSE_SECONDS
        else:
            request.result()
            self._team_subjects_answered = True
            return
        # If this fails too, the fault is not that of the teams' subjects.
        await _store(connection, _SHARED_SUBJECT, message)
        self._team_subjects_at = time.monotonic() + pause

    def _is_absent(self, error: BaseException | None) -> bool:
        # A stream that lacks the subject is silent if anybody else subscribes to it.
        is_silent = isinstance(error, asyncio.TimeoutError) and not self._team_subjects_answered
        return is_silent or isinstance(error, NoStreamResponseError)

    def _note_error(self, error: Exception) -> None:
        """End the wait for a message that the broker has denied, since it will never be answered."""
        if self._team_request and f'violation for publish to "{_SHARED_SUBJECT}.' in str(error).lower():
            self._team_request.cancel()

    async def _open(self) -> None:
        self._connection = await bus.connect(self._api, "plenum-airflow scheduler", on_error=self._note_error)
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


async def _store(connection: Connection, subject: str, message: bytes) -> None:
    try:
        await connection.jetstream().publish(subject, message, timeout=_TIMEOUT_SECONDS)
    except APIError as error:
        if error.err_code == _STORE_FAILED:
            raise LineFull(f"{subject} is full: {error.description}") from error
        raise
