"""The installation itself: its parts, the units' links, and what was lost or refused."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from locowatch.store.queries.paging import Window
from locowatch.store.queries.quarantine import find_quarantined
from locowatch.store.queries.system import fleet_gaps
from locowatch.web.auth import TECHNICIAN, Role
from locowatch.web.dependencies import MAX_OFFSET, System
from locowatch.web.i18n import _
from locowatch.web.recent import shared_by_updates
from locowatch.web.rendering import Section, render
from locowatch.web.system import overview

_LINKS_A_PAGE = 50
_RECENT = Window(10)

router = APIRouter()
SECTION = Section("system", _("System"), "/system", Role.TECHNICIAN)


@router.get("/system", dependencies=[TECHNICIAN])
def system_page(
    request: Request, backend: System, offset: Annotated[int, Query(ge=0, le=MAX_OFFSET)] = 0
) -> Response:
    with backend.ledger.read() as tx:
        quarantined, gaps = find_quarantined(tx, None, _RECENT), fleet_gaps(tx, _RECENT)
    return render(
        request,
        "system.html",
        overview=shared_by_updates(request, "system", lambda: overview(backend)),
        parts=backend.health(),
        window=Window(_LINKS_A_PAGE, offset),
        quarantined=quarantined,
        gaps=gaps,
    )
