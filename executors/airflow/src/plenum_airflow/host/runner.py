"""The process in which the real executor lives."""

from __future__ import annotations

import json
import logging
import math
import secrets
import sys
import time
from contextlib import nullcontext

from airflow.configuration import conf
from airflow.executors.base_executor import BaseExecutor
from airflow.providers_manager import ProvidersManager
from airflow.utils.process_utils import set_component_mp_start_method

from plenum_airflow import internals
from plenum_airflow.api import PlenumError
from plenum_airflow.host.channel import HostSocket, Plan
from plenum_airflow.host.driver import Driver
from plenum_airflow.host.loader import load_executor
from plenum_airflow.host.logs import serving_logs

log = logging.getLogger("plenum_airflow.host.runner")

# A local executor is asked through a pipe, and any other over the network.
_LOCAL_POLL_SECONDS, _REMOTE_POLL_SECONDS, _IDLE_POLL_SECONDS = 0.02, 0.25, 1.0


def main(host: HostSocket, plan: Plan) -> None:
    try:
        internals.check()
        internals.read_executor_list_offline()
        ProvidersManager().initialize_providers_configuration()
        set_component_mp_start_method("scheduler")  # Where this executor would otherwise run.
        executor = load_executor(plan.executor, plan.team)
    except PlenumError as error:
        host.announce(str(error))
        return

    # Not a number, which KubernetesExecutor would take for the id of the scheduler job that owns its tasks.
    executor.job_id = f"plenum-{secrets.token_hex(6)}"
    with serving_logs(plan.log_host) if executor.serve_logs and plan.log_host is not None else nullcontext():
        executor.start()
        try:
            host.announce(None)
            _drive(executor, host)
        finally:
            executor.end()


def _drive(executor: BaseExecutor, host: HostSocket) -> None:
    driver = Driver(executor, host.report)
    poll = _LOCAL_POLL_SECONDS if executor.is_local else _REMOTE_POLL_SECONDS
    cleanup_interval = conf.getint("dag_processor", "stale_bundle_cleanup_interval")
    clean_at = time.monotonic() + cleanup_interval if executor.is_local and cleanup_interval > 0 else math.inf

    while (orders := host.receive(poll if driver.is_busy else _IDLE_POLL_SECONDS)) is not None:
        for order in orders:
            if "run" in order:
                driver.run(order["run"], order["payload"])
            else:
                driver.stop(order["stop"])
        try:
            driver.beat()
            if time.monotonic() > clean_at:
                clean_at = time.monotonic() + cleanup_interval
                internals.remove_stale_bundles()
        except Exception:  # A broker or a cluster that is away must not cost us the tasks that run there.
            log.exception("The executor's heartbeat failed")
            time.sleep(_IDLE_POLL_SECONDS)


if __name__ == "__main__":
    main(HostSocket(int(sys.argv[1])), Plan(**json.loads(sys.argv[2])))
