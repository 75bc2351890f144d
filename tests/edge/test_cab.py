import socket

import httpx
import pytest
from click.testing import CliRunner
from playwright.sync_api import expect

from locowatch.cli.main import cli
from locowatch.edge.cab import password
from locowatch.edge.cab.server import serve_cab
from tests.support.browser import chromium, watched_page
from tests.support.onboard import Gateway
from tests.support.processes import free_port

PASSWORD = "žalgiris-1410"
CLEAR = {"number": 1, "by": "Ona", "password": PASSWORD}


@pytest.fixture(autouse=True)
def quick_hashes(monkeypatch):
    monkeypatch.setattr(password, "_ROUNDS", 10)


@pytest.fixture
def cab(tmp_path):
    hashed = CliRunner().invoke(cli, ["edge", "password"], input=f"{PASSWORD}\n").stdout.strip()
    port = free_port()
    with (
        Gateway(tmp_path, cab={"port": port, "password_hash": hashed}) as gateway,
        serve_cab(gateway.config.cab, gateway.agent.view),
        httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False) as gateway.http,
    ):
        gateway.run(3, ["<b>1</b>"], gps=True, engine_hours_h=50, speed_kmh=61, motor2_current_a=813)
        gateway.run(3, ["846"], engine_hours_h=51, speed_kmh=61)
        yield gateway


def test_clearing_needs_the_password_is_logged_and_erases_nothing(cab):
    assert cab.http.post("/clear", json=CLEAR | {"password": "guess"}).status_code == 403
    assert "still active" in cab.http.post("/clear", json=CLEAR | {"number": 2}).text
    assert "no entry 9" in cab.http.post("/clear", json=CLEAR | {"number": 9}).text
    assert cab.http.post("/clear", json=CLEAR).status_code == 200
    assert "already" in cab.http.post("/clear", json=CLEAR).text
    cab.restart()
    assert [
        (each.event, each.number, each.cleared_by, each.engine_hours) for each in cab.agent.faults.lines()
    ] == [
        ("fault", 1, "Ona", 50),
        ("fault", 2, None, 51),
        ("cleared", 1, "Ona", 51),
    ]


def test_attempts_are_limited_and_there_is_no_default_password():
    now = [0]
    gate = password.Gate(password.hash_password(PASSWORD), lambda: now[0])
    for _ in range(5):
        with pytest.raises(password.Refused, match="Wrong"):
            gate.check("guess")
    with pytest.raises(password.Refused, match="15 min"):
        gate.check(PASSWORD)
    now[0] = 900
    gate.check(PASSWORD)
    with pytest.raises(password.Refused, match="No password is set"):
        password.Gate(None).check("")
    assert "at least 8" in CliRunner().invoke(cli, ["edge", "password"], input="short\n").output


def test_foreign_and_malformed_requests_are_refused(cab):
    assert "default-src 'none'" in cab.http.get("/").headers["content-security-policy"]
    assert cab.http.get("/state", headers={"Host": "other.example"}).status_code == 421
    assert cab.http.get("/server.py").status_code == 404
    for request in ({"data": CLEAR}, {"json": CLEAR | {"by": " "}}, {"json": []}, {"json": "x" * 5000}):
        assert cab.http.post("/clear", **request).status_code == 400
    assert len(cab.http.get("/log").json()) == 2


def test_a_taken_port_does_not_stop_the_recording(tmp_path, caplog):
    with (
        socket.create_server(("127.0.0.1", 0)) as taken,
        Gateway(tmp_path, cab={"port": taken.getsockname()[1]}) as gateway,
    ):
        with serve_cab(gateway.config.cab, gateway.agent.view):
            gateway.run(5, gps=True)
        assert len(gateway.deliver().times) == 5
    assert "The cab page is off" in caplog.text


def test_the_page(cab):
    address = str(cab.http.base_url).rstrip("/")
    with chromium() as browser, watched_page(browser, address, ["403", "ERR_FAILED"]) as page:
        page.goto("/")
        expect(page.locator("#verdict")).to_have_text("Run only to the depot")
        expect(page.locator(".motor b")).to_have_text(["–", "813", "–", "–", "–", "–"])
        expect(page.locator("#alarms li").first).to_be_visible()
        expect(page.locator(".stale")).to_have_count(0)
        cab.run(20, ["846"], speed_kmh=61)
        expect(page.locator(".stale b")).to_have_text(["813"])
        page.get_by_role("button", name="Fault log").click()
        expect(page.get_by_role("cell", name="<b>1</b>", exact=True)).to_be_visible()
        page.get_by_role("button", name="Clear", exact=True).click()
        page.get_by_label("Your name").fill("Ona")
        for attempt, result in (("guess", "Wrong password."), (PASSWORD, "Entry 1 cleared by Ona")):
            page.get_by_label("Password").fill(attempt)
            page.get_by_role("button", name="Clear entry").click()
            expect(page.get_by_text(result)).to_be_visible()
        page.route("**/state", lambda route: route.abort())
        expect(page.locator("#verdict")).to_have_text("Display not updating")
