"""The list of alarms, and one alarm with its evidence and advice."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response

from locowatch.model.alarm import Severity
from locowatch.store.queries.alarms import AlarmFilter, find_alarms
from locowatch.store.queries.paging import Window
from locowatch.web.advice import advice_for
from locowatch.web.auth import VIEWER
from locowatch.web.dependencies import MAX_OFFSET, KnownAlarm, System
from locowatch.web.i18n import _
from locowatch.web.rendering import Section, render

_PAGE_SIZE = 50

router = APIRouter()
SECTION = Section("alarms", _("Alarms"), "/alarms")


@router.get("/alarms", dependencies=[VIEWER])
def alarms_page(
    request: Request,
    backend: System,
    state: Literal["active", "ended", "all"] = "active",
    severity: Severity | Literal[""] = "",
    unit: Annotated[str, Query(pattern=r"^[\w-]*$")] = "",
    offset: Annotated[int, Query(ge=0, le=MAX_OFFSET)] = 0,
) -> Response:
    wanted = AlarmFilter(unit or None, None if state == "all" else state == "active", severity or None)
    window = Window(_PAGE_SIZE, offset)
    with backend.ledger.read() as tx:
        found = find_alarms(tx, wanted, window)
    units = [(each.id, each.name) for each in backend.site().fleet.units.values()]
    units.sort(key=lambda each: each[1].casefold())
    return render(request, "alarms.html", units=units, found=found, window=window, state=state, wanted=wanted)


@router.get("/alarms/{alarm_id}", dependencies=[VIEWER])
def alarm_page(request: Request, backend: System, alarm: KnownAlarm) -> Response:
    site = backend.site()
    unit = site.fleet.units.get(alarm["unit"])
    local = {"zone": unit.depot.zone} if unit else {}
    return render(request, "alarm.html", alarm=alarm, unit=unit, advice=advice_for(site, alarm), **local)
