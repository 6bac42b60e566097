"""Airflow's list filters."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from airflow.models import Connection, Pool, Variable
from airflow.utils.session import NEW_SESSION, provide_session
from sqlalchemy import select

from plenum_airflow.auth_manager.checks import Checks
from plenum_airflow.auth_manager.questions import about, about_menu_item, innermost
from plenum_airflow.auth_manager.user import User

if TYPE_CHECKING:
    from collections.abc import Iterable, Sequence

    from airflow.api_fastapi.auth.managers.base_auth_manager import ResourceMethod
    from airflow.api_fastapi.common.types import MenuItem
    from sqlalchemy.orm import Session


class Filters(Checks):
    """Each filter is one call to Plenum, however many things and teams there are."""

    def get_authorized_dag_ids(
        self, *, user: User, method: ResourceMethod = "GET", session: Session = NEW_SESSION
    ) -> set[str]:
        # Airflow lists the XComs, say, of every readable Dag once the user may read XComs in any. Grants
        # differ from Dag to Dag, so the list is held to what the request asked for.
        question = innermost([about("DAGs", method), *user.across_dags])
        return self.authority.dags(user.username, question.permission)

    def filter_authorized_dag_ids(
        self, *, dag_ids: set[str], user: User, method: ResourceMethod = "GET", team_name: str | None = None
    ) -> set[str]:
        return dag_ids & self.get_authorized_dag_ids(user=user, method=method)

    @provide_session
    def get_authorized_connections(
        self, *, user: User, method: ResourceMethod = "GET", session: Session = NEW_SESSION
    ) -> set[str]:
        return self._keep(
            "Connections", method, user, session.execute(select(Connection.conn_id, Connection.team_name))
        )

    def filter_authorized_connections(
        self, *, conn_ids: set[str], user: User, method: ResourceMethod = "GET", team_name: str | None = None
    ) -> set[str]:
        return self._keep("Connections", method, user, ((conn_id, team_name) for conn_id in conn_ids))

    @provide_session
    def get_authorized_pools(
        self, *, user: User, method: ResourceMethod = "GET", session: Session = NEW_SESSION
    ) -> set[str]:
        return self._keep("Pools", method, user, session.execute(select(Pool.pool, Pool.team_name)))

    def filter_authorized_pools(
        self, *, pool_names: set[str], user: User, method: ResourceMethod = "GET", team_name: str | None = None
    ) -> set[str]:
        return self._keep("Pools", method, user, ((name, team_name) for name in pool_names))

    @provide_session
    def get_authorized_variables(
        self, *, user: User, method: ResourceMethod = "GET", session: Session = NEW_SESSION
    ) -> set[str]:
        return self._keep("Variables", method, user, session.execute(select(Variable.key, Variable.team_name)))

    def filter_authorized_variables(
        self, *, variable_keys: set[str], user: User, method: ResourceMethod = "GET", team_name: str | None = None
    ) -> set[str]:
        return self._keep("Variables", method, user, ((key, team_name) for key in variable_keys))

    def filter_authorized_teams(self, *, teams_names: set[str], user: User, method: ResourceMethod = "GET") -> set[str]:
        """Airflow also takes these to be the teams that a user's asset event comes from."""
        return self._keep("Teams", method, user, ((name, name) for name in teams_names))

    def filter_authorized_menu_items(self, menu_items: list[MenuItem], *, user: User) -> list[MenuItem]:
        needs = {item: about_menu_item(item) for item in menu_items}
        allowed = self.authority.allowed(user.username, (question for each in needs.values() for question in each))
        return [item for item in menu_items if allowed.issuperset(needs[item])]

    def _keep(self, resource: str, method: str, user: User, owners: Iterable[Sequence[Any]]) -> set[str]:
        """From pairs of a name and its team, keep the names that the user may act on."""
        questions = {name: about(resource, method, team_name) for name, team_name in owners}
        allowed = self.authority.allowed(user.username, questions.values())
        return {name for name, question in questions.items() if question in allowed}
