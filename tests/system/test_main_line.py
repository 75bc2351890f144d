import re

from playwright.sync_api import expect

from locowatch.model.times import format_iso, parse_iso
from locowatch.web.auth import sign_in_path
from tests.support.browser import chromium, watched_page
from tests.support.needs import recording
from tests.support.processes import wait_for
from tests.support.system import TOKEN

FAULTS = {"SPN 609 FMI 9", "SPN 609 FMI 12", "SPN 980 FMI 9", "SPN 3216 FMI 20"}


def test_a_real_recording_reaches_the_console(system):
    agent = system.agent("u1", "--replay", recording("j1939/diesel_idle.mf4"))
    assert agent.wait() == 0, agent.output

    assert {alarm["code"] for alarm in system.items("/alarms")} == FAULTS
    end_ms = parse_iso(system.get("/locomotives/u1")["last_sample"])
    period = around(end_ms)
    speed = system.get("/locomotives/u1/series", signals="engine_speed_rpm", **period)["signals"][
        "engine_speed_rpm"
    ]
    assert 126 <= sum(speed["count"]) <= 129
    assert 646.5 <= min(speed["min"]) <= max(speed["max"]) <= 653.75
    if system.influx:
        wait_for(
            lambda: system.influx.query("SHOW DATABASES")[-1:] == [{"name": "locowatch"}], "the database"
        )
        query, count = "SELECT count(engine_speed_rpm) FROM samples", sum(speed["count"])
        wait_for(lambda: [row["count"] for row in system.influx.query(query)] == [count], "history")

    with chromium() as browser, watched_page(browser, system.url) as page:
        page.goto(sign_in_path(TOKEN))
        page.get_by_role("link", name="u1").first.click()
        for code in FAULTS:
            expect(page.get_by_text(code).first).to_be_visible()
        expect(page.locator("main")).to_contain_text(re.compile(r"Engine speed\s*6[45]\d"))
        expect(page.locator("canvas").first).to_be_visible()


def around(time_ms):
    return {"start": format_iso(time_ms - 600_000), "end": format_iso(time_ms + 600_000)}
