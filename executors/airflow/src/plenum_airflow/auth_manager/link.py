"""The connection to Plenum, made so that an outage there costs Airflow's API server little."""

import logging
import os
import threading
from http import HTTPStatus
from typing import Any

from plenum_airflow.api import Client, Endpoint, PlenumError, Refused

log = logging.getLogger(__name__)

TIMEOUT_SECONDS = 3


class Unavailable(Exception):
    """Plenum cannot decide anything now. The reason is in the log, and is not for Airflow's users."""


class Link:
    """Calls Plenum, and logs only when an outage starts and ends.

    During one, a single call at a time finds out whether it is over and the others fail at once. Running tasks
    depend on the same API server, so its threads must not all be left waiting for a timeout.
    """

    def __init__(self) -> None:
        self._clients: dict[int, Client] = {}
        self._down = False
        self._state = threading.Lock()
        self._probe = threading.Lock()

    def request(self, method: str, path: str, json: object = None, *, token: str | None = None) -> Any:
        """Return Plenum's answer, or raise Refused for this request's own fault, or else Unavailable."""
        if not self._down:
            return self._send(method, path, json, token)
        if not self._probe.acquire(blocking=False):
            raise Unavailable
        try:
            return self._send(method, path, json, token)
        finally:
            self._probe.release()

    def _send(self, method: str, path: str, json: object, token: str | None) -> Any:
        with_own_token = token is None
        try:
            answer = self._client().request(method, path, json=json, token=token)
        except Refused as refusal:
            if not (with_own_token and refusal.status in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN)):
                raise
            self._went_down(f"Plenum does not accept [plenum] token as a scheduler token: {refusal}")
            raise Unavailable from refusal
        except PlenumError as error:
            self._went_down(str(error))
            raise Unavailable from error
        # A user's own sign-in works even while our token does not.
        if with_own_token:
            self._came_up()
        return answer

    def _client(self) -> Client:
        # Gunicorn forks its workers after the first call, and they must not share its sockets.
        with self._state:
            if (pid := os.getpid()) not in self._clients:
                self._clients[pid] = Client(Endpoint.find(), timeout=TIMEOUT_SECONDS)
            return self._clients[pid]

    def _went_down(self, reason: str) -> None:
        with self._state:
            if not self._down:
                log.error("Denying every user until Plenum answers: %s", reason)
            self._down = True

    def _came_up(self) -> None:
        with self._state:
            if self._down:
                log.info("Plenum answers again")
            self._down = False
