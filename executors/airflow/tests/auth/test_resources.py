"""Pools, variables, connections and teams, through Airflow's own REST API."""

import pytest

# For each kind: the field that names one, and what else it takes to make one.
KINDS = {
    "pools": ("name", {"slots": 1, "include_deferred": False}),
    "variables": ("key", {"value": "value"}),
    "connections": ("connection_id", {"conn_type": "generic"}),
}
each_kind = pytest.mark.parametrize("kind", KINDS)


@pytest.fixture(scope="module")
def op(plenum, airflow):
    return airflow.sign_in(plenum.add_user("Op", "team_a"))


@pytest.fixture(scope="module")
def admin(plenum, airflow):
    return airflow.sign_in(plenum.add_user("Admin"))


def body(kind, name, team):
    key, rest = KINDS[kind]
    return {key: name, "team_name": team, **rest}


def names(client, kind):
    items = client.get(f"/api/v2/{kind}").raise_for_status().json()[kind]
    return {name for item in items if (name := item[KINDS[kind][0]]).startswith("of_")}


@each_kind
def test_an_op_reads_their_teams_and_global_ones(op, admin, kind):
    assert names(op, kind) == {"of_a", "of_all"}
    assert names(admin, kind) == {"of_a", "of_b", "of_all"}
    assert op.get(f"/api/v2/{kind}/of_a").status_code == 200
    assert op.get(f"/api/v2/{kind}/of_b").status_code == 403


@each_kind
def test_an_op_changes_only_their_teams(op, kind):
    path = f"/api/v2/{kind}"
    assert op.post(path, json=body(kind, "new", "team_a")).status_code == 201
    assert op.patch(f"{path}/new", json=body(kind, "new", "team_a")).status_code == 200
    for other in ("team_b", None):
        assert op.post(path, json=body(kind, "other", other)).status_code == 403
        assert op.patch(f"{path}/new", json=body(kind, "new", other)).status_code == 403
    assert op.delete(f"{path}/of_b").status_code == 403
    assert op.delete(f"{path}/of_all").status_code == 403
    assert op.delete(f"{path}/new").status_code == 204


@each_kind
def test_a_bulk_change_is_denied_whole(op, kind):
    deletion = {"actions": [{"action": "delete", "entities": ["of_a", "of_b"]}]}
    assert op.patch(f"/api/v2/{kind}", json=deletion).status_code == 403
    assert "of_a" in names(op, kind)


def test_a_viewer_reads_pools_but_no_secrets(plenum, airflow):
    viewer = airflow.sign_in(plenum.add_user("Viewer", "team_b"))
    assert names(viewer, "pools") == {"of_b", "of_all"}
    assert viewer.get("/api/v2/variables").status_code == 403
    assert viewer.get("/api/v2/connections").status_code == 403


def test_teams_are_listed_by_membership(op, admin):
    assert [team["name"] for team in op.get("/ui/teams").json()["teams"]] == ["team_a"]
    assert [team["name"] for team in admin.get("/ui/teams").json()["teams"]] == ["team_a", "team_b"]
