"""One locomotive: its alarms, latest values and charts."""

from fastapi import APIRouter, Request, Response

from locowatch.model.signals import Catalogue
from locowatch.store.queries.alarms import AlarmFilter, find_alarms
from locowatch.store.queries.gaps import find_gaps
from locowatch.store.queries.paging import Window
from locowatch.web.auth import VIEWER
from locowatch.web.board import Standing, unit_standing
from locowatch.web.charts import charts_for
from locowatch.web.dependencies import KnownUnit, System
from locowatch.web.rendering import render

_RECENT = Window(5)

router = APIRouter()


@router.get("/locomotives/{unit_id}", dependencies=[VIEWER])
def locomotive_page(request: Request, backend: System, unit: KnownUnit) -> Response:
    standing = unit_standing(backend, unit)
    catalogue = backend.site().fleet.catalogue
    with backend.ledger.read() as tx:
        ended = find_alarms(tx, AlarmFilter(unit.id, active=False), _RECENT)
        gaps = find_gaps(tx, unit.id, None, None, _RECENT)
    return render(
        request,
        "locomotive.html",
        unit=unit,
        zone=unit.depot.zone,
        standing=standing,
        groups=_signals_by_group(standing, catalogue),
        charts=charts_for(standing.latest, catalogue),
        ended=ended,
        gaps=gaps,
    )


def _signals_by_group(standing: Standing, catalogue: Catalogue) -> dict[str, list[str]]:
    listed = [name for name in catalogue if name in standing.latest]
    groups: dict[str, list[str]] = {}
    for name in (*listed, *sorted(standing.latest.keys() - listed)):
        groups.setdefault(catalogue.describe(name).group, []).append(name)
    return groups
