import numpy as np
import pytest

from locowatch.model.batch import Batch
from locowatch.model.errors import ConfigError


def test_a_track_has_real_fixes_and_breaks_where_they_are_missing(depot, client):
    minutes = np.array([0, 1, 2, 3, 30, 31, 32])
    fixes = {
        "latitude_deg": [55, 0, 55.1, np.nan, 56, 56, 56.1],
        "longitude_deg": [24, 0, 24, 24, 25, 25, 25],
    }
    depot.add(Batch.from_columns(depot.now_ms + 60_000 * minutes, fixes), "well")
    depot.now_ms += 3_000_000
    assert client.get("/api/v1/locomotives/well/track").json()["runs"] == [
        [[55, 24], [55.1, 24]],
        [[56, 25], [56.1, 25]],
    ]
    assert client.get("/api/v1/locomotives/hot/track").json()["runs"] == []


def test_only_the_map_may_load_images_from_the_tile_server(depot, client):
    def policy(path):
        return client.get(path).headers["Content-Security-Policy"]

    assert policy("/map") == policy("/")
    depot.configure(map={"tile_url": "https://{s}.tiles.example:8443/{z}/{x}/{y}.png?key=1"})
    assert policy("/map") == policy("/").replace("img-src", "img-src data: https://*.tiles.example:8443")


@pytest.mark.parametrize(
    "url",
    [
        "https://tiles.example/map.png",
        "https://tiles.example; script-src */{z}/{x}/{y}",
        "https://me:secret@tiles.example/{z}/{x}/{y}",
        "https://tiles.example/{z}/{x}/{y}?key={key}",
        "file:///{z}/{x}/{y}",
    ],
)
def test_a_tile_url_that_cannot_work_is_refused(depot, url):
    with pytest.raises(ConfigError, match="write it like"):
        depot.configure(map={"tile_url": url})
