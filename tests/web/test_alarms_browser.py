import pytest
from playwright.sync_api import expect

from locowatch.jobs import freeze_frames
from locowatch.web.auth import sign_in_path
from tests.support.alarms import run_job
from tests.support.browser import PHONE, chromium, watched_page
from tests.support.web import TOKEN, app_for, serving


@pytest.fixture
def page(depot):
    with chromium() as browser, serving(app_for(depot)) as address, watched_page(browser, address) as page:
        page.goto(sign_in_path(TOKEN))
        yield page


def test_a_fitter_takes_an_alarm_from_the_queue_to_its_close(page, depot):
    def submit(summary, label, text, button):
        page.get_by_text(summary).click()
        page.get_by_label(label).fill(text)
        page.get_by_role("button", name=button, exact=True).click()
        expect(page.locator("#trail tbody tr").first).to_contain_text(text)

    page.goto("/alarms?severity=critical")
    worst = page.locator(".queue tbody tr").first
    worst.get_by_role("button", name="Acknowledge").click()
    expect(worst).to_contain_text("Acknowledged")
    assert page.url.endswith("?severity=critical")
    worst.get_by_role("link", name="Handle").click()
    expect(page.get_by_role("button", name="Acknowledge")).to_be_hidden()

    # The frame comes by a live update, which must leave a half-written comment alone.
    page.get_by_text("Write a comment").click()
    page.get_by_label("Comment").fill("<i>Radiator</i> is clogged")
    run_job(depot, freeze_frames)
    expect(page.locator("#frame .plot").first).to_have_attribute(
        "aria-label", "Coolant temperature: from 108.0 to 108.3 °C."
    )
    page.get_by_text("All other signals").click()
    expect(page.get_by_role("img", name="Engine hours")).to_be_visible()
    page.get_by_role("button", name="Add the comment").click()
    expect(page.locator("#trail")).to_contain_text("<i>Radiator</i> is clogged")

    page.set_viewport_size(PHONE)
    submit("Assign to somebody", "Person or team", "Night shift", "Assign")
    submit("Shelve for a time", "Reason for shelving", "Load test", "Shelve")
    expect(page.locator("#alarm")).to_contain_text("Shelved until 2026-03-02 22:00:00")
    submit(
        "Take the alarm out of service", "Reason for taking it out", "Sensor removed", "Take out of service"
    )
    page.get_by_role("button", name="Restore").click()
    page.get_by_role("button", name="Acknowledge").click()
    expect(page.locator("#state")).to_have_text("Acknowledged")
    submit("Close with the cause", "Cause found", "x" * 300, "Close")
    expect(page.locator("#state")).to_have_text("Closed")
    for path in (page.url, "/alarms?state=all", "/alarms/statistics"):
        page.goto(path)
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"], path
