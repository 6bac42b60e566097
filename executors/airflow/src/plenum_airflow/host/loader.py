"""Makes an executor from its module path, and says at start what would fail its tasks later."""

from __future__ import annotations

import logging
import pkgutil

from airflow.executors.base_executor import BaseExecutor, ExecutorConf, get_execution_api_server_url
from airflow.executors.executor_utils import ExecutorName

from plenum_airflow.api import PlenumError

log = logging.getLogger(__name__)


def load_executor(module_path: str, team: str | None) -> BaseExecutor:
    try:
        executor_class = pkgutil.resolve_name(":".join(module_path.rsplit(".", 1)))
    except (ImportError, AttributeError, ValueError) as error:
        raise PlenumError(f"cannot import {module_path}: {error}") from error
    if not (isinstance(executor_class, type) and issubclass(executor_class, BaseExecutor)):
        raise PlenumError(f"{module_path} is not an Airflow executor")
    if team and not executor_class.supports_multi_team:
        raise PlenumError(f"{module_path} does not support multi-team, so it cannot serve {team}")

    _warn_of_fallbacks(executor_class, team)
    executor = executor_class(team_name=team) if team else executor_class()
    executor.name = ExecutorName(module_path, team_name=team)
    return executor


def _warn_of_fallbacks(executor_class: type[BaseExecutor], team: str | None) -> None:
    settings, prefix = ExecutorConf(team), f"{team}=" if team else ""
    lineage = {ancestor.__name__ for ancestor in executor_class.__mro__}

    def is_set(section: str, key: str) -> bool:
        return bool(settings.get(section, key, fallback=None))

    if team and executor_class.is_local and not is_set("core", "execution_api_server_url"):
        log.warning(
            "[%score] execution_api_server_url is not set, and a team never gets the global value: tasks will call %s",
            prefix,
            get_execution_api_server_url(settings),
        )
    if "CeleryExecutor" in lineage and not is_set("celery", "result_backend"):
        log.warning("[%scelery] result_backend is not set, so Celery needs a login to Airflow's database", prefix)
    if "KubernetesExecutor" in lineage:
        log.info("KubernetesExecutor reads task states from Airflow's database: set [database] sql_alchemy_conn")
