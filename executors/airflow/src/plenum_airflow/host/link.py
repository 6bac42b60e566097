"""A worker's requests to Plenum, each repeated until it is answered."""

from __future__ import annotations

import asyncio
import json
import logging
import secrets
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from nats.aio.client import Client as Connection
from nats.aio.msg import Msg

from plenum_airflow import bus
from plenum_airflow.api import Client, PlenumError, Refused, Unreachable

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Attached:
    executor: str
    settings: dict[str, dict[str, str]]
    heartbeat_seconds: float


class Link:
    def __init__(self, api: Client, team: str | None) -> None:
        self.team = team
        self.worker_id = secrets.token_hex(16)
        self.news = asyncio.Event()
        """Set when there is a reason for an exchange."""
        self._api = api
        self._token = team or "_global"
        self._inbox = f"plenum.inbox.{self._token}.{self.worker_id}"
        self._answers: asyncio.Queue[bytes] = asyncio.Queue()
        self._connection: Connection | None = None
        self._attached = False

    async def attach(self, executor: str | None) -> Attached:
        # Only the answer names the class, so it is the runner that checks supports_multi_team, before any claim.
        request = {"executor": executor or "", "supports_multi_team": True}
        answer = await self.ask("attach", request, patience=1, fits=lambda _: True)
        if answer.get("error"):
            raise PlenumError(answer["error"])
        self._attached = True
        return Attached(answer["executor"], answer.get("settings") or {}, answer["heartbeat_seconds"])

    async def ask(
        self, verb: str, request: dict[str, Any], patience: float, fits: Callable[[dict[str, Any]], bool]
    ) -> dict[str, Any]:
        """Send the same bytes every `patience` seconds until an answer fits."""
        data, trouble = json.dumps(request).encode(), ""
        while True:
            try:
                connection = await self._connected()
                await connection.publish(f"plenum.worker.{self._token}.{verb}", data, reply=self._inbox)
                answer = await asyncio.wait_for(self._answer(fits), patience)
            except asyncio.TimeoutError:
                self._check_permission()
            except (Unreachable, Refused, *bus.FAILURES) as error:
                # Once tasks run, even a revoked token is no reason to drop them.
                if isinstance(error, Refused) and not self._attached:
                    raise PlenumError(f"Plenum refuses the token: {error}") from error
                if str(error) != trouble:
                    log.warning("Waiting for Plenum: %s", error)
                trouble = str(error)
                await asyncio.sleep(patience)
            else:
                if trouble:
                    log.info("Plenum is back")
                return answer

    async def close(self) -> None:
        if self._connection:
            with suppress(*bus.FAILURES):
                await asyncio.wait_for(self._connection.close(), 5)

    def _check_permission(self) -> None:
        """NATS answers a forbidden request with silence, and an error on the side."""
        error = self._connection.last_error if self._connection else None
        if not self._attached and "permissions violation" in str(error).lower():
            raise PlenumError(f"the token is not a worker token for {self.team or 'the global executors'}")

    async def _answer(self, fits: Callable[[dict[str, Any]], bool]) -> dict[str, Any]:
        while True:
            # An empty one is the broker's word that no replica is listening.
            if data := await self._answers.get():
                answer: dict[str, Any] = json.loads(data)
                if fits(answer):
                    return answer

    async def _connected(self) -> Connection:
        if self._connection and self._connection.is_connected:
            return self._connection
        await self.close()

        async def on_answer(message: Msg) -> None:
            self._answers.put_nowait(message.data)

        async def on_ring(_: Msg) -> None:
            self.news.set()

        self._connection = await bus.connect(self._api, "plenum-airflow executor", self._inbox)
        await self._connection.subscribe(self._inbox, cb=on_answer)
        await self._connection.subscribe(f"plenum.queue.{self._token}.{self.worker_id}", cb=on_ring)
        self.news.set()  # It may have rung meanwhile.
        return self._connection
