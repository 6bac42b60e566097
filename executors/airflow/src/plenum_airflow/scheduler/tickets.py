"""A ticket is one queueing of one workload, from the moment Airflow hands it over until its outcome."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any
from uuid import UUID

from airflow.api_fastapi.auth.tokens import JWTGenerator
from airflow.executors.workloads import ExecuteCallback, ExecuteTask

from plenum_airflow import payload
from plenum_airflow.payload import Workload


@dataclass(frozen=True)
class Outcome:
    """Where Plenum says that a ticket stands."""

    state: str
    reason: str = ""
    message: str = ""
    revision: int = 0

    @classmethod
    def parse(cls, item: dict[str, Any]) -> Outcome:
        return cls(item["state"], item.get("reason") or "", item.get("message") or "", item["revision"])

    @property
    def is_final(self) -> bool:
        return self.state not in ("waiting", "queued", "running")

    def __str__(self) -> str:
        return f"{self.state} in Plenum" + "".join(f": {part}" for part in (self.reason, self.message) if part)


@dataclass(eq=False)
class Ticket:
    workload: Workload
    fields: dict[str, Any]
    """The message for Plenum, but for its payload."""
    signer: JWTGenerator
    notify: Callable[[Ticket, Outcome], None]
    """Called, on any thread, when the workload starts and when it ends."""

    sent: bool = False
    started: bool = False
    revision: int = -1
    renew_at: float = 0
    expires_at: float = 0
    """When the token that Plenum holds runs out, by time.monotonic."""
    obsolete: bool = False
    """Airflow has moved on, so it is to be cancelled if it still waits."""
    revoked: bool = False
    """It is to be cancelled even if it runs."""

    @property
    def id(self) -> str:
        return str(self.fields["id"])

    @property
    def reference(self) -> dict[str, str]:
        return {"dag_id": self.fields.get("dag_id", ""), "id": self.id}

    def fresh_payload(self) -> dict[str, Any]:
        token = self.workload.generate_token(str(self._subject()), self.signer)
        return payload.encode(self.workload.model_copy(update={"token": token}))

    def _subject(self) -> UUID | str:
        if isinstance(self.workload, ExecuteTask):
            return self.workload.ti.id
        if isinstance(self.workload, ExecuteCallback):
            return self.workload.callback.id
        return self.workload.connection_test_id


def task_id_of(ti_id: UUID, external_executor_id: str | None) -> str:
    """Name one queueing of a task instance.

    Airflow draws external_executor_id anew in the transaction that queues it. So a task that resumes under the same
    try number is new work to Plenum, and any scheduler can find it again from Airflow's database alone.
    """
    return f"{ti_id}.{external_executor_id}"
