"""Prepares this process, and then runs Airflow's own command line."""

from __future__ import annotations

import logging
import os
import sys
from contextlib import closing

from airflow.__main__ import main as airflow_main
from airflow.configuration import conf

from plenum_airflow import internals
from plenum_airflow.api import Client, Endpoint, PlenumError, Refused, Unreachable
from plenum_airflow.scheduler.relay import Relay
from plenum_airflow.scheduler.stand_in import PARALLELISM, StandIn
from plenum_airflow.scheduler.tickets import task_id_of

log = logging.getLogger(__name__)

_BATCH = 512


def run_scheduler() -> int:
    """Run with sys.argv as it is: Airflow's parser reads the same words as `airflow scheduler`."""
    internals.check()
    endpoint = Endpoint.find()
    if not {"-h", "--help"} & set(sys.argv):
        _check_access(endpoint)

    relay = StandIn.relay = Relay(endpoint, token_life=conf.getfloat("scheduler", "task_queued_timeout"))
    internals.replace_executors(StandIn)
    internals.leave_pools_to_plenum()
    internals.excuse_from_queued_timeout(lambda ti: relay.is_in_time(task_id_of(ti.id, ti.external_executor_id)))

    # Plenum can share fairly only what it is shown, and the scheduler hands over no more than these.
    os.environ["AIRFLOW__CORE__PARALLELISM"] = str(PARALLELISM)
    if 0 < conf.getint("scheduler", "max_tis_per_query") < _BATCH:
        os.environ["AIRFLOW__SCHEDULER__MAX_TIS_PER_QUERY"] = str(_BATCH)

    airflow_main()
    return 0


def _check_access(endpoint: Endpoint) -> None:
    """Stop for a wrong token, which waiting will not mend, but not for an outage."""
    if not endpoint.token:
        raise PlenumError("set PLENUM_TOKEN, or token under [plenum], to a scheduler token")
    with closing(Client(endpoint, timeout=5)) as api:
        try:
            api.post("/tasks/renew", {"tasks": []})
            multi_team = api.get("/info")["multi_team"]
        except Refused as refusal:
            raise PlenumError(f"Plenum does not take this token for a scheduler's: {refusal}") from refusal
        except Unreachable as error:
            log.warning("Starting without Plenum: %s", error)
            return
    if conf.getboolean("core", "multi_team") and not multi_team:
        raise PlenumError("[core] multi_team is on here and off in Plenum, which would run every team's tasks together")
