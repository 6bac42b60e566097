"""Airflow's methods, entities, views and menu items, spelled as questions for Plenum."""

from collections.abc import Iterable
from dataclasses import dataclass

from airflow.api_fastapi.auth.managers.models.resource_details import AccessView, DagAccessEntity
from airflow.api_fastapi.common.types import MenuItem

_ACTIONS = {"GET": "can_read", "POST": "can_create", "PUT": "can_edit", "DELETE": "can_delete", "MENU": "menu_access"}

_DAG_RESOURCES = {
    None: "DAGs",
    DagAccessEntity.AUDIT_LOG: "Audit Logs",
    DagAccessEntity.CODE: "DAG Code",
    DagAccessEntity.DEPENDENCIES: "DAG Dependencies",
    DagAccessEntity.HITL_DETAIL: "HITL Detail",
    DagAccessEntity.RUN: "DAG Runs",
    DagAccessEntity.TASK: "Task Instances",
    DagAccessEntity.TASK_INSTANCE: "Task Instances",
    DagAccessEntity.TASK_LOGS: "Task Logs",
    DagAccessEntity.VERSION: "DAG Versions",
    DagAccessEntity.WARNING: "DAG Warnings",
    DagAccessEntity.XCOM: "XComs",
}

# Plenum requires each of these of whoever reads something inside it.
_OUTERMOST_FIRST = ("DAGs.can_read", "DAG Runs.can_read", "Task Instances.can_read")

_VIEWS = {
    AccessView.CLUSTER_ACTIVITY: "Cluster Activity.can_read",
    AccessView.DOCS: "Documentation.menu_access",
    AccessView.IMPORT_ERRORS: "ImportError.can_read",
    AccessView.JOBS: "Jobs.can_read",
    AccessView.PLUGINS: "Plugins.can_read",
    AccessView.PROVIDERS: "Providers.can_read",
    AccessView.TRIGGERS: "Triggers.can_read",
    AccessView.WEBSITE: "Website.can_read",
}

_MENU = {
    MenuItem.ASSETS: ["Assets.menu_access"],
    MenuItem.AUDIT_LOG: ["Audit Logs.menu_access"],
    MenuItem.CONFIG: ["Configurations.menu_access"],
    MenuItem.CONNECTIONS: ["Connections.menu_access"],
    # A Dag role cannot hold menu_access, and its holder still needs a way to their Dags.
    MenuItem.DAGS: ["DAGs.can_read"],
    MenuItem.DEADLINES: ["DAG Runs.menu_access"],
    MenuItem.DOCS: ["Documentation.menu_access"],
    MenuItem.JOBS: ["Jobs.menu_access"],
    MenuItem.PLUGINS: ["Plugins.menu_access"],
    MenuItem.POOLS: ["Pools.menu_access"],
    MenuItem.PROVIDERS: ["Providers.menu_access"],
    MenuItem.REQUIRED_ACTIONS: ["HITL Detail.menu_access", "HITL Detail.can_read"],
    MenuItem.VARIABLES: ["Variables.menu_access"],
    MenuItem.XCOMS: ["XComs.menu_access"],
}


@dataclass(frozen=True)
class Question:
    """Whether a permission is held on a Dag, in a team, anywhere at all, or with none of these, globally."""

    permission: str
    dag_id: str | None = None
    team_name: str | None = None
    anywhere: bool = False


def about(resource: str, method: str, team_name: str | None = None) -> Question:
    # A plugin may give one of FAB's actions in place of a method.
    return Question(f"{resource}.{_ACTIONS.get(method, method)}", team_name=team_name)


def about_dag(method: str, entity: DagAccessEntity | None, dag_id: str | None) -> list[Question]:
    """Return what must all be allowed. Airflow's idea of the Dag's team is left out: Plenum has its own."""
    permission = about(_DAG_RESOURCES[entity], method).permission
    if dag_id:
        return [Question(permission, dag_id=dag_id)]
    if entity is DagAccessEntity.AUDIT_LOG:
        # Airflow adds the entries outside any Dag, and those are about every team.
        return [Question(permission), about("All Audit Logs", method)]
    return [Question(permission, anywhere=True)]


def about_view(view: AccessView) -> Question:
    return Question(_VIEWS[view])


def about_menu_item(item: MenuItem) -> list[Question]:
    return [Question(permission, anywhere=True) for permission in _MENU[item]]


def innermost(questions: Iterable[Question]) -> Question:
    """Pick, from questions about a Dag and the things nested in it, the one that takes in the rest."""
    depths = {permission: depth for depth, permission in enumerate(_OUTERMOST_FIRST)}
    return max(questions, key=lambda question: depths.get(question.permission, len(depths)))
