import pytest
from fastapi import FastAPI
from fastapi.responses import HTMLResponse
from playwright.sync_api import expect

from locowatch.store.tables.access import api_tokens
from locowatch.web.auth import sign_in_path
from tests.support.browser import PHONE, chromium, watched_page
from tests.support.web import PASSWORD, TOKEN, app_for, serving

NAME = "=<b>Ona</b> \"Ž\" & 'co'"


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def address(depot):
    with serving(app_for(depot)) as address:
        yield address


def test_an_administrator_adds_a_user_and_a_wall_screen(browser, address):
    with watched_page(browser, address, viewport=PHONE) as admin, watched_page(browser, address) as other:
        admin.goto(sign_in_path(TOKEN) + "&next=/access")
        form = admin.get_by_role("form", name="Add a user")
        form.get_by_label("Name").fill(NAME)
        form.get_by_label("Password").fill(PASSWORD)
        form.get_by_role("button").click()
        expect(admin.get_by_role("rowheader")).to_have_text(NAME)

        other.goto("/account")
        other.get_by_label("Name").fill(NAME)
        other.get_by_label("Password").fill(PASSWORD)
        other.keyboard.press("Enter")
        expect(other.locator("h1")).to_have_text(NAME)
        other.get_by_label("Current password").fill(PASSWORD)
        other.get_by_label("New password").fill(PASSWORD + "!")
        other.get_by_label("The same again").fill(PASSWORD + "!")
        other.keyboard.press("Enter")
        expect(other.get_by_text("Your password is changed")).to_be_visible()

        admin.get_by_text("Change or remove").click()
        admin.get_by_role("button", name="Remove the user").click()
        expect(other.get_by_role("heading", name="Sign in")).to_be_visible()

        form = admin.get_by_role("form", name="Make a token")
        form.get_by_label("Name").fill("Wall")
        form.get_by_role("button").click()
        # A live update would take the token away before it is copied, so a form's answer has none.
        expect(admin.locator("#secret")).to_be_visible()
        admin.wait_for_timeout(4000)
        assert admin.locator("#secret").is_visible()
        other.goto(admin.locator("#wall-link").inner_text())
        assert other.url == f"{address}/"
        assert admin.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


def test_a_page_on_another_port_cannot_use_the_session(browser, address, depot):
    """Another port is the same site, so the browser does send the cookie."""
    neighbour = FastAPI()
    neighbour.get("/")(
        lambda: HTMLResponse(
            f'<form method="post" action="{address}/access/tokens"><input name="name" value="planted">'
            '<input name="role" value="administrator"><button>Go</button></form>'
        )
    )
    send = """() => fetch(document.forms[0].action, {method: "POST", mode: "no-cors", credentials: "include",
        body: new FormData(document.forms[0])}).catch(() => null)"""
    with serving(neighbour) as elsewhere, browser.new_context() as context:
        page = context.new_page()
        page.goto(address + sign_in_path(TOKEN))
        page.goto(elsewhere)
        page.evaluate(send)
        with page.expect_response(f"{address}/access/tokens") as answer:
            page.get_by_role("button").click()
        assert answer.value.status == 403
        assert "locowatch" in answer.value.request.all_headers()["cookie"]
    assert depot.rows(api_tokens) == []
