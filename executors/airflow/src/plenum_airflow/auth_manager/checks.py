"""Airflow's yes-or-no questions."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from airflow.api_fastapi.auth.managers.base_auth_manager import BaseAuthManager

from plenum_airflow.auth_manager.authority import Authority
from plenum_airflow.auth_manager.questions import Question, about, about_dag, about_view
from plenum_airflow.auth_manager.user import User

if TYPE_CHECKING:
    from airflow.api_fastapi.auth.managers.base_auth_manager import ResourceMethod
    from airflow.api_fastapi.auth.managers.models.batch_apis import (
        IsAuthorizedConnectionRequest,
        IsAuthorizedDagRequest,
        IsAuthorizedPoolRequest,
        IsAuthorizedVariableRequest,
    )
    from airflow.api_fastapi.auth.managers.models.resource_details import (
        AccessView,
        AssetAliasDetails,
        AssetDetails,
        ConfigurationDetails,
        ConnectionDetails,
        DagAccessEntity,
        DagDetails,
        PoolDetails,
        TeamDetails,
        VariableDetails,
    )

    OwnedRequest = IsAuthorizedConnectionRequest | IsAuthorizedPoolRequest | IsAuthorizedVariableRequest


class Checks(BaseAuthManager[User]):
    """Each check, and each batch of them, is one call to Plenum.

    is_authorized_hitl_task is inherited: it looks for the username among those that the Dag assigned, after
    is_authorized_dag has asked Plenum whether the user may respond in that Dag at all.
    """

    def __init__(self) -> None:
        super().__init__()  # type: ignore[no-untyped-call]
        self.authority = Authority()

    def is_authorized_dag(
        self,
        *,
        method: ResourceMethod,
        user: User,
        access_entity: DagAccessEntity | None = None,
        details: DagDetails | None = None,
    ) -> bool:
        questions = about_dag(method, access_entity, details.id if details else None)
        user.across_dags += [question for question in questions if question.anywhere]
        return self.authority.allows(user.username, *questions)

    def is_authorized_connection(
        self, *, method: ResourceMethod, user: User, details: ConnectionDetails | None = None
    ) -> bool:
        return self.batch_is_authorized_connection([{"method": method, "details": details}], user=user)

    def is_authorized_pool(self, *, method: ResourceMethod, user: User, details: PoolDetails | None = None) -> bool:
        return self.batch_is_authorized_pool([{"method": method, "details": details}], user=user)

    def is_authorized_variable(
        self, *, method: ResourceMethod, user: User, details: VariableDetails | None = None
    ) -> bool:
        return self.batch_is_authorized_variable([{"method": method, "details": details}], user=user)

    def is_authorized_team(self, *, method: ResourceMethod, user: User, details: TeamDetails | None = None) -> bool:
        name = details.name if details else None
        question = Question(about("Teams", method).permission, team_name=name, anywhere=not name)
        return self.authority.allows(user.username, question)

    def is_authorized_asset(self, *, method: ResourceMethod, user: User, details: AssetDetails | None = None) -> bool:
        return self.authority.allows(user.username, about("Assets", method))

    def is_authorized_asset_alias(
        self, *, method: ResourceMethod, user: User, details: AssetAliasDetails | None = None
    ) -> bool:
        return self.authority.allows(user.username, about("Asset Aliases", method))

    def is_authorized_configuration(
        self, *, method: ResourceMethod, user: User, details: ConfigurationDetails | None = None
    ) -> bool:
        return self.authority.allows(user.username, about("Configurations", method))

    def is_authorized_view(self, *, access_view: AccessView, user: User) -> bool:
        return self.authority.allows(user.username, about_view(access_view))

    def is_authorized_custom_view(self, *, method: ResourceMethod | str, resource_name: str, user: User) -> bool:
        return self.authority.allows(user.username, about(resource_name, method))

    def batch_is_authorized_dag(self, requests: Sequence[IsAuthorizedDagRequest], *, user: User) -> bool:
        questions: list[Question] = []
        for request in requests:
            details = request.get("details")
            questions += about_dag(request["method"], request.get("access_entity"), details.id if details else None)
        return self.authority.allows(user.username, *questions)

    def batch_is_authorized_connection(self, requests: Sequence[IsAuthorizedConnectionRequest], *, user: User) -> bool:
        return self._allows_owned("Connections", requests, user)

    def batch_is_authorized_pool(self, requests: Sequence[IsAuthorizedPoolRequest], *, user: User) -> bool:
        return self._allows_owned("Pools", requests, user)

    def batch_is_authorized_variable(self, requests: Sequence[IsAuthorizedVariableRequest], *, user: User) -> bool:
        return self._allows_owned("Variables", requests, user)

    def _allows_owned(self, resource: str, requests: Iterable[OwnedRequest], user: User) -> bool:
        # No name and no team is a list, but it is also the creation of something global, so this never asks
        # "anywhere". A list loses nothing by that: a role that reaches any team reaches global things too.
        questions = []
        for request in requests:
            details = request.get("details")
            questions.append(about(resource, request["method"], details.team_name if details else None))
        return self.authority.allows(user.username, *questions)
