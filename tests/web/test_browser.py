import re
from contextlib import ExitStack

import pytest
from playwright.sync_api import expect

from locowatch.model.batch import ActiveCode, Batch, CodeReport
from locowatch.web.auth import sign_in_path
from tests.support.browser import PHONE, chromium, watched_page
from tests.support.web import TOKEN, app_for, serving

# Whether each tenth of a chart's width has some of its line in it.
INKED_TENTHS = """(plot) => {
  const canvas = plot.querySelector("canvas"), over = plot.querySelector(".u-over");
  const width = Math.floor(over.offsetWidth / 10);
  return [...Array(10).keys()].map((tenth) => {
    const area = [over.offsetLeft + tenth * width, over.offsetTop, width, over.offsetHeight - 2];
    const { data } = canvas.getContext("2d").getImageData(...area);
    return data.some((red, at) => at % 4 === 0 && data[at + 3] > 100 && data[at + 2] - red > 50) ? "#" : ".";
  }).join("");
}"""


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser, depot):
    with (
        serving(app_for(depot)) as address,
        watched_page(browser, address, timezone_id="America/Lima") as page,
    ):
        page.goto(sign_in_path(TOKEN))
        yield page


def test_a_fitter_signs_in_finds_the_fault_and_reads_the_evidence(page, depot):
    name = depot.site.fleet.units["hot"].name
    assert "key" not in page.url
    page.get_by_role("button", name="Sign out").click()
    page.get_by_label("Token").fill(TOKEN)
    page.keyboard.press("Enter")

    worst = page.locator(".board tbody tr").first
    expect(worst).to_contain_text("Stop")
    worst.get_by_role("link", name=name, exact=True).click()
    expect(page.locator("h1")).to_have_text(name)
    expect(page.get_by_role("img", name="Coolant temperature: from 108.0 to 112.0 °C.")).to_be_visible()
    page.locator("#unit-alarms .lead").click()
    expect(page.locator("main")).to_contain_text(re.compile("Evidence.*108.*What to do", re.DOTALL))
    expect(page.locator("main img")).to_have_count(0)


def test_an_old_short_log_fills_its_chart_in_the_depots_time(page):
    page.goto("/locomotives/log")
    expect(page.locator("[data-caption]")).to_contain_text("2019-06-08 16:20:00 to 2019-06-08 16:21:59")
    assert page.locator(".plot").evaluate(INKED_TENTHS) == "##########"


def test_a_gap_stays_open_and_the_range_can_be_changed(page):
    page.goto("/locomotives/well")
    chart = page.get_by_role("img", name="Engine speed")
    expect(chart).to_be_visible()
    assert chart.evaluate(INKED_TENTHS) == "####..####"
    chart.hover(position={"x": 70, "y": 50})
    expect(page.locator("figcaption").first).to_contain_text("900 rpm")
    page.get_by_role("button", name="24 h").click()
    expect(page.locator("[data-caption]")).to_contain_text("2026-03-01 14:00:00 to")


def test_a_first_sample_brings_values_and_charts_without_a_reload(page, depot):
    page.goto("/locomotives/unheard")
    depot.add(Batch.from_columns([depot.now_ms - 1000], {"oil_pressure_kpa": 385}), "unheard")
    expect(page.locator("[data-signal=oil_pressure_kpa]")).to_have_text("385 kPa")
    expect(page.get_by_role("img", name="Oil pressure: from 385")).to_be_visible()


def test_the_board_reorders_live_and_keeps_the_focus(page, depot):
    link = page.get_by_role("link", name="A well one")
    link.focus()
    times = [depot.now_ms + 1000 * second for second in range(30)]
    report = CodeReport(times[0], "j1939:0", (ActiveCode("SPN 100 FMI 1", lamp="red"),))
    depot.add(Batch.from_columns(times, {"speed_kmh": 0}, [report]), "well")
    expect(page.locator(".board tbody tr").nth(1)).to_contain_text(re.compile(r"Stop\s+A well one"))
    expect(page.locator(".board tbody tr")).to_have_count(5)
    expect(link).to_be_focused()


def test_the_console_says_when_it_has_lost_the_server_and_recovers(browser, depot):
    with ExitStack() as server:
        address = server.enter_context(serving(app_for(depot)))
        with watched_page(browser, address, expected_errors=["net::ERR_"]) as page:
            page.goto(sign_in_path(TOKEN))
            server.close()
            expect(page.get_by_role("alert")).to_contain_text("No answer from the server")
            server.enter_context(serving(app_for(depot), int(address.rpartition(":")[2])))
            expect(page.get_by_role("alert")).to_be_hidden()
            page.context.clear_cookies()
            expect(page.get_by_label("Token")).to_be_visible()


def test_no_page_is_wider_than_a_phone_and_the_theme_is_remembered(page):
    page.set_viewport_size(PHONE)
    page.get_by_role("button", name="Switch between light and dark").click()
    alarm = page.locator(".board .wide a").first.get_attribute("href")
    for path in ("/", "/alarms", alarm, "/locomotives/hot"):
        page.goto(path)
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"], path
        expect(page.locator("html")).to_have_css("color-scheme", "dark")
