"""Airflow's features work as they do without Plenum."""

import json

import redis

from rig.clients import Run
from rig.processes import eventually


def test_celery_runs_a_teams_task_with_that_teams_settings(site, airflow, plenum):
    run = airflow.trigger("b_one")

    assert run.wait() == "success"
    assert site.marks(run, "only") == ["celery"]
    [task] = eventually("the outcome", lambda: plenum.tasks(run, "success"))
    assert task["executor_team"] == "team_b"
    with redis.from_url(f"{site.settings.redis_url}/2") as teams_redis:
        assert teams_redis.exists(f"celery-task-meta-{task['id'].partition('.')[2]}")


def test_mapped_tasks_pass_xcoms(airflow):
    run = airflow.trigger("a_mapped")

    assert run.wait() == "success"
    assert run.result("total") == 12


def test_a_retry_is_new_work(airflow, plenum):
    run = airflow.trigger("a_retry")

    assert run.wait() == "success"
    assert sorted(task["try_number"] for task in plenum.tasks(run)) == [1, 2]


def test_a_deferred_task_resumes_under_the_same_try(site, airflow, plenum):
    run = airflow.trigger("a_deferral")

    assert run.wait() == "success"
    assert [task["try_number"] for task in plenum.tasks(run)] == [1, 1]
    assert site.marks(run, "only") == ["team_a"]


def test_a_deadline_callback_runs_on_the_teams_executor(site, airflow, plenum):
    run = airflow.trigger("a_deadline")
    try:
        assert site.wait_for_mark(run, "deadline") == ["team_a"]
    finally:
        site.open_gate(run)

    assert run.wait() == "success"
    eventually("its outcome", lambda: [task for task in plenum.tasks(run, "success") if task["kind"] == "callback"])


def test_an_asset_starts_one_run_of_another_teams_dag(site, airflow, plenum):
    eventually("the consumer", lambda: airflow.find("/dags/b_consumer"))
    assert airflow.trigger("a_producer").wait() == "success"

    [started] = eventually("its run", lambda: airflow.get("/dags/b_consumer/dagRuns")["dag_runs"])
    run = Run(airflow, "b_consumer", started["dag_run_id"])
    assert run.wait() == "success"
    assert site.marks(run, "only") == ["celery"]
    assert not plenum.get("/dags/b_consumer").get("schedule")


def test_airflow_fetches_task_logs_from_the_host(site, airflow):
    run = airflow.trigger("a_secrets")
    assert run.wait() == "success"

    log = json.dumps(airflow.get(f"{run.path}/taskInstances/look/logs/1", headers={"Accept": "application/json"}))

    assert "a line for the log" in log
    assert f"127.0.0.1:{site.settings.ports['logs']}" in log


def test_a_connection_is_tested_on_its_teams_executor(airflow, plenum):
    result = airflow.test_connection("team_a")

    assert result["state"] == "success", result["result_message"]
    assert "connection_test" in {task["kind"] for task in plenum.get("/tasks", team_name="team_a")["items"]}


def test_an_executor_that_cannot_test_connections_says_so(airflow):
    result = airflow.test_connection("team_b")

    assert result["state"] == "failed"
    assert "CeleryExecutor does not support" in result["result_message"]
