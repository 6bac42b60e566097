"""The auth manager: who the user is, and how it fits into Airflow's API server."""

import asyncio
import logging
from typing import Any

from airflow.api_fastapi.app import AUTH_MANAGER_FASTAPI_APP_PREFIX
from airflow.api_fastapi.auth.managers.models.base_user import BaseUser
from airflow.models.team import Team
from fastapi import FastAPI
from jwt import InvalidTokenError

from plenum_airflow.auth_manager.filters import Filters
from plenum_airflow.auth_manager.login_page import login_routes
from plenum_airflow.auth_manager.outage import OutageMiddleware
from plenum_airflow.auth_manager.sign_in import SignIn, token_routes
from plenum_airflow.auth_manager.user import User

log = logging.getLogger(__name__)


class AuthManager(Filters):
    """Signs Plenum's users in to Airflow, and leaves every decision about them to Plenum."""

    def serialize_user(self, user: User) -> dict[str, Any]:
        return {"sub": user.username}

    def deserialize_user(self, token: dict[str, Any]) -> User:
        username = token["sub"]
        if not isinstance(username, str) or not username:
            raise ValueError("the token names no user")
        return User(username)

    async def get_user_from_token(self, token: str) -> BaseUser:
        user = await super().get_user_from_token(token)
        # Some routes ask for no permission, and one of those issues fresh tokens.
        if not await asyncio.to_thread(self.authority.knows, user.get_id()):
            raise InvalidTokenError("Plenum has no such user")
        return user

    def get_url_login(self, **kwargs: object) -> str:
        return f"{AUTH_MANAGER_FASTAPI_APP_PREFIX}/login"

    def get_fastapi_app(self) -> FastAPI:
        # FastAPI's documentation pages load their scripts from the internet.
        app = FastAPI(title="Plenum sign-in", docs_url=None, redoc_url=None, openapi_url=None)
        sign_in = SignIn(self.authority, self)
        app.include_router(token_routes(sign_in))
        app.include_router(login_routes(sign_in))
        return app

    def get_fastapi_middlewares(self) -> list[tuple[Any, dict[str, Any]]]:
        return [(OutageMiddleware, {})]

    def _get_teams(self) -> set[str]:
        # The API server refuses to start if this raises or names a team that Airflow lacks.
        try:
            in_plenum, in_airflow = self.authority.teams(), Team.get_all_team_names()
        except Exception:
            log.exception("Cannot compare Plenum's teams with Airflow's")
            return set()
        if unknown := in_plenum - in_airflow:
            log.warning("Plenum has teams that Airflow lacks: %s", ", ".join(sorted(unknown)))
        return in_plenum & in_airflow
