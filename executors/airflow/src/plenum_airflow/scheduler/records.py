"""What the stand-in reads from Airflow's database, and the little that it writes there."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from typing import Any
from uuid import UUID

from airflow.executors.workloads import ExecuteCallback, ExecuteTask, TestConnection
from airflow.models.callback import ExecutorCallback
from airflow.models.connection_test import ACTIVE_STATES, ConnectionTestRequest, ConnectionTestState
from airflow.models.dagrun import DagRun
from airflow.models.log import Log
from airflow.models.taskinstance import TaskInstance as TI
from airflow.utils.state import CallbackState, TaskInstanceState
from sqlalchemy import select, update
from sqlalchemy.orm import Session

from plenum_airflow.payload import Workload
from plenum_airflow.scheduler.tickets import Outcome, task_id_of

_WITH_EXECUTOR = (TaskInstanceState.QUEUED, TaskInstanceState.RUNNING, TaskInstanceState.RESTARTING)


def describe(workloads: Sequence[Workload], session: Session) -> Iterator[tuple[Workload, dict[str, Any]]]:
    """Give each workload the fields of its message. One whose row has since been deleted is left out."""
    ti_ids = [workload.ti.id for workload in workloads if isinstance(workload, ExecuteTask)]
    rows = {row.id: row for row in session.execute(select(TI.id, TI.pool, TI.executor).where(TI.id.in_(ti_ids)))}
    for workload in workloads:
        if isinstance(workload, ExecuteTask):
            if row := rows.get(workload.ti.id):
                yield workload, describe_task(workload, row.pool, row.executor)
        elif isinstance(workload, ExecuteCallback):
            if run := session.get(DagRun, workload.callback.data["dag_run_id"]):
                yield workload, _describe_callback(workload, run)
        elif test := session.get(ConnectionTestRequest, workload.connection_test_id):
            routing = {"team_name": test.team_name, "executor": test.executor}
            yield workload, {"kind": "connection_test", "id": str(test.id), **routing}


def describe_task(workload: ExecuteTask, pool: str, executor: str | None) -> dict[str, Any]:
    ti = workload.ti
    return {
        "id": task_id_of(ti.id, ti.external_executor_id),
        "dag_id": ti.dag_id,
        "run_id": ti.run_id,
        "task_id": ti.task_id,
        "map_index": ti.map_index,
        "try_number": max(ti.try_number, 1),
        "bundle_name": workload.bundle_info.name,
        "pool": pool,
        "pool_slots": ti.pool_slots,
        "priority_weight": ti.priority_weight,
        "executor": executor,
    }


def _describe_callback(workload: ExecuteCallback, run: DagRun) -> dict[str, Any]:
    return {
        "kind": "callback",
        "id": workload.callback.id,
        "dag_id": run.dag_id,
        "run_id": run.run_id,
        "bundle_name": workload.bundle_info.name,
        "executor": workload.callback.data.get("executor"),
    }


def unfinished_callbacks(session: Session) -> list[ExecuteCallback]:
    """Return the callbacks that some scheduler has handed to an executor. Airflow offers only tasks for adoption."""
    handed_over = ExecutorCallback.state.in_((CallbackState.QUEUED, CallbackState.RUNNING))
    return [
        ExecuteCallback.make(callback, run)
        for callback in session.scalars(select(ExecutorCallback).where(handed_over)).all()
        if "dag_run_id" in callback.data and (run := session.get(DagRun, callback.data["dag_run_id"]))
    ]


def current_queueings(session: Session, among: Collection[UUID] | None = None) -> set[str]:
    """Return the ids of the tickets whose task instances Airflow takes to be with an executor."""
    query = select(TI.id, TI.external_executor_id).where(TI.state.in_(_WITH_EXECUTOR))
    if among is not None:
        query = query.where(TI.id.in_(among))
    return {task_id_of(*row) for row in session.execute(query)}


def log_event(workload: ExecuteTask, outcome: Outcome, session: Session) -> None:
    """Write to the task's event log. Airflow 3.3.2 fails to save what BaseExecutor.log_task_event is given."""
    session.add(Log(event=f"plenum {outcome.state}", task_instance=workload.key, extra=str(outcome)))


def schedule_again(workload: ExecuteTask, session: Session) -> None:
    """Take back a queueing that never started, at no cost to the task's retries."""
    session.execute(
        update(TI)
        .where(TI.id == workload.ti.id, TI.state == TaskInstanceState.QUEUED)
        .where(TI.external_executor_id == workload.ti.external_executor_id)
        .values(state=TaskInstanceState.SCHEDULED, queued_dttm=None, queued_by_job_id=None)
    )


def fail_connection_test(workload: TestConnection, reason: str, session: Session) -> None:
    """Airflow ignores an executor's word on these, and would leave the user waiting for a timeout."""
    session.execute(
        update(ConnectionTestRequest)
        .where(ConnectionTestRequest.id == workload.connection_test_id, ConnectionTestRequest.state.in_(ACTIVE_STATES))
        .values(state=ConnectionTestState.FAILED, result_message=reason[:2000])
    )
