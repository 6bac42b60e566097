"""Tokens, and the login page."""

import re

import jwt
import pytest

from auth.servers import PASSWORD


@pytest.fixture(scope="module")
def name(plenum):
    return plenum.add_user("Viewer", "team_a")


def submit(browser, username, password=PASSWORD, *, after="", headers=None):
    page = browser.get("/auth/login", params={"next": after})
    csrf = re.search(r'name="csrf" value="([^"]+)"', page.text)[1]
    return browser.post(page.url, data={"username": username, "password": password, "csrf": csrf}, headers=headers)


@pytest.mark.parametrize(("path", "encoding"), [("token", "json"), ("token", "data"), ("token/cli", "json")])
def test_a_token_says_only_who_the_user_is(airflow, name, path, encoding):
    answer = airflow.client().post(f"/auth/{path}", **{encoding: {"username": name, "password": PASSWORD}})
    assert answer.status_code == 201
    claims = jwt.decode(answer.json()["access_token"], options={"verify_signature": False})
    assert claims["sub"] == name
    assert set(claims) <= {"sub", "iss", "aud", "iat", "nbf", "exp", "jti"}


def test_a_wrong_password_looks_like_an_unknown_user_and_is_limited(plenum, airflow):
    name = plenum.add_user("Viewer")
    wrong, unknown = airflow.ask_for_token(name, "wrong"), airflow.ask_for_token("nobody")
    assert (wrong.status_code, wrong.json()) == (401, unknown.json())
    assert 429 in (airflow.ask_for_token(name, "wrong").status_code for _ in range(20))


@pytest.mark.parametrize(
    "body", [b"", b"[]", b"{", b"\xff", b'{"username": 1, "password": 2}', rb'{"username": "\ud800", "password": "x"}']
)
def test_a_malformed_request_is_refused(airflow, body):
    answer = airflow.client().post("/auth/token", content=body, headers={"Content-Type": "application/json"})
    assert answer.status_code == 400


def test_a_huge_request_is_refused(airflow):
    assert airflow.ask_for_token("x" * 70_000).status_code == 413


@pytest.mark.parametrize("name", ["ann.lee@example.com", "corp/ann lee?#%", "..", "zoë"])
def test_any_name_that_plenum_takes_can_sign_in(plenum, airflow, name):
    assert airflow.sign_in(plenum.add_user(name=name)).get("/ui/auth/me").json()["username"] == name


def test_a_deleted_user_is_denied_and_gets_no_fresh_token(plenum, airflow):
    name = plenum.add_user("Admin")
    client = airflow.sign_in(name)
    assert client.post("/ui/auth/token", json={"token_type": "api"}).is_success

    plenum.call("DELETE", f"/users/{name}")

    assert client.get("/api/v2/dags").status_code == 403
    assert client.post("/ui/auth/token", json={"token_type": "api"}).status_code == 403
    assert airflow.ask_for_token(name).status_code == 401


def test_the_page_signs_a_browser_in_until_it_logs_out(airflow, name):
    browser = airflow.client()
    page = browser.get("/api/v2/auth/login", follow_redirects=True)
    assert page.url.path == "/auth/login"
    assert "//" not in page.text
    assert "default-src 'none'" in page.headers["content-security-policy"]

    answer = submit(browser, name, after=f"{airflow.url}/dags?tags=x")

    assert (answer.status_code, answer.headers["location"]) == (303, "/dags?tags=x")
    assert "HttpOnly" in answer.headers["set-cookie"]
    assert browser.get("/ui/auth/me").json()["username"] == name
    browser.get("/api/v2/auth/logout")
    assert browser.get("/ui/auth/me").status_code == 401


def test_the_page_escapes_what_it_shows_again(airflow):
    answer = submit(airflow.client(), '"><script>', "not shown again")
    assert answer.status_code == 401
    assert "password is wrong" in answer.text
    assert 'value="&quot;&gt;&lt;script&gt;"' in answer.text
    assert "not shown again" not in answer.text


def test_a_form_from_elsewhere_signs_nobody_in(airflow, name):
    browser = airflow.client()
    credentials = {"username": name, "password": PASSWORD}
    assert browser.post("/auth/login", data=credentials).status_code == 403
    assert browser.post("/auth/login", data={**credentials, "csrf": "guessé"}).status_code == 403
    assert submit(browser, name, headers={"Sec-Fetch-Site": "same-site"}).status_code == 403
    assert "_token" not in browser.cookies


@pytest.mark.parametrize(
    "after",
    [
        "https://other.invalid",
        "//other.invalid",
        "////other.invalid",
        "/\\other.invalid",
        "/\t/other.invalid",
        "/.//other.invalid",
        "http://host.invalid//other.invalid",
        "http:other.invalid",
        "javascript:alert(1)",
        "http://[",
    ],
)
def test_the_page_never_redirects_out_of_airflow(airflow, name, after):
    assert submit(airflow.client(), name, after=after).headers["location"] == "/"
