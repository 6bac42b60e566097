"""The executor that Airflow's scheduler sees under every configured name."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar

from airflow.executors.base_executor import BaseExecutor
from airflow.executors.workloads import ExecuteCallback, ExecuteTask, TestConnection
from airflow.models.connection_test import ConnectionTestKey
from airflow.models.taskinstance import TaskInstance
from airflow.utils.session import create_session
from airflow.utils.state import TaskInstanceState
from sqlalchemy.orm import Session

from plenum_airflow.payload import EXPIRED, Workload
from plenum_airflow.scheduler import records
from plenum_airflow.scheduler.relay import Relay
from plenum_airflow.scheduler.tickets import Outcome, Ticket

if TYPE_CHECKING:
    from airflow.executors.workloads.types import WorkloadKey, WorkloadState

PARALLELISM = 1_000_000


class StandIn(BaseExecutor):
    """Turns workloads into tickets and outcomes into events, and never waits for Plenum.

    Which stand-in Airflow picks does not matter: a ticket carries the task's own `executor`, and Plenum chooses.
    """

    relay: ClassVar[Relay]

    # The host of the real class says what it cannot do.
    supports_multi_team = supports_callbacks = supports_connection_test = True
    pre_assigns_external_executor_id = True

    def __init__(self, team_name: str | None = None) -> None:
        super().__init__(parallelism=PARALLELISM, team_name=team_name)
        self._tickets: dict[WorkloadKey, Ticket] = {}
        self._news: deque[tuple[Ticket, Outcome]] = deque()
        self._review_at = 0.0

    def start(self) -> None:
        if self.relay.start():
            with create_session() as session:
                for workload, fields in records.describe(records.unfinished_callbacks(session), session):
                    self.relay.adopt(self._issue(workload, fields), started=True)

    def end(self) -> None:
        self.relay.stop()

    def terminate(self) -> None:
        self.relay.stop()

    def _process_workloads(self, workload_items: Sequence[Workload]) -> None:
        # Unlike queue_workload this comes after the commit, so no task can start before Airflow has it as queued.
        with create_session() as session:
            described = list(records.describe(workload_items, session))
        queues: list[dict[Any, Any]] = [self.queued_tasks, self.queued_callbacks, self.queued_connection_tests]
        for workload in workload_items:
            for queue in queues:
                queue.pop(workload.key, None)
        self.relay.send([self._issue(workload, fields) for workload, fields in described])

    def try_adopt_task_instances(self, tis: Sequence[TaskInstance]) -> Sequence[TaskInstance]:
        """Adopt without asking Plenum, which may be down. The relay finds out later where each one stands."""
        strangers = []
        for ti in tis:
            if ti.external_executor_id and ti.dag_version_id:
                workload = ExecuteTask.make(ti)
                ticket = self._issue(workload, records.describe_task(workload, ti.pool, ti.executor))
                self.relay.adopt(ticket, started=ti.state != TaskInstanceState.QUEUED)
            else:
                strangers.append(ti)
        return strangers

    def revoke_task(self, *, ti: TaskInstance) -> None:
        self.queued_tasks.pop(ti.key, None)
        self._revoke(ti.key)

    def fail_connection_test(self, key: ConnectionTestKey) -> None:
        super().fail_connection_test(key)
        self._revoke(key)

    def change_state(
        self, key: WorkloadKey, state: WorkloadState, info: object = None, remove_running: bool = True
    ) -> None:
        if remove_running:
            self._revoke(key)  # A ticket is left only if Airflow itself gives up on a task, whose slot must come back.
        super().change_state(key, state, info, remove_running)

    def sync(self) -> None:
        news = [self._news.popleft() for _ in range(len(self._news))]
        if news:
            ti_ids = [ticket.workload.ti.id for ticket, _ in news if isinstance(ticket.workload, ExecuteTask)]
            with create_session() as session:
                current = records.current_queueings(session, among=ti_ids)
                for ticket, outcome in news:
                    if self._tickets.get(ticket.workload.key) is ticket:
                        self._tell_airflow(ticket, outcome, ticket.id in current, session)
        if self._tickets and time.monotonic() > self._review_at:
            self._review()

    def _tell_airflow(self, ticket: Ticket, outcome: Outcome, is_current: bool, session: Session) -> None:
        workload, key = ticket.workload, ticket.workload.key
        if not outcome.is_final:
            # To Airflow a task's "running" event only replaces its external_executor_id, which we must keep.
            if isinstance(workload, ExecuteCallback):
                self.running_state(key)
            return

        del self._tickets[key]
        self.running.discard(key)
        if isinstance(workload, ExecuteTask):
            if not is_current:
                return  # The task has told Airflow itself. A late event could only fail its next queueing.
            if outcome.state != "success":
                records.log_event(workload, outcome, session)
            if outcome.message == EXPIRED:
                records.schedule_again(workload, session)
                return
            if outcome.reason == "worker_lost":
                return  # It may well run on, in Celery or a pod. Airflow's own timeouts will tell.
        if outcome.state == "success":
            self.success(key)
        elif isinstance(workload, TestConnection):
            records.fail_connection_test(workload, str(outcome), session)
        else:
            self.fail(key, str(outcome))

    def _review(self) -> None:
        """Find the tasks that a user has cleared or marked, of which Airflow tells no executor."""
        self._review_at = time.monotonic() + self.relay.interval
        with create_session() as session:
            current = records.current_queueings(session)
        for ticket in self._tickets.values():
            ticket.obsolete = isinstance(ticket.workload, ExecuteTask) and ticket.id not in current

    def _issue(self, workload: Workload, fields: dict[str, Any]) -> Ticket:
        if earlier := self._tickets.get(workload.key):
            earlier.obsolete = True
        ticket = Ticket(workload, fields, self.jwt_generator, lambda *news: self._news.append(news))
        self._tickets[workload.key] = ticket
        self.running.add(workload.key)
        return ticket

    def _revoke(self, key: WorkloadKey) -> None:
        self.running.discard(key)
        if ticket := self._tickets.pop(key, None):
            self.relay.revoke(ticket)
