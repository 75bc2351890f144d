"""Every route with every role, by token and by cookie. The routes are found, not listed."""

import re

from locowatch.access.roles import Role
from locowatch.web import auth, monitoring, subjects
from locowatch.web.app import openapi_document
from tests.support.web import app_for, browser_on, client_for, sign_in, token_for, user_for

OPEN = {"/healthz", "/metrics", "/sign-in", "/sign-out"}
VIEWERS_MAY_POST = {"/account"}


def role_of(dependant):
    stated = [role for each in dependant.dependencies if (role := role_of(each))]
    return max(
        [*stated, *([dependant.call.role] if isinstance(dependant.call, auth.Require) else [])], default=None
    )


ROUTES = [
    (method, prefix + route.path, role_of(route.dependant))
    for prefix, routers in (("/api/v1", subjects.API), ("", (*subjects.PAGES, monitoring.router)))
    for router in routers
    for route in router.routes
    for method in sorted(route.methods)
]
GUARDED = [route for route in ROUTES if route[1] not in OPEN]


def url_of(path, client):
    known = (
        {"unit_id": "hot", "alarm_id": client.get("/api/v1/alarms").json()["items"][0]["id"]}
        if "{" in path
        else {}
    )
    return re.sub(r"\{(\w+)[^}]*\}", lambda name: known.get(name[1], "1"), path)


def test_every_route_states_a_role_that_fits_what_it_does():
    published = {
        (method.upper(), path) for path, item in openapi_document()["paths"].items() for method in item
    }
    assert published <= {(method, re.sub(r":\w+\}", "}", path)) for method, path, _ in ROUTES}
    for method, path, role in GUARDED:
        assert role, path
        if method not in ("GET", "HEAD") and path not in VIEWERS_MAY_POST:
            assert role >= Role.TECHNICIAN, f"a viewer may {method} {path}"
        if path.startswith("/access"):
            assert role is Role.ADMINISTRATOR, path


def test_every_route_with_every_role(depot, client):
    app = app_for(depot)
    callers = [("nobody", 0, browser_on(app))]
    for role in Role:
        program, person = browser_on(app), browser_on(app)
        program.headers["Authorization"] = f"Bearer {token_for(depot, role)}"
        user_for(depot, f"a {role.word}", role)
        assert sign_in(person, f"a {role.word}") == 303
        callers += [(f"{role.word}'s token", role, program), (f"{role.word}'s cookie", role, person)]
    wrong = []
    for method, path, needed in GUARDED:
        url = url_of(path, client)
        for who, role, caller in callers:
            try:
                response = caller.request(method, url)
            except Exception as error:  # noqa: BLE001 - in process, what would be a 500 arrives as raised
                wrong.append(f"{method} {path} with {who}: {error!r}")
                continue
            status = response.status_code
            if status == 303 and response.headers["location"].startswith("/sign-in"):
                status = 401
            if not (
                status == (403 if role else 401)
                if role < needed
                else status < 500 and status not in (401, 403, 405)
            ):
                wrong.append(f"{method} {path} with {who}: {status}")
    assert not wrong, "\n".join(wrong)


def test_every_change_by_cookie_is_refused_unless_it_comes_from_our_page(depot, client):
    browser = client_for(depot, token=None)
    browser.get(auth.sign_in_path(client.app.state.backend.admin_token))
    changes = [(method, url_of(path, client)) for method, path, _ in ROUTES if method not in ("GET", "HEAD")]
    assert len(changes) > 10
    for method, url in changes:
        for headers in ({}, {"Origin": "http://testserver:81"}, {"Sec-Fetch-Site": "same-site"}):
            assert browser.request(method, url, headers=headers).status_code == 403, url
