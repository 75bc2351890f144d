import random
import re

import pytest
from playwright.sync_api import expect

from locowatch.web.auth import sign_in_path
from tests.support.browser import PHONE, chromium, watched_page
from tests.support.depot import LocalDepot
from tests.support.traction import pulling
from tests.support.web import TOKEN, app_for, client_for, serving

PAGES = {topic: f"/traction/{topic}" for topic in ("rating", "stall", "demand")} | {"effort": "/traction"}
EXTREMES = {
    "mass_t": [0, 1e-300, 4000, 50_000],
    "gradient_permille": [0, 1e-300, 100],
    "speed_kmh": [1, 33.33, 90],
    "risk_pct": [0.001, 49.9999999, 50],
    "cap_t": [0, 1e-300, 50_000],
    "acceleration_ms2": [0, 1e-320, 2],
    "auxiliary_kw": [0, 5000],
    "sections": [1, 8],
    "adhesion": ["dry", "poor", "none-at-speed"],
}


@pytest.fixture(scope="module")
def depot(tmp_path_factory):
    units = [
        {"id": "u1", "class": "tep70m", "name": "<b>Weak</b>"},
        {"id": "new", "class": "2m62m"},
        {"id": "truck", "class": "generic"},
    ]
    adhesion = {"none-at-speed": {"a": 0.1, "e": 0.01, "source": "a test"}}
    with LocalDepot(tmp_path_factory.mktemp("depot"), units=units, traction={"adhesion": adhesion}) as depot:
        depot.add(pulling(2040, 29))
        yield depot


@pytest.fixture(scope="module")
def client(depot):
    return client_for(depot)


@pytest.mark.parametrize("topic", PAGES)
def test_each_page_shows_a_result_with_no_set_up(client, depot, topic):
    page = client.get(PAGES[topic])
    assert page.status_code == 200
    assert "&lt;b&gt;Weak" in page.text
    assert "<b>" not in page.text
    assert "As measured" in page.text
    assert "approved load tables" in page.text
    for link in re.findall(r'href="(/api/[^"]+)"', page.text):
        assert "-u1." in client.get(link.replace("&amp;", "&")).headers["content-disposition"]
    assert "too little data" in client.get(PAGES[topic], params={"unit": "new", "mass_t": ""}).text
    assert client_for(depot, None).get(f"/api/v1/traction/{topic}?unit=u1").status_code == 401


def test_the_api_takes_the_command_s_names(client):
    asked = {"class": "hz1141", "train": "heavy-freight", "cap_t": 2000}
    found = client.get("/api/v1/traction/rating", params=asked).json()
    assert found["rows"][0] == {"gradient_permille": 0, "speed_kmh": 10, "mass_t": 2000}
    assert client.get("/api/v1/traction/effort?unit=u1").json()["share_of_class_pct"] == 85
    asked = {"unit": "u1", "line": "length,gradient\n1000,7"}
    assert client.get("/api/v1/traction/demand", params=asked).json()["ruling"]["gradient_permille"] == 7
    assert "/api/v1/traction/stall" in client.app.openapi()["paths"]


@pytest.mark.parametrize("topic", PAGES)
def test_extreme_input_gives_finite_figures(client, topic):
    choose = random.Random(4).choice
    for _ in range(25):
        asked = {name: choose(values) for name, values in EXTREMES.items()}
        asked |= choose([{"unit": "u1"}, {"class": "hz1141"}, {"class": "tem-lth"}])
        page = client.get(PAGES[topic], params=asked)
        assert page.status_code == 200, asked
        assert not re.search(r"\b(nan|inf|None)\b", page.text), asked


@pytest.mark.parametrize(
    ("topic", "query", "status", "cause"),
    [
        ("effort", "unit=gone", 404, "No locomotive"),
        ("effort", "unit=truck", 422, "cannot be rated"),
        ("rating", "class=/etc/x.yaml", 422, "unknown class"),
        ("rating", "unit=u1&days=0", 422, "days"),
        ("stall", "unit=u1&mass_t=inf", 422, "mass_t"),
        ("stall", "unit=u1&risk_pct=0", 422, "risk_pct"),
        ("stall", "unit=u1&adhesion=ice", 422, "unknown adhesion"),
        ("demand", "unit=u1&speed_kmh=200", 422, "at most 160"),
        ("demand", "unit=u1&line=%00%ff", 422, "line profile"),
    ],
)
def test_bad_input_names_its_cause(client, topic, query, status, cause):
    for path in (PAGES[topic], f"/api/v1/traction/{topic}"):
        answer = client.get(f"{path}?{query}")
        assert (answer.status_code, cause in answer.text) == (status, True)


def test_the_forms_work_on_a_phone(depot):
    with (
        serving(app_for(depot)) as address,
        chromium() as browser,
        watched_page(browser, address, viewport=PHONE) as page,
    ):
        page.goto(sign_in_path(TOKEN))
        page.goto("/traction?unit=u1&heating=true")
        page.select_option("[name=class]", "hz1141")
        page.get_by_role("button", name="Show").click()
        expect(page.locator("h1")).to_contain_text("1141")
        for tab in ("Load table", "Stall risk", "Power demand"):
            page.get_by_role("link", name=tab.split()[0]).click()
            expect(page.locator("h1")).to_contain_text(f"{tab}: HŽ 1141")
            assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
        page.get_by_text("Take the gradient from a line profile").click()
        line = {"name": "line.csv", "mimeType": "text/csv", "buffer": b"length,gradient\n1500,12.5\n"}
        page.set_input_files("[type=file]", line)
        expect(page.locator("textarea")).to_have_value(re.compile("1500"))
        page.get_by_role("button", name="Show").click()
        expect(page.locator(".key-figures")).to_contain_text("12.5")
