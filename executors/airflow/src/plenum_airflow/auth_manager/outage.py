"""What a signed-in user is told while Plenum cannot say who they are."""

from http import HTTPStatus

from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from plenum_airflow.auth_manager.link import Unavailable

MESSAGE = "Plenum, which decides who may use Airflow, is unavailable. Try again shortly."


class OutageMiddleware:
    """Turns Unavailable into a 503.

    An HTTPException would be simpler, but Airflow answers one by deleting the user's cookie, so that a restart
    of Plenum would sign everybody out.
    """

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            await self._app(scope, receive, send)
        except Unavailable:
            await JSONResponse({"detail": MESSAGE}, HTTPStatus.SERVICE_UNAVAILABLE)(scope, receive, send)
