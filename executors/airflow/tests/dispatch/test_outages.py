"""No restart, and no amount of waiting, fails a task or runs it twice."""

import signal
import time
from contextlib import contextmanager

import jwt
import pytest

from rig.processes import eventually
from rig.site import SCHEDULING

TIMEOUT = 15
IMPATIENT = {"AIRFLOW__SCHEDULER__TASK_QUEUED_TIMEOUT": str(TIMEOUT)}


def assert_ran_once(site, run):
    assert run.wait() == "success"
    for task in run.tasks():
        assert task["try_number"] == 1
        assert len(site.marks(run, task["task_id"])) == 1


@contextmanager
def paused(plenum, team):
    plenum.pause(team)
    try:
        yield
    finally:
        plenum.pause(team, False)


@contextmanager
def killed_plenum(site):
    site["plenum"].stop(signal.SIGKILL)
    try:
        yield
    finally:
        site["plenum"].start()
        site.wait_for_plenum()


def token_of(plenum, task):
    token = plenum.get(f"/tasks/{task['id']}", dag_id=task["dag_id"])["payload"]["workload"]["token"]
    return jwt.decode(token, options={"verify_signature": False})


def test_killing_the_scheduler_and_then_plenum(site, airflow, plenum):
    plenum.call("POST", "/catalog", {"teams": [{"name": "team_a", "weight": 3, "max_slots": 50}]})
    runs = [airflow.trigger("a_gated"), airflow.trigger("b_gated")]
    for run in runs:
        site.wait_for_mark(run, "first")
    with paused(plenum, "team_a"):
        waiting = airflow.trigger("a_one")
        [before] = eventually("it to wait", lambda: plenum.tasks(waiting, "waiting"))
        issued = token_of(plenum, before)["iat"]

        site["scheduler"].stop(signal.SIGKILL)
        site["scheduler"].start()
        eventually("its adoption, which renews its token", lambda: token_of(plenum, before)["iat"] > issued)

    assert_ran_once(site, waiting)
    assert [task["id"] for task in plenum.tasks(waiting)] == [before["id"]]

    with killed_plenum(site):
        for run in runs:
            site.open_gate(run)
        for run in runs:
            run.wait_for_task("second", "queued")

    for run in runs:
        assert_ran_once(site, run)
        eventually("both outcomes", lambda run=run: len(plenum.tasks(run, "success")) == 2)
    team = plenum.named("teams", "team_a")
    assert (team["weight"], team["max_slots"]) == (3, 50)


def test_a_second_scheduler_sends_what_the_first_never_could(site, airflow):
    second = site.add_scheduler("second-scheduler")
    try:
        with killed_plenum(site):
            run = airflow.trigger("a_one")
            run.wait_for_task("only", "queued")
            second.start().wait_for(SCHEDULING)
            site["scheduler"].stop()
            site["scheduler"].start()
        assert_ran_once(site, run)

        site["scheduler"].wait_for(SCHEDULING)
        for run in [airflow.trigger(dag_id) for dag_id in ("a_one", "b_one", "a_one", "b_one")]:
            assert_ran_once(site, run)
    finally:
        second.stop()


def test_a_callback_is_adopted(site, airflow, plenum):
    with paused(plenum, "team_a"):
        run = airflow.trigger("a_deadline")
        [callback] = eventually("the callback", lambda: [it for it in plenum.tasks(run) if it["kind"] == "callback"])
        site["scheduler"].stop()
        site["scheduler"].start()
    site.open_gate(run)

    state = "select state from callback where id = %s"
    eventually("Airflow to hear of it", lambda: site.query(state, callback["id"]) == [("success",)])
    assert site.marks(run, "deadline") == ["team_a"]
    assert_ran_once(site, run)


def test_a_task_in_celery_outlives_its_host(site, airflow):
    run = airflow.trigger("b_gated")
    site.wait_for_mark(run, "first")

    site["team_b"].stop(signal.SIGKILL)
    site["team_b"].start()
    eventually("its lease to end", lambda: any("worker_lost" in event for event in run.events()))
    site.open_gate(run)

    assert_ran_once(site, run)


@pytest.fixture(scope="class")
def impatient_scheduler(site):
    site["scheduler"].stop()
    yield site["scheduler"].start(**IMPATIENT).wait_for(SCHEDULING)
    site["scheduler"].stop()
    site["scheduler"].start().wait_for(SCHEDULING)


@pytest.mark.usefixtures("impatient_scheduler")
class TestQueuedTimeout:
    def test_a_task_keeps_its_place_through_several(self, site, airflow, plenum):
        with paused(plenum, "team_a"):
            run = airflow.trigger("a_one")
            [task] = eventually("it to wait", lambda: plenum.tasks(run, "waiting"))
            first = token_of(plenum, task)["iat"]
            eventually("a token from 3 timeouts on", lambda: token_of(plenum, task)["iat"] > first + 3 * TIMEOUT)

        assert_ran_once(site, run)
        assert plenum.tasks(run)[-1]["id"] == task["id"]
        assert not [event for event in run.events() if "stuck" in event]

    def test_a_task_whose_token_nobody_renewed_is_queued_again(self, site, airflow, plenum):
        with paused(plenum, "team_a"):
            run = airflow.trigger("a_one")
            [task] = eventually("it to wait", lambda: plenum.tasks(run, "waiting"))
            site["scheduler"].stop()
            eventually("its token to expire", lambda: token_of(plenum, task)["exp"] < time.time())
        eventually("the host to hand it back", lambda: plenum.tasks(run, "failed"))

        site["scheduler"].start()

        assert_ran_once(site, run)

    def test_a_task_that_is_stuck_in_its_executor_is_revoked(self, site, airflow, plenum):
        site["scheduler"].stop()
        site["scheduler"].start(**IMPATIENT)
        site["celery"].stop()
        try:
            run = airflow.trigger("b_one")
            eventually("the revocation", lambda: plenum.tasks(run, "cancelled"))
            assert any("stuck in queued" in event for event in run.events())
            airflow.call("PATCH", run.path, {"state": "failed"})
        finally:
            site["celery"].start()
