"""The fleet board."""

from collections import Counter

from fastapi import APIRouter, Request, Response

from locowatch.web.auth import VIEWER
from locowatch.web.board import fleet_standings
from locowatch.web.dependencies import System
from locowatch.web.i18n import _
from locowatch.web.rendering import Section, render

router = APIRouter()
SECTION = Section("fleet", _("Fleet"), "/")


@router.get("/", dependencies=[VIEWER])
def fleet_page(request: Request, backend: System) -> Response:
    standings = fleet_standings(backend)
    counts = Counter(each.outlook for each in standings)
    return render(request, "fleet.html", standings=standings, counts=counts)
