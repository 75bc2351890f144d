import re

import pytest

from locowatch.web import auth
from locowatch.web.app import openapi_document
from locowatch.web.guards import MAX_BODY_BYTES
from tests.support.depot import LocalDepot
from tests.support.web import TOKEN, app_for, browser_on, client_for


@pytest.fixture
def depot(tmp_path):
    with LocalDepot(tmp_path) as depot:
        yield depot


@pytest.fixture
def visitor(depot):
    return browser_on(app_for(depot))


def test_the_api_refuses_a_missing_or_wrong_token_before_it_looks_at_anything(visitor):
    for path, methods in openapi_document()["paths"].items():
        for method in methods if path.startswith("/api/") else ():
            for value in (b"", b"Bearer ", b"Bearer wrong", b"Bearer \xe9", f"Basic {TOKEN}".encode()):
                response = visitor.request(
                    method, re.sub(r"\{\w+\}", "x", path), headers={"Authorization": value}
                )
                assert (response.status_code, response.headers["WWW-Authenticate"]) == (401, "Bearer"), path


def test_the_link_signs_in_and_neither_it_nor_the_cookie_holds_the_token(visitor):
    link = auth.sign_in_path(TOKEN)
    response = visitor.get(link)
    cookie = response.headers["set-cookie"]
    assert response.headers["location"] == "/"
    assert "HttpOnly" in cookie and "SameSite=lax" in cookie
    assert TOKEN not in link + cookie
    assert visitor.get("/api/v1/alarms").status_code == 200
    visitor.post("/sign-out")
    assert visitor.get("/api/v1/alarms").status_code == 401


def test_the_cookie_is_secure_over_https(visitor):
    assert "Secure" in visitor.get(f"https://testserver{auth.sign_in_path(TOKEN)}").headers["set-cookie"]


def test_a_wrong_link_or_token_signs_nobody_in(depot, visitor):
    assert "no longer valid" in visitor.get(auth.sign_in_path("another"), follow_redirects=True).text
    assert visitor.post("/sign-in", data={"token": "ž"}).status_code == 401
    assert not visitor.cookies
    assert (
        client_for(depot, token=None, admin_token="").post("/sign-in", data={"token": ""}).status_code == 401
    )


def test_signing_in_returns_to_the_page_but_never_to_another_server(visitor):
    assert visitor.get("/alarms?state=all").headers["location"] == "/sign-in?next=%2Falarms%3Fstate%3Dall"
    for target in (
        "/alarms?state=all",
        "//other.invalid",
        "/\\other.invalid",
        "https://other.invalid",
        "/\t/x",
    ):
        location = visitor.post("/sign-in", data={"token": TOKEN, "next": target}).headers["location"]
        assert location == (target if target.startswith("/alarms") else "/")


@pytest.mark.parametrize(
    ("headers", "allowed"),
    [
        ({}, False),
        ({"Origin": "null"}, False),
        ({"Origin": "https://other.invalid"}, False),
        ({"Origin": "http://testserver:81"}, False),
        ({"Referer": "http://testserver.other.invalid/"}, False),
        ({"Sec-Fetch-Site": "same-site", "Origin": "http://testserver"}, False),
        ({"Sec-Fetch-Site": "same-origin"}, True),
        ({"Origin": "http://testserver"}, True),
        ({"Referer": "http://testserver/access"}, True),
        ({"Origin": "https://depot.example"}, True),
    ],
)
def test_a_change_by_cookie_must_show_that_it_comes_from_our_page(depot, visitor, headers, allowed):
    depot.configure(web={"public_url": "https://depot.example"})
    visitor.headers.clear()
    visitor.get(auth.sign_in_path(TOKEN))
    response = visitor.post("/access/tokens", data={"name": "new", "role": "viewer"}, headers=headers)
    assert response.status_code == (200 if allowed else 403)
    assert visitor.post("/sign-out", headers=headers).status_code == (303 if allowed else 403)


def test_another_site_cannot_sign_a_browser_in(visitor):
    headers = {"Sec-Fetch-Site": "cross-site"}
    assert visitor.post("/sign-in", data={"token": TOKEN}, headers=headers).status_code == 403


def test_the_cookie_is_secure_behind_a_proxy_that_ends_tls(depot, visitor):
    depot.configure(web={"public_url": "https://depot.example"})
    cookie = visitor.get(auth.sign_in_path(TOKEN), headers={"Host": "depot.example"}).headers["set-cookie"]
    assert cookie.startswith("__Host-") and "Secure" in cookie


def test_an_oversize_form_is_refused(visitor):
    assert visitor.post("/sign-in", files={"file": bytes(MAX_BODY_BYTES + 1)}).status_code == 413


def test_every_answer_carries_a_strict_content_security_policy(client):
    for path in ("/", "/nowhere", "/api/v1/alarms", "/static/js/live.js"):
        policy = client.get(path).headers["content-security-policy"]
        assert "default-src 'none'" in policy and "unsafe" not in policy
