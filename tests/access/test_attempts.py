import threading

import pytest

from locowatch.access import attempts, passwords
from locowatch.access.roles import Role
from locowatch.web.auth import sign_in_path
from tests.support.web import TOKEN, browser_on, sign_in, user_for


@pytest.fixture(autouse=True)
def people(depot, app):
    for name in ("ona", "jonas"):
        user_for(depot, name, Role.VIEWER)


@pytest.mark.parametrize("name", ["ona", "nobody"])
def test_five_wrong_passwords_mean_a_wait_whether_or_not_the_user_exists(depot, app, name):
    guesser = browser_on(app)
    assert [sign_in(guesser, name, "a guess") for _ in range(6)] == [401] * 5 + [429]
    assert sign_in(guesser, name.upper()) == 429
    assert sign_in(browser_on(app), "jonas") == sign_in(browser_on(app, "192.0.2.2"), "ona") == 303
    depot.now_ms += attempts.WINDOW_MS
    assert sign_in(guesser, name) == (303 if name == "ona" else 401)


def test_right_passwords_use_nothing_up(app):
    assert {sign_in(browser_on(app), "ona") for _ in range(7)} == {303}


def test_guessing_from_everywhere_shuts_out_no_browser_that_the_user_has_used(app):
    shared = browser_on(app)
    for name in ("ona", "jonas"):
        sign_in(shared, name)
        shared.post("/sign-out")
    for number in range(attempts.PER_NAME):
        assert sign_in(browser_on(app, f"198.51.100.{number}"), "ona", "a guess") == 401
    guesser = browser_on(app)
    for number in range(attempts.PER_ADDRESS):
        assert sign_in(guesser, f"name {number}", "a guess") == 401
    assert sign_in(browser_on(app, "203.0.113.1"), "ona") == sign_in(guesser, "jonas") == 429
    assert sign_in(shared, "ona") == sign_in(shared, "jonas") == 303
    assert [sign_in(shared, "ona", "a guess") for _ in range(6)] == [401] * 5 + [429]


def test_one_users_browser_gets_no_more_guesses_at_another(app):
    jonas = browser_on(app)
    sign_in(jonas, "jonas")
    for _ in range(5):
        sign_in(browser_on(app), "ona", "a guess")
    assert sign_in(jonas, "ona") == 429


def test_the_token_form_is_limited_and_the_link_still_works(app):
    browser = browser_on(app)
    answers = [browser.post("/sign-in", data={"token": "a guess"}) for _ in range(6)]
    assert (answers[-1].status_code, answers[-1].headers["retry-after"]) == (429, "900")
    assert browser.get(sign_in_path(TOKEN)).headers["location"] == "/"


def test_the_counters_are_bounded_and_an_ipv6_network_is_one_address():
    counted = attempts.Attempts()
    for number in range(attempts.MAX_COUNTERS):
        counted.charge(attempts.own_budget(str(number)) | attempts.own_budget("other", str(number)), 0)
    assert len(counted) == attempts.MAX_COUNTERS
    assert attempts.stranger_budgets("2001:db8::1", "x") == attempts.stranger_budgets("2001:db8::2", "x")
    assert attempts.stranger_budgets("::ffff:192.0.2.1", "x") == attempts.stranger_budgets("192.0.2.1", "x")


def test_a_crowd_is_turned_away_at_no_cost_to_its_attempts(app, monkeypatch):
    browser = browser_on(app)
    with monkeypatch.context() as crowded:
        crowded.setattr(passwords, "_admitted", threading.Semaphore(0))
        assert {sign_in(browser, "ona") for _ in range(6)} == {429}
    assert sign_in(browser, "ona") == 303
