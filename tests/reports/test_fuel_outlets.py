"""The same reports by command, API, page and mail."""

import csv
import io
import json

import openpyxl
import pytest
from click.testing import CliRunner

from locowatch.cli.fuel import command
from locowatch.jobs.fuel_report import JOB
from locowatch.model.errors import InputError
from locowatch.model.times import parse_iso
from locowatch.store.schema import periods
from locowatch.store.tables.notifications import notices
from locowatch.web import auth
from tests.support.browser import PHONE, chromium, watched_page
from tests.support.depot import LocalDepot
from tests.support.fuel import put_day, put_event
from tests.support.web import TOKEN, app_for, client_for, serving

NAME = "=1+1 <b>x</b>"
CONFIG = {
    "depots": [{"id": "north"}, {"id": "south"}],
    "units": [{"id": "u1", "class": "cme3m", "name": NAME}, {"id": "u2", "class": "2m62m", "depot": "south"}],
    "fuel": {"price_per_l": 1.5, "mail_on_day": 2},
}
SLIPS = b"unit,time,litres,place\nu1,2026-03-02 10:00,600,=cmd <b>x</b>\n"
TRIPS = b"unit,departure,arrival,mass\nu1,2026-03-02 10:00,2026-03-02 11:00,600\n"


@pytest.fixture
def depot(tmp_path):
    with LocalDepot(tmp_path, parse_iso("2026-03-20T00:00Z"), **CONFIG) as depot:
        put_day(depot, "u1", "2026-03-02", 240, refuelled_ml=500_000, opening_ml=100_000, closing_ml=360_000)
        put_event(depot, "u1", "refuel", "2026-03-02T10:00Z", 10, 500, latitude_deg=54.1, longitude_deg=25.2)
        put_event(depot, "u1", "idle", "2026-03-02T12:00Z", 120, 12)
        put_event(depot, "u1", "stop", "2026-03-02T15:00Z", 5, speed_kmh=50)
        yield depot


def test_the_api_gives_json_csv_and_xlsx(depot):
    client = client_for(depot)
    assert client.post("/api/v1/fuel/slips", files={"file": ("s.csv", SLIPS)}).json()["new"] == 1
    assert client.get("/api/v1/fuel/report").json()["total"]["cost"] == 360
    assert client.get("/api/v1/fuel/slips").json()["items"][0]["missing_l"] == 100
    assert client.get("/api/v1/fuel/comparison?baseline=20&unit=u1").json()["saving_pct"] == 50
    assert client.get("/api/v1/locomotives/u1/fuel/events?kind=idle").json()["items"][0]["lost_l"] == 10
    rows = list(
        csv.DictReader(io.StringIO(client.get("/api/v1/fuel/report?format=csv").content.decode("utf-8-sig")))
    )
    assert [(row["Name"], row["Burnt, l"]) for row in rows] == [
        (f"'{NAME}", "240"),
        ("u2", ""),
        ("Total", "240"),
    ]
    book = openpyxl.load_workbook(io.BytesIO(client.get("/api/v1/fuel/report?format=xlsx").content))
    assert book.sheetnames == ["By unit", "By class", "By depot", "By fleet and day", "Waste", "Slips"]
    assert not any(cell.data_type == "f" for page in book for row in page for cell in row)
    for path in ("fuel/waste?", "fuel/trips?", "fuel/comparison?baseline=2&", "locomotives/u1/fuel/events?"):
        assert client.get(f"/api/v1/{path}format=xlsx").content.startswith(b"PK")


@pytest.mark.parametrize(
    "query", ["period=soon", "unit=u9", "class=x", "depot=x", "by=x", "period=2026..2025"]
)
def test_a_bad_choice_is_refused(depot, query):
    assert client_for(depot).get(f"/api/v1/fuel/report?{query}").status_code == 422


def test_the_pages_show_text_as_text(depot):
    client = client_for(depot)
    assert "See the result" in client.post("/fuel/slips", files={"file": ("s.csv", SLIPS)}).text
    assert "See the result" in client.post("/fuel/trips", files={"file": ("t.csv", TRIPS)}).text
    pages = ("", "/waste", "/slips", "/trips", "/comparison?baseline=20&unit=u1", "/units/u1?events=idle")
    for path in (
        *pages,
        "/units/u1",
        "/units/u1?events=stop",
        "/units/u2",
        "?by=class",
        "?by=fleet",
        "/comparison",
    ):
        page = client.get(f"/fuel{path}")
        assert (page.status_code, "<b>" in page.text, "&amp;lt;" in page.text) == (200, False, False), path
    assert "The newest figures are from 2026-03" in client.get("/fuel?period=2025").text
    assert "same days" in client.get("/fuel/comparison?before=2026").text
    assert "Nothing was imported" in client.post("/fuel/slips", files={"file": ("s.csv", b"")}).text
    chosen = client.get("/fuel/choose?page=/waste&period_first=2026-03-01&period_last=2026-03-09&unit=")
    assert chosen.headers["location"] == "/fuel/waste?period=2026-03-01..2026-03-09"


def test_a_viewer_may_not_import(depot):
    client = client_for(depot)
    client.app.dependency_overrides[auth.identify] = lambda: auth.Principal("guest", auth.Role.VIEWER)
    assert 'type="file"' not in client.get("/fuel/slips").text
    for path in ("/fuel/slips", "/api/v1/fuel/slips"):
        assert client.post(path, files={"file": ("s.csv", SLIPS)}).status_code == 403


def test_the_commands(depot, tmp_path):
    def run(*words):
        given = [*map(str, words), "-c", str(depot.config_path)]
        return CliRunner().invoke(command, given, catch_exceptions=False).stdout

    march = ("--period", "2026-03")
    (tmp_path / "s.csv").write_bytes(SLIPS)
    assert run("import", "slips", tmp_path / "s.csv").startswith("1 new")
    assert "Short delivery" in run("slips", *march)
    assert run("forget", "s.csv") == "Rows removed: 1.\n"
    assert "No slip" in run("slips", *march)
    assert json.loads(run("report", *march, "--json"))["total"]["burnt_l"] == 240
    assert "Blank figures: No train mass" not in run("report", *march, "--unit", "u1")
    assert "No tank level was measured" in " ".join(run("report", *march).split())
    assert "In all: 240.0 l for traction; 642 kg of CO2." in run("report", *march)
    assert "Long idling" in run("waste", *march)
    assert "Nothing to list" in run("trips", *march)
    assert "50.0 % less fuel" in run("compare", *march, "--baseline", 20)
    run("report", *march, "-o", tmp_path / "r.xlsx")
    assert openpyxl.load_workbook(tmp_path / "r.xlsx").active["A4"].value == NAME
    with pytest.raises(InputError, match="cannot be written"):
        run("report", "-o", tmp_path / "missing" / "r.csv")


def test_the_month_is_mailed_once_when_it_is_due(depot):
    def posted_by(time):
        depot.now_ms = parse_iso(time)
        step = JOB.make(depot.job_context)
        while step():
            pass
        return depot.rows(notices)

    assert posted_by("2026-04-02T06:00Z") == []
    fleet, north, south = posted = posted_by("2026-04-05T00:00Z")
    assert posted_by("2026-04-30T00:00Z") == posted
    assert (fleet.kind, fleet.depot, north.depot) == ("fuel_report", None, "north")
    assert ("Burnt: 240 l" in north.text, south.text) == (True, "No burn was measured in this month.")
    assert "2026-03" in openpyxl.load_workbook(io.BytesIO(fleet.attachment)).active["A1"].value


def test_in_a_browser_a_report_stands_still_fits_a_phone_and_prints_without_controls(depot):
    with (
        serving(app_for(depot)) as address,
        chromium() as browser,
        watched_page(browser, address, viewport=PHONE) as page,
    ):
        page.goto(auth.sign_in_path(TOKEN) + "&next=/fuel")
        page.fill("[name=period_last]", "2026-03-02")
        page.get_by_role("button", name="Show").click()
        page.wait_for_url("**/fuel?period=2026-03-01..2026-03-02")
        assert page.locator("svg.bars rect").count() == 2
        assert page.locator("script[src$='live.js'], #clock").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
        page.emulate_media(media="print")
        assert (page.locator("form:visible").count(), page.locator(".account").is_visible()) == (0, True)
        assert not page.locator(".method ul").is_visible()
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        assert page.locator(".method ul").is_visible()


def test_days_without_data_share_a_row_and_a_refuel_names_its_place(depot):
    place = {"name": "Yard", "latitude_deg": 54.1, "longitude_deg": 25.2}
    depot.configure(**CONFIG, map={"places": [place]})
    page = client_for(depot).get("/fuel/units/u1").text
    assert "2026-03-03 – 2026-03-20" in page
    assert ">Yard</td>" in page
    assert "/locomotives/u1#start=2026-03-02T09:00:00Z&amp;end=2026-03-02T11:10:00Z&amp;signals=fuel" in page


def test_a_mix_of_duties_is_judged_per_kwh_where_that_was_measured(depot):
    client = client_for(depot)
    assert client.get("/api/v1/fuel/report").json()["total"]["measure"] == "l_per_h"
    put_day(depot, "u2", "2026-03-03", 240, generator_wh=900_000, band3_wh=900_000, band3_ml=240_000)
    assert client.get("/api/v1/fuel/report").json()["total"]["measure"] == "g_per_kwh"


def test_the_account_says_while_late_data_is_being_worked_in(depot):
    waiting = {"unit": "u2", "start_ms": parse_iso("2026-03-05"), "stale_ms": 1, "samples": 0, "revision": 0}
    with depot.ledger.write() as tx:
        tx.execute(periods.insert(), waiting | {"rules": "", "profile": {}, "state": b""})
    client = client_for(depot)
    warning = client.get("/api/v1/fuel/report").json()["warning"]
    assert warning.endswith("will change for u2.")
    assert warning in client.get("/fuel").text
    depot.now_ms = parse_iso("2026-04-05")
    JOB.make(depot.job_context)()
    assert depot.rows(notices)[0].text.endswith(warning)
    for other in ("unit=u1", "period=2026-03-01..2026-03-04"):
        assert client.get(f"/api/v1/fuel/report?{other}").json()["warning"] is None
