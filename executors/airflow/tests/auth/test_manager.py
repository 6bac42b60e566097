"""The manager's own methods, for what no route shows: each asks Plenum, once, and denies without it."""

import inspect
import socket
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest
from airflow.api_fastapi.auth.managers.base_auth_manager import BaseAuthManager
from airflow.api_fastapi.auth.managers.models import resource_details as details
from airflow.api_fastapi.common.types import MenuItem

from plenum_airflow import AuthManager
from plenum_airflow.api import Client
from plenum_airflow.auth_manager import link, login_page
from plenum_airflow.auth_manager.user import User

OWN_DAG = details.DagDetails(id="a_etl")
OWNED = {"connection": details.ConnectionDetails, "pool": details.PoolDetails, "variable": details.VariableDetails}
EVERYTHING = SimpleNamespace(execute=lambda _: [("of_a", "team_a"), ("of_b", "team_b"), ("of_all", None)])

# For each method, arguments for which an Op of team_a gets something, and a user with no role nothing.
CALLS = {
    "is_authorized_asset": {"method": "POST"},
    "is_authorized_asset_alias": {"method": "GET"},
    "is_authorized_configuration": {"method": "GET"},
    "is_authorized_custom_view": {"method": "can_read", "resource_name": "Plugins"},
    "is_authorized_dag": {"method": "PUT", "details": OWN_DAG},
    "is_authorized_team": {"method": "GET", "details": details.TeamDetails("team_a")},
    "is_authorized_view": {"access_view": details.AccessView.PROVIDERS},
    "batch_is_authorized_dag": {"requests": [{"method": "GET"}, {"method": "DELETE", "details": OWN_DAG}]},
    "filter_authorized_connections": {"conn_ids": {"x", "y"}, "team_name": "team_a"},
    "filter_authorized_dag_ids": {"dag_ids": {"a_etl", "b_report"}},
    "filter_authorized_menu_items": {"menu_items": list(MenuItem)},
    "filter_authorized_pools": {"pool_names": {"x", "y"}},
    "filter_authorized_teams": {"teams_names": {"team_a", "team_b"}},
    "filter_authorized_variables": {"variable_keys": {"x", "y"}},
    "get_authorized_dag_ids": {},
}
for kind, owned in OWNED.items():
    change = {"method": "PUT", "details": owned(team_name="team_a")}
    CALLS[f"is_authorized_{kind}"] = change
    CALLS[f"batch_is_authorized_{kind}"] = {"requests": [{"method": "GET"}, change]}
    CALLS[f"get_authorized_{kind}s"] = {"session": EVERYTHING}


@pytest.fixture(scope="module")
def names(plenum):
    return {"op": plenum.add_user("Op", "team_a"), "admin": plenum.add_user("Admin"), "public": plenum.add_user()}


@pytest.fixture
def manager(plenum, scheduler_token, monkeypatch):
    monkeypatch.setenv("PLENUM_URL", plenum.url)
    monkeypatch.setenv("PLENUM_TOKEN", scheduler_token)
    return AuthManager()


def test_every_decision_of_the_base_class_is_covered():
    decisions = {name for name in dir(BaseAuthManager) if "is_authorized_" in name or "filter_authorized_" in name}
    assert decisions - set(CALLS) == {"is_authorized_hitl_task"}
    assert not inspect.isabstract(AuthManager)


@pytest.mark.parametrize("method", CALLS)
def test_a_method_asks_plenum_once(manager, names, monkeypatch, method):
    calls, request = [], Client.request
    monkeypatch.setattr(Client, "request", lambda *args, **kwargs: calls.append(args) or request(*args, **kwargs))
    assert getattr(manager, method)(user=User(names["op"]), **CALLS[method])
    assert len(calls) == 1
    assert not getattr(manager, method)(user=User(names["public"]), **CALLS[method])


def test_plenum_knows_every_entity_view_and_menu_item(manager, names):
    admin = User(names["admin"])
    for entity in details.DagAccessEntity:
        for method in ("GET", "POST", "PUT", "DELETE"):
            assert manager.is_authorized_dag(method=method, access_entity=entity, details=OWN_DAG, user=admin)
    for view in details.AccessView:
        assert manager.is_authorized_view(access_view=view, user=admin)
    assert manager.get_authorized_menu_items(user=admin) == list(MenuItem)


def test_a_batch_may_be_larger_than_plenum_takes_at_once(manager, names):
    requests = [{"method": "GET", "details": details.DagDetails(id=f"dag_{i}")} for i in range(20_001)]
    assert manager.batch_is_authorized_dag(requests, user=User(names["admin"]))


def test_only_an_assigned_user_responds(manager):
    assert manager.is_authorized_hitl_task(assigned_users={"ann"}, user=User("ann"))
    assert not manager.is_authorized_hitl_task(assigned_users={"ann"}, user=User("bob"))


def test_an_unknown_resource_is_denied_but_is_no_outage(manager, names, caplog):
    for _ in range(2):
        assert not manager.is_authorized_custom_view(method="GET", resource_name="Ours", user=User(names["admin"]))
    assert [record.levelname for record in caplog.records if record.name.startswith("plenum")] == ["WARNING"]


@pytest.mark.parametrize("setting", ["PLENUM_TOKEN", "PLENUM_CA_FILE"])
def test_a_wrong_setting_denies_everything_and_is_logged_once(manager, names, monkeypatch, caplog, setting):
    monkeypatch.setenv(setting, "wrong")
    for method, arguments in CALLS.items():
        assert not getattr(manager, method)(user=User(names["admin"]), **arguments)
    assert [record.levelname for record in caplog.records if record.name.startswith("plenum")] == ["ERROR"]


def test_a_plenum_that_hangs_holds_up_one_call_at_a_time(manager, monkeypatch):
    def ask():
        return manager.is_authorized_asset(method="GET", user=User("ann"))

    monkeypatch.setattr(link, "TIMEOUT_SECONDS", 1)
    with socket.create_server(("127.0.0.1", 0)) as silent, ThreadPoolExecutor() as threads:
        monkeypatch.setenv("PLENUM_URL", f"http://127.0.0.1:{silent.getsockname()[1]}")
        assert not ask()
        silent.accept()[0].close()

        probe = threads.submit(ask)
        with silent.accept()[0]:
            assert not ask()
            silent.setblocking(False)
            with pytest.raises(BlockingIOError):
                silent.accept()
        assert not probe.result()


@pytest.mark.parametrize("outside", ["", "/other/dags", "/airflow/../other", "/airflow/%2E%2e/other"])
def test_under_a_prefix_the_login_page_leads_back_into_it(monkeypatch, outside):
    monkeypatch.setattr(login_page, "API_ROOT_PATH", "/airflow/")
    assert login_page.local_address("https://host.invalid/airflow/dags#top") == "/airflow/dags#top"
    assert login_page.local_address(outside) == "/airflow/"
