"""What we replace in Airflow, and what we call there that executors are not meant to call.

None of this is promised by Airflow, so `check` refuses a version in which it has not been read.
"""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable
from typing import Any

import airflow
from airflow.dag_processing.bundles.base import BundleUsageTrackingManager
from airflow.executors.base_executor import BaseExecutor
from airflow.executors.executor_loader import ExecutorLoader
from airflow.jobs.scheduler_job_runner import SchedulerJobRunner
from airflow.models.pool import Pool, PoolStats
from airflow.models.taskinstance import TaskInstance
from packaging.version import Version
from sqlalchemy import select
from sqlalchemy.orm import Session

from plenum_airflow.api import PlenumError

_OLDEST, _TOO_NEW = (3, 3, 2), (3, 4)

_SIGNATURES: dict[tuple[type, str], list[str]] = {
    (ExecutorLoader, "import_executor_cls"): ["executor_name"],
    (ExecutorLoader, "get_executor_names"): ["validate_teams"],
    (Pool, "slots_stats"): ["lock_rows", "session"],
    (Pool, "get_name_to_team_name_mapping"): ["pool_names", "session"],
    (SchedulerJobRunner, "_get_tis_stuck_in_queued"): ["self", "session"],
    (BundleUsageTrackingManager, "remove_stale_bundle_versions"): ["self"],
}


def check(version: str = airflow.__version__) -> None:
    """Refuse an Airflow whose insides we do not know."""
    if not _OLDEST <= Version(version).release < _TOO_NEW:
        raise PlenumError(f"this is Airflow {version}, and plenum-airflow knows only 3.3, from 3.3.2 on")
    for (owner, name), parameters in _SIGNATURES.items():
        function = getattr(owner, name, None)
        if function is None or list(inspect.signature(function).parameters) != parameters:
            raise PlenumError(f"{owner.__name__}.{name} in Airflow {version} is not as plenum-airflow expects")


def replace_executors(stand_in: type[BaseExecutor]) -> None:
    """Load the stand-in under every configured name. The list itself must stay, since Dags are checked against it."""
    _replace(ExecutorLoader, "import_executor_cls", staticmethod(lambda name: (stand_in, name.connector_source)))


def leave_pools_to_plenum() -> None:
    """Have the scheduler hand over tasks whatever their pool, so that Plenum sees every team's demand."""
    count = Pool.slots_stats

    def slots_stats(*, lock_rows: bool = False, session: Session) -> dict[str, PoolStats]:
        pools: dict[str, PoolStats] = count(lock_rows=lock_rows, session=session)
        if lock_rows:  # Only queueing locks. Metrics get the true figures.
            # Plenum cannot see deferred tasks, so pools that count them stay Airflow's.
            kept = set(session.scalars(select(Pool.pool).where(Pool.include_deferred)))
            for name in pools.keys() - kept:
                pools[name]["total"] = pools[name]["open"] = math.inf
        return pools

    _replace(Pool, "slots_stats", staticmethod(slots_stats))
    _replace(Pool, "get_name_to_team_name_mapping", staticmethod(lambda pool_names, session: {}))


def excuse_from_queued_timeout(is_excused: Callable[[TaskInstance], bool]) -> None:
    """Keep the scheduler from taking a task that waits its turn for one that is stuck."""
    find = SchedulerJobRunner._get_tis_stuck_in_queued

    def find_stuck(runner: SchedulerJobRunner, session: Session) -> list[TaskInstance]:
        return [ti for ti in find(runner, session) if not is_excused(ti)]

    _replace(SchedulerJobRunner, "_get_tis_stuck_in_queued", find_stuck)


def read_executor_list_offline() -> None:
    """Fill the loader's cache. Otherwise an executor's first heartbeat looks its teams up in Airflow's database."""
    ExecutorLoader.get_executor_names(validate_teams=False)


def remove_stale_bundles() -> None:
    """Delete this machine's unused bundle versions, as a scheduler with a local executor does."""
    BundleUsageTrackingManager().remove_stale_bundle_versions()


def _replace(owner: type, name: str, value: Any) -> None:
    setattr(owner, name, value)
