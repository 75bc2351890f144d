"""The fleet board, as a table or for the wall."""

from collections import Counter

from fastapi import APIRouter, Request, Response
from markupsafe import Markup

from locowatch.web.auth import VIEWER
from locowatch.web.board import sections_of, sections_together
from locowatch.web.dependencies import System
from locowatch.web.fleet_choice import Chosen
from locowatch.web.i18n import _
from locowatch.web.places import Gazetteer
from locowatch.web.recent import shared_by_updates
from locowatch.web.rendering import Section, render, render_part

router = APIRouter()
SECTION = Section("fleet", _("Fleet"), "/")


@router.get("/", dependencies=[VIEWER])
def fleet_page(request: Request, backend: System, choice: Chosen, wall: bool = False) -> Response:
    def board() -> Markup:
        site, standings = backend.site(), choice.standings(backend)
        return render_part(
            "parts/wall.html" if wall and standings else "parts/board.html",
            fleet=site.fleet,
            # On the wall, a sound section must not take the place of a unit that needs attention.
            standings=standings if wall else sections_together(standings),
            counts=Counter(each.outlook for each in standings),
            sections=sections_of(site.fleet),
            places=Gazetteer(site.config.map.places),
        )

    shown = shared_by_updates(request, ("board", choice, wall), board)
    return render(request, "fleet.html", board=shown, choice=choice, wall=wall)
