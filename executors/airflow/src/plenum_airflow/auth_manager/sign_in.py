"""Exchanging a Plenum password for one of Airflow's tokens."""

import json
from dataclasses import dataclass
from http import HTTPStatus
from typing import Annotated
from urllib.parse import parse_qsl

from airflow.api_fastapi.auth.managers.base_auth_manager import BaseAuthManager
from airflow.configuration import conf
from fastapi import APIRouter, Depends, HTTPException, Request

from plenum_airflow.api import Refused
from plenum_airflow.auth_manager import outage
from plenum_airflow.auth_manager.authority import Authority
from plenum_airflow.auth_manager.link import Unavailable
from plenum_airflow.auth_manager.user import User

# Anybody may send this body. It has room for the longest name and password, however they are escaped.
MOST_BYTES = 64 * 1024


async def _read_fields(request: Request) -> dict[str, str]:
    """Read the text fields of a JSON object, or of a form, which is what browsers and OAuth clients send."""
    body = b""
    async for chunk in request.stream():
        body += chunk
        if len(body) > MOST_BYTES:
            raise HTTPException(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, "The request is too large.")
    is_json = "json" in request.headers.get("content-type", "").lower()
    try:
        fields = json.loads(body) if is_json else dict(parse_qsl(body.decode()))
        # JSON can spell half a surrogate pair, which cannot be sent on.
        return {key: value.encode().decode() for key, value in fields.items() if isinstance(value, str)}
    except (ValueError, AttributeError, RecursionError):
        raise HTTPException(HTTPStatus.BAD_REQUEST, "Send a JSON object or a form.") from None


Fields = Annotated[dict[str, str], Depends(_read_fields)]


@dataclass(frozen=True)
class SignIn:
    authority: Authority
    issuer: BaseAuthManager[User]

    def token(self, fields: dict[str, str], lifetime_option: str = "jwt_expiration_time") -> str:
        """Return a token for Airflow, or raise an HTTPException that is fit to show to the user."""
        username, password = fields.get("username"), fields.get("password")
        if not username or not password:
            raise HTTPException(HTTPStatus.BAD_REQUEST, "Give a username and a password.")
        try:
            self.authority.check_password(username, password)
        except Unavailable:
            raise HTTPException(HTTPStatus.SERVICE_UNAVAILABLE, outage.MESSAGE) from None
        except Refused as refusal:
            if refusal.status == HTTPStatus.TOO_MANY_REQUESTS:
                raise HTTPException(refusal.status, "Too many failed sign-ins. Wait a minute.") from None
            raise HTTPException(HTTPStatus.UNAUTHORIZED, "The username or the password is wrong.") from None
        seconds = conf.getint("api_auth", lifetime_option)
        return self.issuer.generate_jwt(User(username), expiration_time_in_seconds=seconds)


def token_routes(sign_in: SignIn) -> APIRouter:
    router = APIRouter()

    @router.post("/token", status_code=HTTPStatus.CREATED)
    def create_token(fields: Fields) -> dict[str, str]:
        return {"access_token": sign_in.token(fields)}

    # This is where airflowctl signs in.
    @router.post("/token/cli", status_code=HTTPStatus.CREATED)
    def create_cli_token(fields: Fields) -> dict[str, str]:
        return {"access_token": sign_in.token(fields, "jwt_cli_expiration_time")}

    return router
