import re

import pytest

from locowatch.access import sessions, tokens, users
from locowatch.access.roles import Role
from locowatch.model.times import DAY_MS
from locowatch.store.tables import access as tables
from locowatch.web.auth import sign_in_path
from tests.support.web import PASSWORD, TOKEN, app_for, browser_on, client_for, sign_in, token_for, user_for

NEW = "some other plain words"


def is_in(browser):
    return browser.get("/api/v1/alarms").status_code == 200


def copy_of(browser, app=None):
    copy = browser_on(app or browser.app)
    copy.cookies.update(browser.cookies)
    return copy


@pytest.fixture
def ona(depot, app):
    user_for(depot, "Ona Žukė", Role.TECHNICIAN)
    browser = browser_on(app)
    assert sign_in(browser, " ONA  z\u030cukė") == 303
    return browser


@pytest.fixture
def admin(app):
    browser = browser_on(app)
    browser.get(sign_in_path(TOKEN))
    return browser


def test_nobody_has_a_password_to_begin_with(app):
    for name in ("admin", "administrator", "\0"):
        assert sign_in(browser_on(app), name, "admin") == 401


def test_a_session_survives_a_restart_and_signing_out_ends_its_copies_too(depot, ona):
    copy = copy_of(ona, app_for(depot))
    assert is_in(copy)
    ona.post("/sign-out")
    assert not is_in(copy)


def test_signing_in_again_ends_the_browsers_earlier_session(ona):
    copy = copy_of(ona)
    sign_in(ona, "Ona Žukė")
    assert is_in(ona) and not is_in(copy)


@pytest.mark.parametrize("deed", ["password", "remove"])
def test_an_administrator_ends_a_users_sessions(depot, ona, admin, deed):
    assert admin.post(f"/access/users/{deed}", data={"name": "Ona Žukė", "password": NEW}).status_code == 303
    if deed == "remove":
        users.add_user(depot.ledger, "Ona Žukė", Role.VIEWER, NEW, 0)
    assert not is_in(ona)
    assert (sign_in(ona, "Ona Žukė"), sign_in(ona, "Ona Žukė", NEW)) == (401, 303)


def test_a_new_role_holds_at_once(ona, admin):
    assert ona.get("/access").status_code == 403
    admin.post("/access/users/role", data={"name": "Ona Žukė", "role": "administrator"})
    assert ona.get("/access").status_code == 200


def test_changing_ones_password_needs_the_old_and_signs_the_other_browsers_out(app, ona):
    other, copy = browser_on(app), copy_of(ona)
    sign_in(other, "Ona Žukė")
    form = {"current": PASSWORD, "password": NEW, "again": NEW}
    for mistake, told in [
        ({"current": NEW}, "not your current"),
        ({"again": PASSWORD}, "differ"),
        ({"password": "short", "again": "short"}, "12 to 256"),
    ]:
        assert told in ona.post("/account", data=form | mistake).text
    assert is_in(other)
    assert ona.post("/account", data=form).status_code == 303
    assert [is_in(each) for each in (ona, other, copy)] == [True, False, False]


def test_a_password_changed_while_it_is_checked_starts_no_session(depot, ona):
    (user,) = depot.rows(tables.users)
    users.set_password(depot.ledger, user.name, NEW)
    assert sessions.Sessions(depot.ledger, TOKEN, 0).start_as_user(user.name, user.password_hash) is None


def test_changing_the_servers_token_ends_its_sessions_but_no_users(depot, ona, admin):
    changed = app_for(depot, admin_token="another-token")
    assert is_in(copy_of(ona, changed)) and not is_in(copy_of(admin, changed))


def test_only_a_viewers_session_lasts_while_it_is_used(depot, app, ona, admin):
    wall = browser_on(app)
    wall.get("/sign-in", params={"key": token_for(depot, Role.VIEWER)})
    for month in range(1, 20):
        depot.now_ms += 29 * DAY_MS
        assert f"Max-Age={30 * 86400}" in wall.get("/").headers["set-cookie"]
        assert is_in(ona) == is_in(admin) == (month == 1)
    depot.now_ms += sessions.SESSION_MS
    assert not is_in(wall)


def test_a_link_takes_no_token_that_can_change_things(depot, app):
    browser = browser_on(app)
    for key in (token_for(depot, Role.TECHNICIAN), TOKEN):
        browser.get("/sign-in", params={"key": key})
        assert not is_in(browser)


def test_a_token_is_shown_once_and_revoking_it_ends_its_sessions(depot, app, admin):
    page = admin.post("/access/tokens", data={"name": "Planning", "role": "technician"}).text
    token = re.search(r"lw1_[\w-]+", page)[0]
    program, browser = client_for(depot, token), browser_on(app)
    browser.post("/sign-in", data={"token": token})
    assert is_in(program) and "Planning (token)" in browser.get("/account").text
    listed = admin.get("/access").text
    assert token not in listed and "Used about" in listed
    admin.post("/access/tokens/revoke", data={"name": "planning"})
    tokens.add_token(depot.ledger, "Planning", Role.VIEWER, "a test", 0)
    assert not is_in(program) and not is_in(browser)


def test_the_ledger_holds_no_secret(depot, ona):
    secrets = [PASSWORD, token_for(depot, Role.VIEWER), ona.cookies["locowatch"]]
    stored = str([depot.rows(table) for table in (tables.users, tables.api_tokens, tables.sessions)])
    assert "$argon2id$" in stored and not any(secret in stored for secret in secrets)


def test_sessions_do_not_pile_up(depot, monkeypatch):
    monkeypatch.setattr(sessions, "MAX_PER_HOLDER", 3)
    secrets = [sessions.Sessions(depot.ledger, TOKEN, now_ms).start_as_owner() for now_ms in range(5)]
    live = [bool(sessions.Sessions(depot.ledger, TOKEN, 5).resume(each)) for each in secrets]
    assert live == [False, False, True, True, True]
    sessions.Sessions(depot.ledger, TOKEN, 2 * sessions.SESSION_MS).start_as_owner()
    assert len(depot.rows(tables.sessions)) == 1


@pytest.mark.parametrize(
    "name", ["ona žukė", "Administrator", "x (Token)", " ", "a\u202eb", "a\0b", "x" * 61]
)
def test_a_name_that_could_pass_for_another_is_refused(depot, ona, admin, name):
    response = admin.post("/access/users", data={"name": name, "role": "viewer", "password": NEW})
    assert (response.status_code, len(depot.rows(tables.users))) == (422, 1)
    assert NEW not in response.text
