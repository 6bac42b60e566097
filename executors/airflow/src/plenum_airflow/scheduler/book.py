"""The open tickets, shared by the scheduler's thread, the relay's and the stream's."""

from __future__ import annotations

import threading
import time
from collections.abc import Iterable

from plenum_airflow.scheduler.tickets import Outcome, Ticket


class Book:
    def __init__(self, token_life: float) -> None:
        self._token_life = token_life
        self._tickets: dict[str, Ticket] = {}
        self._lock = threading.Lock()

    def add(self, tickets: Iterable[Ticket]) -> None:
        with self._lock:
            for ticket in tickets:
                ticket.expires_at = time.monotonic() + self._token_life
                self._tickets[ticket.id] = ticket

    def get(self, ticket_id: str) -> Ticket | None:
        return self._tickets.get(ticket_id)

    def select(self, *, sent: bool) -> list[Ticket]:
        """Return tickets in the order in which they came, which is their order in Plenum's line."""
        with self._lock:
            return [ticket for ticket in self._tickets.values() if ticket.sent == sent]

    def note_token(self, ticket: Ticket, signed_at: float) -> None:
        """Record that Plenum now holds a token that was signed at that time."""
        # Early, so that the token outlasts a scheduler's restart, and has time left when the task's turn comes.
        ticket.renew_at = signed_at + self._token_life / 3
        ticket.expires_at = signed_at + self._token_life

    def hear(self, ticket_id: str, outcome: Outcome) -> None:
        """Take news of any task. Repeats, stale news and other schedulers' tasks are dropped."""
        with self._lock:
            ticket = self._tickets.get(ticket_id)
            if ticket is None or outcome.revision <= ticket.revision:
                return
            ticket.revision, ticket.started = outcome.revision, outcome.state == "running"
            if outcome.is_final:
                del self._tickets[ticket_id]
            if outcome.is_final or ticket.started:
                ticket.notify(ticket, outcome)

    def close(self, ticket: Ticket, outcome: Outcome) -> None:
        """End a ticket on which Plenum will have nothing to say."""
        with self._lock:
            if self._tickets.pop(ticket.id, None):
                ticket.notify(ticket, outcome)
