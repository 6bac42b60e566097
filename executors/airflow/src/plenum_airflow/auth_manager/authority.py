"""What the auth manager asks of Plenum."""

import logging
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from http import HTTPStatus
from typing import Any
from urllib.parse import quote

from plenum_airflow.api import Refused
from plenum_airflow.auth_manager.link import Link, Unavailable
from plenum_airflow.auth_manager.questions import Question

log = logging.getLogger(__name__)

MOST_QUESTIONS = 20_000


class Authority:
    """Plenum, as the one who decides. A question that gets no answer is answered no."""

    def __init__(self) -> None:
        self._link = Link()

    def allowed(self, username: str, questions: Iterable[Question]) -> set[Question]:
        """Return the questions to which the answer is yes."""
        distinct = list(dict.fromkeys(questions))
        answers: list[bool] = []
        try:
            for start in range(0, len(distinct), MOST_QUESTIONS):
                batch = [_encode(question) for question in distinct[start : start + MOST_QUESTIONS]]
                answers += self._ask("/access/checks", user=username, questions=batch)["allowed"]
        except Unavailable:
            return set()
        return {question for question, yes in zip(distinct, answers, strict=True) if yes}

    def allows(self, username: str, *questions: Question) -> bool:
        return self.allowed(username, questions).issuperset(questions)

    def dags(self, username: str, permission: str) -> set[str]:
        """Return the Dags on which the user holds a permission."""
        try:
            return set(self._ask("/access/dags", user=username, permission=permission)["items"])
        except Unavailable:
            return set()

    def teams(self) -> set[str]:
        try:
            return {team["name"] for team in self._link.request("GET", "/teams")["items"]}
        except (Refused, Unavailable):
            return set()

    def knows(self, username: str) -> bool:
        """Report whether the user exists, or raise Unavailable."""
        # Bare dots would be read as steps along the path.
        name = quote(username, safe="").replace(".", "%2E")
        try:
            self._link.request("GET", f"/access/users/{name}")
        except Refused as refusal:
            if refusal.status != HTTPStatus.NOT_FOUND:
                _warn_once(str(refusal))
            return False
        return True

    def check_password(self, username: str, password: str) -> None:
        """Raise Refused unless the password is the user's, or Unavailable."""
        session = self._link.request("POST", "/auth/token", {"username": username, "password": password}, token="")
        # Airflow issues a token of its own. Should this fail, the session expires with nobody holding it.
        with suppress(Refused, Unavailable):
            self._link.request("DELETE", "/auth/token", token=session["access_token"])

    def _ask(self, path: str, **body: object) -> Any:
        try:
            return self._link.request("POST", path, body)
        except Refused as refusal:
            _warn_once(str(refusal))
            raise Unavailable from refusal


def _encode(question: Question) -> dict[str, object]:
    return {key: value for key, value in vars(question).items() if value}


@lru_cache(maxsize=256)
def _warn_once(reason: str) -> None:
    log.warning("Denying what Plenum cannot decide: %s", reason)
