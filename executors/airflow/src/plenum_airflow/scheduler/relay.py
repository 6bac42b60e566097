"""Carries tickets to Plenum and outcomes back, on a thread of its own, through any outage."""

from __future__ import annotations

import logging
import threading
import time
from collections.abc import Iterable

from plenum_airflow.api import Client, Endpoint, PlenumError
from plenum_airflow.scheduler.book import Book
from plenum_airflow.scheduler.courier import Courier
from plenum_airflow.scheduler.stream import Stream
from plenum_airflow.scheduler.sync import CatalogSync
from plenum_airflow.scheduler.tickets import Ticket

log = logging.getLogger(__name__)

_SYNC_SECONDS = 5
_RETRY_SECONDS = 1
_STOP_SECONDS = 5


class Relay:
    """Decides when things are done. What is left undone at exit, the next scheduler adopts from Airflow's database."""

    def __init__(self, endpoint: Endpoint, token_life: float) -> None:
        self.interval = min(30, token_life / 6)
        """Seconds between lookups, which renew tokens and catch outcomes that the stream missed."""
        self._endpoint = endpoint
        self._book = Book(token_life)
        self._wake = threading.Event()
        self._stopping = False
        self._sync_at = self._look_up_at = 0.0
        self._thread: threading.Thread | None = None

    def start(self) -> bool:
        """Start, after any fork that Airflow makes. Return whether this was the first call."""
        if self._thread:
            return False
        self._thread = threading.Thread(target=self._run, name="plenum-relay", daemon=True)
        self._thread.start()
        return True

    def stop(self) -> None:
        if self._thread and not self._stopping:
            self._stopping = True
            self._wake.set()
            self._thread.join(_STOP_SECONDS)

    def send(self, tickets: Iterable[Ticket]) -> None:
        self._book.add(tickets)
        self._wake.set()

    def adopt(self, ticket: Ticket, *, started: bool) -> None:
        """Follow a ticket that another scheduler may have sent. It is sent if Plenum lacks it and it never started."""
        ticket.sent, ticket.started = True, started
        self._book.add([ticket])
        self._look_up_soon()

    def revoke(self, ticket: Ticket) -> None:
        ticket.revoked = True
        self._look_up_soon()

    def is_in_time(self, ticket_id: str) -> bool:
        """Say whether a ticket still waits its turn, or has had it and can still start."""
        ticket = self._book.get(ticket_id)
        return ticket is not None and (not ticket.started or time.monotonic() < ticket.expires_at)

    def _look_up_soon(self) -> None:
        self._look_up_at = 0
        self._wake.set()

    def _run(self) -> None:
        api = Client(self._endpoint)
        catalog, stream = CatalogSync(api), Stream(api, self._book.hear)
        courier = Courier(api, stream, catalog, self._book)
        trouble = ""
        while True:
            self._wake.clear()
            last_round, more = self._stopping, False
            try:
                more = self._round(stream, catalog, courier)
            except Exception as error:  # Nothing may end this thread: the scheduler would queue into a void.
                if str(error) != trouble:
                    log.warning("Holding workloads for now: %s", error, exc_info=not isinstance(error, PlenumError))
                trouble = str(error)
                self._look_up_at = 0
                time.sleep(_RETRY_SECONDS)
            else:
                if trouble:
                    log.info("Plenum is back")
                trouble = ""
            if more:
                continue
            if last_round:
                stream.close()
                return
            self._wake.wait(min(_RETRY_SECONDS, self.interval))

    def _round(self, stream: Stream, catalog: CatalogSync, courier: Courier) -> bool:
        """Do what is due, and return whether more tickets could be sent at once."""
        if stream.ensure_open():
            catalog.forget()  # This may be a Plenum that was restored from a backup.
            self._look_up_at = 0
        if time.monotonic() >= self._look_up_at:
            self._look_up_at = time.monotonic() + self.interval
            courier.look_up()
        more = courier.publish()
        if time.monotonic() >= self._sync_at:
            catalog.sync()
            self._sync_at = time.monotonic() + _SYNC_SECONDS
        return more
