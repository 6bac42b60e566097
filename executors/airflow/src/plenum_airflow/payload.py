"""An Airflow workload as a Plenum payload: what the scheduler writes and the host reads."""

from __future__ import annotations

import time
from typing import Any

import jwt
from airflow.executors.workloads import ExecuteCallback, ExecuteTask, ExecutorWorkload, TestConnection
from airflow.serialization.serialized_objects import BaseSerialization
from pydantic import TypeAdapter

Workload = ExecuteTask | ExecuteCallback | TestConnection

# A host's report on a task that it did not try to start. The scheduler queues such a task again.
EXPIRED = "not started: its Airflow token expired while the scheduler could not renew it"

_WORKLOAD: TypeAdapter[Workload] = TypeAdapter(ExecutorWorkload)


def encode(workload: Workload) -> dict[str, Any]:
    payload: dict[str, Any] = {"workload": workload.model_dump(mode="json")}
    if isinstance(workload, ExecuteTask):
        # Airflow's JSON leaves these out, because only the executor reads them.
        payload["external_executor_id"] = workload.ti.external_executor_id
        payload["executor_config"] = BaseSerialization.serialize(workload.ti.executor_config)
    return payload


def decode(payload: Any) -> Workload:
    if not isinstance(payload, dict) or "workload" not in payload:
        raise ValueError("the payload is not an Airflow workload")
    workload = _WORKLOAD.validate_python(payload["workload"])
    if isinstance(workload, ExecuteTask):
        workload.ti.external_executor_id = payload.get("external_executor_id")
        workload.ti.executor_config = BaseSerialization.deserialize(payload.get("executor_config"))
    return workload


def has_expired(token: str) -> bool:
    """Say whether too little of a token's life is left to start a task with it."""
    claims = jwt.decode(token, options={"verify_signature": False})
    margin = min(30, (claims["exp"] - claims["iat"]) / 5)
    return bool(time.time() > claims["exp"] - margin)
