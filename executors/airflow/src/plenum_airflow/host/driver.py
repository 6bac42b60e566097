"""Does for one executor what Airflow's scheduler does: queues workloads, beats, and reads its events."""

from __future__ import annotations

import logging
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from airflow.executors.base_executor import BaseExecutor
from airflow.executors.workloads import ExecuteTask
from airflow.utils.session import create_session

from plenum_airflow import payload
from plenum_airflow.host.channel import Report

if TYPE_CHECKING:
    from airflow.executors.workloads.types import WorkloadKey

log = logging.getLogger(__name__)


@dataclass
class _Dispatch:
    id: str
    workload: payload.Workload


class Driver:
    def __init__(self, executor: BaseExecutor, report: Callable[[Report], None]) -> None:
        self._executor, self._report = executor, report
        # An executor knows work only by its key, and a deferred task can resume under the same one before its first
        # part has been reported. So only the head of each line is with the executor.
        self._lines: dict[WorkloadKey, deque[_Dispatch]] = {}

    @property
    def is_busy(self) -> bool:
        return bool(self._lines)

    def run(self, dispatch_id: str, encoded: object) -> None:
        try:
            workload = payload.decode(encoded)
            expired = isinstance(workload, ExecuteTask) and payload.has_expired(workload.token)
        except Exception as error:
            # Only the kind of error: its text may quote the payload, and so the token.
            self._report(Report(dispatch_id, f"the payload is not an Airflow workload ({type(error).__name__})"))
            return
        if expired:
            self._report(Report(dispatch_id, payload.EXPIRED))
            return
        line = self._lines.setdefault(workload.key, deque())
        line.append(_Dispatch(dispatch_id, workload))
        if len(line) == 1:
            self._queue(workload)

    def stop(self, dispatch_id: str) -> None:
        """Few executors can stop a task that runs. Its supervisor does, once Airflow has it as failed."""
        for key, line in self._lines.items():
            for dispatch in line:
                if dispatch.id != dispatch_id:
                    continue
                if dispatch is line[0]:
                    self._revoke(dispatch.workload)
                    self._finish(key, "stopped")
                else:
                    line.remove(dispatch)
                    self._report(Report(dispatch_id, "stopped"))
                return

    def beat(self) -> None:
        was_running = set(self._executor.running)
        self._executor.heartbeat()
        # KubernetesExecutor lets go of a finished pod without an event, if another has taken it over.
        ended: dict[WorkloadKey, str | None] = dict.fromkeys(was_running - self._executor.running)
        for key, (state, info) in self._executor.get_event_buffer().items():
            if state == "failed":
                ended[key] = str(info or f"{type(self._executor).__name__} reports a failure")
            elif state not in ("queued", "running"):
                ended[key] = None
        for key, failure in ended.items():
            if key in self._lines:
                self._finish(key, failure)

    def _queue(self, workload: payload.Workload) -> None:
        if isinstance(workload, ExecuteTask):
            workload.sentry_integration = self._executor.sentry_integration
        try:
            with create_session() as session:  # It connects only if the executor uses it.
                self._executor.queue_workload(workload, session=session)
        except Exception as error:
            log.exception("The executor does not take %s", workload.display_name)
            self._finish(workload.key, str(error))

    def _revoke(self, workload: payload.Workload) -> None:
        try:
            if isinstance(workload, ExecuteTask):
                self._executor.queued_tasks.pop(workload.key, None)
                # Executors read no more of a task instance here than the workload's copy has.
                self._executor.revoke_task(ti=workload.ti)  # type: ignore[arg-type]
        except NotImplementedError:
            pass
        except Exception:
            log.exception("Cannot revoke %s", workload.display_name)
        self._executor.running.discard(workload.key)

    def _finish(self, key: WorkloadKey, failure: str | None) -> None:
        line = self._lines[key]
        self._report(Report(line.popleft().id, failure))
        if line:
            self._queue(line[0].workload)
        else:
            del self._lines[key]
