"""Who sees and runs which Dags, through Airflow's own REST API."""

import pytest


def listed(client, path="/api/v2/dags", key="dags"):
    return {item["dag_id"] for item in client.get(path).raise_for_status().json()[key]}


def trigger(client, dag_id):
    return client.post(f"/api/v2/dags/{dag_id}/dagRuns", json={"logical_date": None})


def test_a_viewer_sees_their_teams_and_global_dags_and_then_a_shared_one(plenum, airflow):
    name = plenum.add_user("Viewer", "team_a")
    viewer = airflow.sign_in(name)
    assert listed(viewer) == listed(viewer, "/ui/dags") == {"a_etl", "housekeeping"}
    assert viewer.get("/api/v2/dags/b_report").status_code == 403

    plenum.bind("Dag Viewer", name, dag_tag="for_a")

    assert listed(viewer) == {"a_etl", "housekeeping", "b_report"}
    assert viewer.get("/api/v2/dags/b_report").status_code == 200
    assert viewer.get("/api/v2/dags/b_private").status_code == 403
    assert trigger(viewer, "b_report").status_code == 403
    assert trigger(viewer, "a_etl").status_code == 403


def test_a_user_triggers_their_own_dag_until_they_leave_the_team(plenum, airflow):
    name = plenum.add_user("User", "team_a")
    user = airflow.sign_in(name)
    assert trigger(user, "a_etl").raise_for_status().json()["triggering_user_name"] == name
    assert trigger(user, "b_report").status_code == 403

    plenum.call("PATCH", f"/users/{name}", json={"remove_teams": ["team_a"]})

    assert trigger(user, "a_etl").status_code == 403


def test_changing_all_dags_spares_those_that_are_only_readable(plenum, airflow):
    name = plenum.add_user("User", "team_a")
    plenum.bind("Dag Viewer", name, dag_id="b_report")
    changed = airflow.sign_in(name).patch("/api/v2/dags?dag_id_pattern=~", json={"is_paused": False})
    assert {dag["dag_id"] for dag in changed.raise_for_status().json()["dags"]} == {"a_etl", "housekeeping"}


def test_a_dag_role_alone_shows_just_that_dag(plenum, airflow):
    name = plenum.add_user()
    guest = airflow.sign_in(name)
    assert guest.get("/api/v2/dags").status_code == 403

    plenum.bind("Dag Viewer", name, dag_id="b_report")

    assert listed(guest, "/ui/dags") == {"b_report"}
    assert guest.get("/ui/auth/menus").json()["authorized_menu_items"] == ["Dags"]
    assert guest.get("/api/v2/pools").status_code == 403


def test_a_list_across_dags_keeps_to_those_where_its_permission_is_held(plenum, airflow):
    owner = airflow.sign_in(plenum.add_user("User", "team_b"))
    for dag_id in ("b_report", "b_private"):
        trigger(owner, dag_id).raise_for_status()
    name = plenum.add_user()
    plenum.bind("Dag Viewer", name, dag_id="b_report")
    plenum.bind("Glance", name, dag_id="b_private")
    guest = airflow.sign_in(name)

    assert listed(guest, "/api/v2/dags/~/dagRuns", "dag_runs") == {"b_report"}
    assert listed(guest, "/api/v2/dags/~/dagRuns/~/taskInstances", "task_instances") == {"b_report"}
    assert listed(guest) == {"b_report", "b_private"}


def test_one_dags_audit_log_does_not_open_everybodys(plenum, airflow):
    name = plenum.add_user()
    plenum.bind("Dag Viewer", name, dag_id="b_report")
    guest = airflow.sign_in(name)
    assert guest.get("/api/v2/eventLogs?dag_id=b_report").status_code == 200
    assert guest.get("/api/v2/eventLogs").status_code == 403
    assert airflow.sign_in(plenum.add_user("Auditor")).get("/api/v2/eventLogs").status_code == 200


@pytest.mark.parametrize(("team", "consumer"), [("team_a", "a_etl"), ("team_b", "b_report")])
def test_an_asset_event_comes_from_its_users_team(plenum, airflow, team, consumer):
    admin = airflow.sign_in(plenum.add_user("Admin"))
    asset_id = admin.get("/api/v2/assets").json()["assets"][0]["id"]
    queue = f"/api/v2/assets/{asset_id}/queuedEvents"
    admin.delete(queue)

    user = airflow.sign_in(plenum.add_user("User", team))
    user.post("/api/v2/assets/events", json={"asset_id": asset_id}).raise_for_status()

    assert listed(admin, queue, "queued_events") == {consumer}
