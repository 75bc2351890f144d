"""The map's background, and the places by which positions are told."""

import re
from typing import Annotated

from pydantic import AfterValidator, Field

from locowatch.model.base import Label, Strict
from locowatch.model.section import Section

# The origin goes into a content security policy, so it may hold nothing but a host and a port.
_TILE_URL = re.compile(r"(https?://(?:\{s\}\.)?[A-Za-z0-9.-]+(?::\d{1,5})?)/\S*")


def _tile_url(url: str) -> str:
    names = set(re.findall(r"\{([^}]*)\}", url)) - {"s", "r"}
    if not _TILE_URL.fullmatch(url) or names not in ({"z", "x", "y"}, {"z", "x", "-y"}):
        raise ValueError("write it like https://tiles.example.org/{z}/{x}/{y}.png, with no user name")
    return url


class Place(Strict):
    name: Label
    latitude_deg: float = Field(ge=-90, le=90)
    longitude_deg: float = Field(ge=-180, le=180)


class MapConfig(Section):
    tile_url: Annotated[str, Field(max_length=1000), AfterValidator(_tile_url)] | None = None
    """Raster tiles, which each viewer's browser fetches. Left out, the map shows a graticule."""
    attribution: str = Field("", max_length=300)
    """The credit that the tiles' maker asks for, as plain text."""
    places: tuple[Place, ...] = Field((), max_length=5000)
    """Stations and depots. The map labels them, and the board tells positions by the nearest."""

    @property
    def tile_origin(self) -> str | None:
        match = _TILE_URL.fullmatch(self.tile_url or "")
        return match[1].replace("{s}", "*") if match else None
