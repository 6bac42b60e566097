"""The two errands on tickets: publishing new ones, and asking after those that were sent."""

from __future__ import annotations

import json
import logging
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from plenum_airflow.api import Client, Refused
from plenum_airflow.scheduler.book import Book
from plenum_airflow.scheduler.stream import LineFull, Stream
from plenum_airflow.scheduler.sync import CatalogSync
from plenum_airflow.scheduler.tickets import Outcome, Ticket

log = logging.getLogger(__name__)

_FULL_PAUSE_SECONDS = 1
_MAX_ITEMS = 1000
_MAX_BYTES = 900 << 10  # Under NATS's 1 MiB.
_MAX_PAYLOAD_BYTES = 256 << 10

_Item = dict[str, Any]


class Courier:
    """Everything here may be repeated, so after a failure the caller simply calls again."""

    def __init__(self, api: Client, stream: Stream, catalog: CatalogSync, book: Book) -> None:
        self._api, self._stream, self._catalog, self._book = api, stream, catalog, book
        self._full_until: dict[str | None, float] = {}
        """When each line whose last message was refused as full is tried again, by its team's token."""

    def publish(self) -> bool:
        """Send one message for each team that has new tickets, and return whether more could be sent at once.

        Leaving the rest to the next call lets the tickets that come meanwhile pass another team's huge batch.
        """
        tickets = self._book.select(sent=False)
        if not tickets:
            return False
        self._catalog.sync({ticket.fields["dag_id"] for ticket in tickets if "dag_id" in ticket.fields})
        lines: dict[str | None, list[Ticket]] = defaultdict(list)
        for ticket in tickets:
            if self._admit(ticket):
                lines[self._catalog.team_token(ticket.fields)].append(ticket)
        more = False
        # Short lines go first, since signing a full message's tokens takes a while.
        for team_token, line in sorted(lines.items(), key=lambda item: len(item[1])):
            if time.monotonic() >= self._full_until.get(team_token, 0):
                more |= self._publish_next(team_token, line)
        return more

    def _publish_next(self, team_token: str | None, line: list[Ticket]) -> bool:
        """Send as many of a line's first tickets as a message holds, and return whether more could follow."""
        batch, signed_at = next(self._batches(line, lambda ticket: ticket.fields, lambda _: True), ({}, 0.0))
        if not batch:
            return False
        try:
            self._stream.publish(json.dumps(list(batch.values())).encode(), team_token)
        except LineFull as refusal:
            if team_token not in self._full_until:
                log.warning("Holding workloads for now: %s", refusal)
            self._full_until[team_token] = time.monotonic() + _FULL_PAUSE_SECONDS
            return False
        self._full_until.pop(team_token, None)
        for ticket in batch:
            ticket.sent = True
            self._book.note_token(ticket, signed_at)
        return len(batch) < len(line)

    def look_up(self) -> None:
        """Learn where each ticket stands, renew the tokens that are due, and cancel what Airflow has dropped."""
        tickets = self._book.select(sent=True)
        for batch, signed_at in self._batches(tickets, lambda ticket: ticket.reference, _is_due):
            answer = self._api.post("/tasks/renew", {"tasks": list(batch.values())})
            outcomes = {item["id"]: Outcome.parse(item) for item in answer["items"]}
            for ticket, item in batch.items():
                if outcome := outcomes.get(ticket.id):
                    if outcome.state == "waiting" and "payload" in item:
                        self._book.note_token(ticket, signed_at)
                    self._follow(ticket, outcome)
                elif ticket.started:
                    self._book.close(ticket, Outcome("failed", "worker_lost", "the ledger has no record of it"))
                else:
                    ticket.sent = False  # If it is only slow to get through intake, the repeat does nothing.

    def _follow(self, ticket: Ticket, outcome: Outcome) -> None:
        self._book.hear(ticket.id, outcome)
        if not outcome.is_final and (ticket.revoked or (ticket.obsolete and outcome.state == "waiting")):
            try:
                self._api.post("/tasks/cancel", ticket.reference)
            except Refused as refusal:
                if refusal.status not in (404, 409):  # It has just ended.
                    raise

    def _admit(self, ticket: Ticket) -> bool:
        if ticket.revoked or ticket.obsolete:
            self._book.close(ticket, Outcome("cancelled"))
            return False
        # With its catalog out of step Plenum might route the workload to a former owner.
        if objection := self._catalog.objection(ticket.fields):
            self._book.close(ticket, Outcome("rejected", message=objection))
            return False
        return True

    def _batches(
        self, tickets: Iterable[Ticket], head: Callable[[Ticket], _Item], with_payload: Callable[[Ticket], bool]
    ) -> Iterator[tuple[dict[Ticket, _Item], float]]:
        """Group tickets' items into what one request holds, each with a time before its tokens were signed."""
        batch: dict[Ticket, _Item] = {}
        size, signed_at = 0, time.monotonic()
        for ticket in tickets:
            now, item = time.monotonic(), dict(head(ticket))
            try:
                if with_payload(ticket):
                    item["payload"] = ticket.fresh_payload()
                length = len(json.dumps(item, allow_nan=False)) + 2
                if length > _MAX_PAYLOAD_BYTES:
                    raise ValueError(f"with its executor_config it has {length} bytes, which is over 256 KiB")
            except Exception as error:  # An executor_config can hold anything, and must not hold up the others.
                self._book.close(ticket, Outcome("rejected", "malformed", f"the workload cannot be sent: {error}"))
                continue
            if len(batch) == _MAX_ITEMS or size + length > _MAX_BYTES:
                yield batch, signed_at
                batch, size, signed_at = {}, 0, now
            batch[ticket] = item
            size += length
        if batch:
            yield batch, signed_at


def _is_due(ticket: Ticket) -> bool:
    return not ticket.started and time.monotonic() >= ticket.renew_at
