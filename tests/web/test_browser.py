import re
from contextlib import ExitStack

import numpy as np
import pytest
from playwright.sync_api import expect

from locowatch.model.batch import ActiveCode, Batch, CodeReport
from locowatch.web.auth import Role, sign_in_path
from tests.support.browser import PHONE, chromium, watched_page
from tests.support.web import PASSWORD, TOKEN, app_for, serving, user_for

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

# Texts below the contrast of 4.5 to 1 that WCAG asks for at level AA.
FAINT_TEXTS = """() => {
  const channels = (colour) => colour.match(/[\\d.]+/g).map(Number);
  const linear = (value) => (value <= 0.04045 ? value / 12.92 : ((value + 0.055) / 1.055) ** 2.4);
  const luminance = (colour) =>
    [0.2126, 0.7152, 0.0722].reduce((sum, part, at) => sum + part * linear(channels(colour)[at] / 255), 0.05);
  const behind = (element) => {
    const colour = getComputedStyle(element).backgroundColor;
    return channels(colour)[3] === 0 ? behind(element.parentElement) : colour;
  };
  return [...document.body.querySelectorAll("*")]
    .filter((each) => [...each.childNodes].some((node) => node.nodeValue?.trim()))
    .filter((each) => {
      const ratio = luminance(getComputedStyle(each).color) / luminance(behind(each));
      return Math.max(ratio, 1 / ratio) < 4.5;
    })
    .map((each) => each.textContent);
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


def test_a_fitter_finds_the_fault_acknowledges_it_and_downloads_a_fuel_report(page, depot):
    name = depot.site.fleet.units["hot"].name
    user_for(depot, "ona", Role.TECHNICIAN)
    assert "key" not in page.url
    page.get_by_role("button", name="Sign out").click()
    page.get_by_label("Name").fill("ona")
    page.get_by_label("Password").fill(PASSWORD)
    page.keyboard.press("Enter")
    expect(page.get_by_role("link", name="ona", exact=True)).to_have_attribute("href", "/account")

    worst = page.locator(".board tbody tr").first
    expect(worst).to_contain_text("Stop")
    worst.get_by_role("link", name=name, exact=True).click()
    expect(page.locator("h1")).to_have_text(name)
    expect(page.get_by_role("img", name="Coolant temperature: from 108.0 to 112.0 °C.")).to_be_visible()
    expect(page.get_by_role("list", name="Alarms in this period")).to_contain_text("03-02 13:50")
    page.locator("#unit-alarms .lead").click()
    expect(page.locator("main")).to_contain_text(re.compile("Evidence.*108.*What to do", re.DOTALL))
    expect(page.locator("main img")).to_have_count(0)
    page.get_by_role("button", name="Acknowledge").click()
    expect(page.locator("#trail")).to_contain_text("ona")

    page.get_by_role("navigation", name="Sections").get_by_role("link", name="Fuel").click()
    with page.expect_download() as download:
        page.get_by_role("link", name="CSV").click()
    assert "A well one" in download.value.path().read_text("utf-8-sig")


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
    for path in ("/", "/alarms", alarm, "/locomotives/hot", "/map", "/system"):
        page.goto(path)
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"], path
        expect(page.locator("html")).to_have_css("color-scheme", "dark")


def test_a_drag_zooms_to_finer_data_and_back_undoes_it(page):
    page.goto("/locomotives/well")
    caption = page.locator("[data-caption]")
    expect(caption).to_contain_text("13:50:00 to 2026-03-02 14:00:00")
    area = page.locator(".u-over").first
    width = area.bounding_box()["width"]
    area.hover(position={"x": 0.1 * width, "y": 40})
    page.mouse.down()
    area.hover(position={"x": 0.2 * width, "y": 40})
    with page.expect_response(re.compile("/series.*start=2026-03-02T11%3A5[01]")) as answer:
        page.mouse.up()
    assert answer.value.json()["step_ms"] < 1000
    expect(caption).to_contain_text(re.compile(r"to 2026-03-02 13:5[12]"))
    page.go_back()
    expect(caption).to_contain_text("13:50:00 to 2026-03-02 14:00:00")


def test_a_typed_period_is_in_the_depots_time_and_the_export_follows_the_view(page):
    page.goto("/locomotives/well")
    page.get_by_text("Period, signals and export").press("Enter")
    page.get_by_role("checkbox", name="Fuel level").press("Space")
    expect(page.locator(".chart")).to_have_count(1)
    page.get_by_label("From", exact=True).fill("2026-03-02T13:51")
    page.get_by_label("To", exact=True).fill("2026-03-02T13:52")
    page.keyboard.press("Enter")
    expect(page.locator("[data-caption]")).to_contain_text("13:51:00 to 2026-03-02 13:52:00")
    page.get_by_role("button", name="Zoom in").press("Enter")
    expect(page.locator("[data-caption]")).to_contain_text("13:51:15 to 2026-03-02 13:51:45")
    with page.expect_download() as download:
        page.get_by_role("link", name="Download CSV").press("Enter")
    lines = download.value.path().read_text().splitlines()
    assert lines[:2] == ["time,unit,fuel_level_l", "2026-03-02T11:51:15.000Z,well,1000"]
    assert len(lines) == 31


def test_a_filter_set_by_keyboard_survives_a_live_update(page, depot):
    page.keyboard.press("Tab")
    expect(page.get_by_role("link", name="Skip to the content")).to_be_focused()
    for key in ("Enter", "Tab", "G", "Tab", "Enter"):
        page.keyboard.press(key)
    expect(page.locator(".board tbody tr")).to_have_count(1)
    depot.now_ms += 60_000
    expect(page.locator("#clock")).to_contain_text("14:01")
    expect(page.locator(".board .lead")).to_have_text(["log"])


def test_the_wall_turns_pages_until_every_unit_with_an_alarm_has_been_seen(page):
    page.clock.install()
    page.set_viewport_size({"width": 700, "height": 400})
    page.goto("/?wall=1")
    expect(page.get_by_role("navigation")).to_have_count(0)
    expect(page.locator("[data-paging]")).to_have_text("Page 1 of 2. 3 more, with no alarm.")
    expect(page.locator("#unit-fan")).not_to_be_in_viewport()
    page.clock.fast_forward(10_000)
    expect(page.locator("#unit-fan")).to_be_in_viewport(ratio=0.95)
    page.keyboard.press("Escape")
    expect(page.locator(".board")).to_be_visible()


def test_the_map_draws_pins_and_tracks_and_keeps_names_as_text(page, depot):
    times = depot.now_ms + 1000 * np.arange(60)
    depot.add(
        Batch.from_columns(times, {"latitude_deg": 55 + np.arange(60) / 1000, "longitude_deg": 24}), "hot"
    )
    place = {"name": "<i>Mill</i>", "latitude_deg": 55.02, "longitude_deg": 24}
    depot.configure(units=[{"id": "hot", "class": "cme3m", "name": "<img src=x>"}], map={"places": [place]})
    page.goto("/map")
    expect(page.locator(".town")).to_have_text(place["name"])
    expect(page.locator(".pin")).to_have_text("<img src=x>")
    expect(page.locator("#map")).to_contain_text("24° E")
    page.locator("#map-units .lead").press("Enter")
    expect(page.locator(".track.chosen")).to_have_attribute("d", re.compile(r"M[\d ]+L"))
    expect(page.locator("main img")).to_have_count(0)


def test_the_map_takes_tiles_from_the_url_in_the_config(browser, depot):
    with serving(app_for(depot)) as address, watched_page(browser, address) as page:
        tiles = address + "/static/logo.svg?{z}/{x}/{y}"
        depot.configure(map={"tile_url": tiles, "attribution": "<b>Surveyors</b>"})
        page.goto(sign_in_path(TOKEN))
        page.goto("/map")
        expect(page.locator(".leaflet-tile-loaded").first).to_be_visible()
        expect(page.locator(".leaflet-control-attribution")).to_have_text("<b>Surveyors</b>")


@pytest.mark.parametrize("theme", ["light", "dark"])
def test_all_text_stands_out_from_its_background(page, theme):
    page.emulate_media(color_scheme=theme)
    for path in ("/", "/?wall=1", "/locomotives/hot", "/alarms", "/system"):
        page.goto(path)
        assert page.evaluate(FAINT_TEXTS) == [], path
