"""What Airflow alone gets wrong between teams."""

from rig.processes import eventually
from rig.settings import PARALLELISM


def test_a_teams_task_passes_another_teams_backlog(airflow, plenum):
    flood = airflow.trigger("a_flood")
    eventually("all 40 to reach Plenum", lambda: len(plenum.tasks(flood)) == 40)

    run = airflow.trigger("b_on_global")

    assert run.wait() == "success"
    task = run.task("only")
    starts = [other["start_date"] for other in flood.tasks()]
    assert sum(task["queued_when"] < start < task["start_date"] for start in starts if start) <= 2 * PARALLELISM
    assert plenum.tasks(flood, "waiting")

    # What a user gives up on in Airflow leaves Plenum's line too.
    plenum.pause("team_a")
    try:
        airflow.call("PATCH", flood.path, {"state": "failed"})
        eventually("the rest to be cancelled", lambda: not plenum.tasks(flood, "waiting"))
        assert plenum.tasks(flood, "cancelled")
    finally:
        plenum.pause("team_a", False)


def test_a_class_name_or_module_path_means_the_teams_own_executor(site, airflow):
    run = airflow.trigger("a_named_executors")

    assert run.wait() == "success"
    assert site.marks(run, "by_class") == site.marks(run, "by_path") == ["team_a"]
    assert site.marks(run, "by_alias") == ["global"]


def test_another_teams_pool_fails_the_task_and_a_replay_runs_nothing(site, airflow, plenum):
    airflow.add_pool("team_b_pool", 4, team_name="team_b")
    run = airflow.trigger("a_foreign_pool")

    assert run.wait() == "failed"
    event = eventually("the reason", lambda: [event for event in run.events() if event.startswith("plenum rejected")])
    assert "pool_forbidden" in event[0]
    assert "team_b_pool" in event[0]

    airflow.call("DELETE", "/pools/team_b_pool")
    eventually("the pool to go", lambda: not plenum.named("pools", "team_b_pool"))
    airflow.add_pool("team_b_pool", 4)
    eventually("the pool to be global", lambda: plenum.named("pools", "team_b_pool"))
    [task] = plenum.tasks(run)
    assert plenum.call("POST", "/tasks/replay", {"dag_id": run.dag_id, "id": task["id"]})["accepted"] == 1
    eventually("the replay to fail", lambda: plenum.tasks(run, "failed"))
    assert site.marks(run, "only") == []
    assert run.task("only")["state"] == "failed"


def test_a_task_sees_its_teams_variables_and_nobodys_secrets(airflow):
    for team in ("team_a", "team_b"):
        airflow.call("POST", "/variables", {"key": f"of_{team}", "value": team, "team_name": team})
    run = airflow.trigger("a_secrets")

    assert run.wait() == "success"
    assert run.result("look") == {
        "environment": [],
        "variables": {"of_team_a": "team_a", "of_team_b": None, "pw": None},
    }
