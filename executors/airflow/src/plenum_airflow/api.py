"""Finding Plenum, and calling its HTTP API."""

from __future__ import annotations

import os
import ssl
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import httpx

DEFAULT_URL = "http://127.0.0.1:8480"


class PlenumError(Exception):
    """Something that keeps us from working with Plenum. The message is meant for an operator."""


class Unreachable(PlenumError):
    """Plenum gave no answer, or cannot give one now. The same request may succeed later."""


class Refused(PlenumError):
    """Plenum understood the request, and said no."""

    def __init__(self, status: int, detail: str) -> None:
        super().__init__(detail)
        self.status = status


@dataclass(frozen=True)
class Endpoint:
    """Where Plenum is, and who we are to it."""

    url: str = DEFAULT_URL
    token: str = field(default="", repr=False)
    ca_file: str | None = None

    @classmethod
    def find(cls) -> Endpoint:
        """Read the PLENUM_* variables, and for those that are unset, Airflow's [plenum] section."""
        from airflow.configuration import conf

        def setting(variable: str, key: str) -> str:
            return (os.environ.get(variable) or conf.get("plenum", key, fallback=None) or "").strip()

        return cls(
            url=setting("PLENUM_URL", "url").rstrip("/") or DEFAULT_URL,
            token=setting("PLENUM_TOKEN", "token"),
            ca_file=setting("PLENUM_CA_FILE", "tls_ca_file") or None,
        )

    def tls(self) -> ssl.SSLContext:
        """Trust the given certificate authority besides the system's."""
        context = ssl.create_default_context()
        try:
            if self.ca_file:
                context.load_verify_locations(self.ca_file)
        except OSError as error:
            raise PlenumError(f"cannot read the certificate authority {self.ca_file}: {error}") from error
        return context


class Client:
    """Plenum's HTTP API. Threads may share one; processes may not."""

    def __init__(self, endpoint: Endpoint, timeout: float = 30) -> None:
        self.endpoint = endpoint
        self._http = httpx.Client(base_url=f"{endpoint.url}/api/v1", verify=endpoint.tls(), timeout=timeout)

    def request(
        self,
        method: str,
        path: str,
        *,
        json: object = None,
        params: Mapping[str, str | int | bool] | None = None,
        token: str | None = None,
    ) -> Any:
        """Return the decoded answer, or None if it is empty.

        `path` is below /api/v1. `token` replaces the endpoint's for this call, and "" sends none.
        """
        bearer = self.endpoint.token if token is None else token
        headers = {"Authorization": f"Bearer {bearer}"} if bearer else {}
        try:
            response = self._http.request(method, path, json=json, params=params, headers=headers)
        except httpx.HTTPError as error:
            raise Unreachable(f"cannot reach Plenum at {self.endpoint.url}: {error}") from error
        if response.is_server_error:
            raise Unreachable(f"Plenum at {self.endpoint.url} is not ready: {_detail(response)}")
        if not response.is_success:
            raise Refused(response.status_code, _detail(response))
        try:
            return response.json() if response.content else None
        except ValueError as error:
            raise Unreachable(f"what answers at {self.endpoint.url} is not Plenum") from error

    def get(self, path: str, **params: str | int | bool) -> Any:
        return self.request("GET", path, params=params)

    def post(self, path: str, json: object, **params: str | int | bool) -> Any:
        return self.request("POST", path, json=json, params=params)

    def close(self) -> None:
        self._http.close()


def _detail(response: httpx.Response) -> str:
    try:
        problem = response.json()
        return "; ".join([problem["detail"], *(cause["message"] for cause in problem.get("errors") or ())])
    except (ValueError, KeyError, TypeError):
        return f"{response.status_code} {response.reason_phrase}"
