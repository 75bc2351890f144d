import re

import pytest

from locowatch.model.batch import Batch
from locowatch.model.map_config import Place
from locowatch.web import recent
from locowatch.web.places import Gazetteer

UPDATE = {"Locowatch-Update": "1"}


def listed(client, path="/", **options):
    return re.findall(r'id="unit-(\w+)"', client.get(path, **options).text)


def test_filters_narrow_the_board_the_wall_and_their_counts(depot, client):
    units = [{"id": "hot", "class": "cme3m", "depot": "east"}, {"id": "well", "class": "tep70m"}]
    depot.configure(depots=[{"id": "west"}, {"id": "east"}], units=[*units, {"id": "fan", "class": "cme3m"}])
    assert listed(client, "/?depot=west&class=") == ["fan", "well"]
    assert listed(client, "/?depot=west&class=cme3m&wall=1") == ["fan"]
    assert "stat critical" not in client.get("/?depot=west").text
    assert 'href="/?depot=west&amp;wall=1"' in client.get("/?depot=west").text
    assert "No locomotive matches" in client.get("/?depot=gone&wall=1").text


def test_sections_stay_together_at_the_place_of_the_worst(depot, client):
    pair = [{"id": unit, "class": "2m62m", "group": "0704"} for unit in ("well", "hot")]
    depot.configure(units=[*pair, {"id": "fan", "class": "tem-tmh"}])
    assert listed(client) == ["hot", "well", "fan"]
    assert re.findall(r"Section \d of 2", client.get("/").text) == ["Section 2 of 2", "Section 1 of 2"]
    assert re.search(r"Coupled with.*/locomotives/hot.*Stop", client.get("/locomotives/well").text, re.DOTALL)


def test_open_boards_share_one_rendering_for_a_moment(depot, client, monkeypatch):
    monkeypatch.setattr(recent, "_UPDATE_MAX_AGE_S", 3600)
    before = listed(client, headers=UPDATE)
    depot.configure(units=[{"id": "hot", "class": "cme3m"}])
    assert listed(client, headers=UPDATE) == before
    assert listed(client) == listed(client, "/?class=cme3m", headers=UPDATE) == ["hot"]
    monkeypatch.setattr(recent, "_UPDATE_MAX_AGE_S", 0)
    assert listed(client, headers=UPDATE) == ["hot"]


@pytest.mark.parametrize(
    ("latitude", "longitude", "text"),
    [
        (55.003, 24, "Mill"),
        (55.1, 24, "11 km N of Mill"),
        (54.9, 23.8, "17 km SW of Mill"),
        (0, -179.9, "22 km E of Edge"),
        (-33.5, -70.25, "33.500°\u202fS 70.250°\u202fW"),
    ],
)
def test_a_position_is_told_by_the_nearest_place(latitude, longitude, text):
    places = [
        Place(name="Mill", latitude_deg=55, longitude_deg=24),
        Place(name="Edge", latitude_deg=0, longitude_deg=179.9),
    ]
    assert Gazetteer(places).describe(latitude, longitude) == text


def test_a_position_shows_its_age_once_the_receiver_has_fallen_silent(depot, client):
    depot.add(Batch.from_columns([depot.now_ms], {"latitude_deg": 55, "longitude_deg": 24}), "well")
    depot.add(Batch.from_columns([depot.now_ms], {"latitude_deg": 0, "longitude_deg": 0}), "fan")
    depot.now_ms += 600_000
    depot.add(Batch.from_columns([depot.now_ms], {"speed_kmh": 0}), "well")
    assert re.findall(r'/map#(\w+)".*\s*<small>(.*?)<', client.get("/").text) == [("well", "10 min old")]
