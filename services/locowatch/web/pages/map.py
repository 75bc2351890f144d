"""Where the units are, and their tracks."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from markupsafe import Markup

from locowatch.web.auth import VIEWER
from locowatch.web.dependencies import System
from locowatch.web.fleet_choice import Chosen
from locowatch.web.guards import content_policy
from locowatch.web.i18n import _
from locowatch.web.places import Gazetteer
from locowatch.web.reading import MAX_RAW_DAYS
from locowatch.web.recent import shared_by_updates
from locowatch.web.rendering import Section, render, render_part

router = APIRouter()
SECTION = Section("map", _("Map"), "/map")


@router.get("/map", dependencies=[VIEWER])
def map_page(
    request: Request,
    backend: System,
    choice: Chosen,
    hours: Annotated[int, Query(ge=1, le=24 * MAX_RAW_DAYS)] = 1,
) -> Response:
    config = backend.site().config.map

    def units() -> Markup:
        standings = choice.standings(backend)
        return render_part("parts/map_units.html", standings=standings, places=Gazetteer(config.places))

    response = render(
        request,
        "map.html",
        units=shared_by_updates(request, ("map", choice), units),
        choice=choice,
        hours=hours,
        config=config,
        places=[[each.name, each.latitude_deg, each.longitude_deg] for each in config.places],
    )
    if config.tile_origin:
        # Leaflet gives up on a tile by pointing it at a data: URL.
        response.headers.update(content_policy("data:", config.tile_origin))
    return response
