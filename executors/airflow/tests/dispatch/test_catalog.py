"""Plenum's catalog follows Airflow's."""

import pytest

from rig.processes import eventually

MOVER = """
from airflow.providers.standard.operators.python import PythonOperator
from airflow.sdk import DAG
from rig_tasks import mark

with DAG("mover"):
    PythonOperator(task_id="only", python_callable=mark)
"""


def test_dags_arrive_with_their_team_and_tags(plenum):
    dag = eventually("the Dag", lambda: plenum.find("/dags/a_one"))

    assert (dag["team"], dag["bundle_name"], dag["tags"]) == ("team_a", "team_a_dags", ["team:analytics"])


def test_an_unknown_role_costs_only_its_own_grants(site, airflow, plenum):
    assert airflow.trigger("granted").wait() == "success"

    assert "DAG:granted.can_edit" in plenum.named("roles", "Viewer")["permissions"]
    assert "roles that Plenum lacks: Nobody Made This" in site["scheduler"].log.read_text()

    plenum.call("POST", "/catalog", {"roles": [{"name": "Nobody Made This"}]})
    eventually("the grant", lambda: "DAG:granted.can_read" in plenum.named("roles", "Nobody Made This")["permissions"])


def test_a_dag_runs_without_grants_that_plenum_refuses(airflow):
    assert airflow.trigger("badly_granted").wait() == "success"


@pytest.mark.parametrize(("dag_id", "reason"), [("badly_tagged", "catalog refuses"), ("oversized", "over 256 KiB")])
def test_what_plenum_cannot_take_fails_alone(airflow, plenum, dag_id, reason):
    run = airflow.trigger(dag_id)

    assert run.wait() == "failed"
    assert any(reason in event for event in run.events())
    eventually("its neighbour", lambda: plenum.find("/dags/granted"))


def test_a_dag_that_changes_teams_runs_for_its_new_one(site, airflow, plenum):
    file = site.folder / "dags" / "team_a" / "mover.py"
    file.write_text(MOVER)
    before = airflow.trigger("mover")
    assert before.wait() == "success"

    file = file.rename(site.folder / "dags" / "team_b" / "mover.py")
    eventually("the move", lambda: airflow.get("/dags/mover")["bundle_name"] == "team_b_dags")
    after = airflow.trigger("mover")

    assert after.wait() == "success"
    assert (site.marks(before, "only"), site.marks(after, "only")) == (["team_a"], ["celery"])

    file.unlink()
    airflow.call("DELETE", "/dags/mover")
    eventually("the deletion", lambda: not plenum.find("/dags/mover"))


def test_plenum_holds_the_tasks_of_a_full_pool(site, airflow, plenum):
    airflow.add_pool("single", 1)
    run = airflow.trigger("a_pool_single")
    try:
        eventually("one to wait", lambda: [task["reason"] for task in plenum.tasks(run, "waiting")] == ["pool_full"])
    finally:
        site.open_gate(run)
    assert run.wait() == "success"


def test_airflow_holds_the_tasks_of_a_pool_that_counts_deferred_ones(site, airflow, plenum):
    airflow.add_pool("counts_deferred", 1, include_deferred=True)
    run = airflow.trigger("a_pool_counts_deferred")
    try:
        eventually("one to wait", lambda: {task["state"] for task in run.tasks()} == {"running", "scheduled"})
        assert plenum.named("pools", "counts_deferred")["slots"] == -1
    finally:
        site.open_gate(run)
    assert run.wait() == "success"
