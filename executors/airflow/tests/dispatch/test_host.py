"""`plenum-airflow executor`, as an operator meets it."""

import signal

import pytest

from rig.processes import eventually
from rig.site import HOSTING


def test_sigterm_lets_running_tasks_finish_and_takes_no_more(site, airflow, plenum):
    host, run = site["team_a"], airflow.trigger("a_gated")
    site.wait_for_mark(run, "first")

    host.process.send_signal(signal.SIGTERM)
    try:
        host.wait_for("Draining")
        site.open_gate(run)
        assert host.wait() == 0
        assert [task["task_id"] for task in plenum.tasks(run, "success")] == ["first"]
        eventually(
            "the next to wait", lambda: [task["reason"] for task in plenum.tasks(run, "waiting")] == ["no_worker"]
        )
    finally:
        host.stop()
        host.start()

    assert run.wait() == "success"


def test_cancelling_a_running_task_in_plenum_fails_it_in_airflow(site, airflow, plenum):
    run = airflow.trigger("a_gated")
    site.wait_for_mark(run, "first")

    plenum.call("POST", "/tasks/cancel", {"dag_id": run.dag_id, "run_id": run.run_id})

    assert run.wait() == "failed"
    assert any(event.startswith("plenum cancelled") for event in run.events())


def test_any_class_is_hosted_and_a_missing_api_address_is_pointed_out(site):
    host = site.add_host("team_c", "team_c", "--concurrency", 1).start().wait_for(HOSTING)
    host.stop()

    assert "Homemade is starting" in host.output()
    assert "[team_c=core] execution_api_server_url is not set" in host.output()


@pytest.mark.parametrize(
    ("executor", "token_team", "complaint"),
    [
        ("SingleTeam", "team_c", "rig_executors.SingleTeam does not support multi-team"),
        ("Unheard", "team_c", "Unheard"),
        ("Homemade", "team_a", "not a worker token for team_c"),
    ],
)
def test_a_host_that_cannot_serve_says_why(site, plenum, executor, token_team, complaint):
    host = site.add_host("refused", "team_c", "--executor", executor)

    assert host.start(PLENUM_TOKEN=plenum.token("worker", token_team)).wait() == 1
    assert complaint in host.tail(1)


def test_a_scheduler_with_the_wrong_token_says_so(site, plenum):
    scheduler = site.add_scheduler("refused")

    assert scheduler.start(PLENUM_TOKEN=plenum.token("worker")).wait() == 1
    assert "does not take this token" in scheduler.tail(1)


def test_hosts_have_used_no_database(site, airflow):
    for run in [airflow.trigger(dag_id) for dag_id in ("a_one", "b_one", "b_on_global")]:
        assert run.wait() == "success"

    for host in ("global", "team_a", "team_b"):
        assert not [name for name in site[host].environment if "SQL_ALCHEMY" in name or "JWT" in name]
        assert not (site.folder / "homes" / host / "airflow.db").exists()
