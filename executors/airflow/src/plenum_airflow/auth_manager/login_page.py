"""The page on which people sign in to Airflow's UI."""

import html
import re
import secrets
from http import HTTPStatus
from importlib.resources import files
from string import Template
from urllib.parse import urlsplit, urlunsplit

from airflow.api_fastapi.app import API_ROOT_PATH, AUTH_MANAGER_FASTAPI_APP_PREFIX, get_cookie_path
from airflow.api_fastapi.auth.managers.base_auth_manager import COOKIE_NAME_JWT_TOKEN
from airflow.configuration import conf
from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse

from plenum_airflow.auth_manager.sign_in import Fields, SignIn

_CSRF_COOKIE = "plenum_csrf"
_PAGE = Template(files("plenum_airflow.auth_manager").joinpath("login.html").read_text(encoding="utf-8"))
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'unsafe-inline'; form-action 'self'; frame-ancestors 'none'; base-uri 'none'"
    ),
}


def login_routes(sign_in: SignIn) -> APIRouter:
    router = APIRouter()

    @router.get("/login")
    def show(request: Request) -> Response:
        return _page(request)

    @router.post("/login")
    def submit(request: Request, fields: Fields) -> Response:
        if not _is_from_our_page(request, fields):
            return _page(request, HTTPStatus.FORBIDDEN, "The form has expired. Try again.")
        try:
            token = sign_in.token(fields)
        except HTTPException as refusal:
            return _page(request, refusal.status_code, refusal.detail, fields.get("username", ""))
        # The form has no action, so it is posted to the page's own address, query and all.
        response = RedirectResponse(local_address(request.query_params.get("next", "")), HTTPStatus.SEE_OTHER)
        _set_cookie(request, response, COOKIE_NAME_JWT_TOKEN, token, get_cookie_path())
        return response

    return router


def local_address(wanted: str) -> str:
    """Return an address inside Airflow. It never has a host, so there is none to compare, or to be fooled by."""
    try:
        _, _, path, query, fragment = urlsplit(wanted)
    except ValueError:
        return API_ROOT_PATH
    # To a browser, //host and /\host name a host, and dots climb out of Airflow's prefix.
    if not path.startswith(API_ROOT_PATH) or re.search(r"^//|\\|/(\.|%2e){1,2}(/|$)", path, re.IGNORECASE):
        return API_ROOT_PATH
    return urlunsplit(("", "", path, query, fragment))


def _is_from_our_page(request: Request, fields: dict[str, str]) -> bool:
    # A sibling subdomain can plant the cookie, but cannot make the browser lie about who is posting.
    if request.headers.get("sec-fetch-site", "same-origin") not in ("same-origin", "none"):
        return False
    expected = request.cookies.get(_CSRF_COOKIE, "")
    return bool(expected) and secrets.compare_digest(expected.encode(), fields.get("csrf", "").encode())


def _page(request: Request, status: int = HTTPStatus.OK, error: str = "", username: str = "") -> Response:
    # Keeping the browser's token keeps the forms in its other tabs good.
    csrf = request.cookies.get(_CSRF_COOKIE) or secrets.token_urlsafe(32)
    page = _PAGE.substitute(csrf=html.escape(csrf), error=html.escape(error), username=html.escape(username))
    response = HTMLResponse(page, status, _HEADERS)
    _set_cookie(request, response, _CSRF_COOKIE, csrf, AUTH_MANAGER_FASTAPI_APP_PREFIX)
    return response


def _set_cookie(request: Request, response: Response, name: str, value: str, path: str) -> None:
    # Behind a proxy that ends TLS, only base_url may tell.
    secure = request.url.scheme == "https" or conf.get("api", "base_url", fallback="").startswith("https:")
    response.set_cookie(name, value, path=path, secure=secure, httponly=True, samesite="lax")
