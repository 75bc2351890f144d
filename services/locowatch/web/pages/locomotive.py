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
from locowatch.web.formats import in_display_order
from locowatch.web.rendering import render

_RECENT = Window(5)
_VITALS = (
    "speed_kmh",
    "engine_speed_rpm",
    "generator_power_kw",
    "coolant_temp_c",
    "oil_pressure_kpa",
    "fuel_rate_lph",
)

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
        vitals=[name for name in _VITALS if standing.is_recent(name)],
        groups=_signals_by_group(standing, catalogue),
        charts=charts_for(standing.latest, catalogue),
        charts_end_ms=_charts_end(standing),
        ended=ended,
        gaps=gaps,
    )


def _charts_end(standing: Standing) -> int:
    """Charts of old data end where it does, or they would be empty."""
    after_data = standing.now_ms if standing.data_ms is None else standing.data_ms + 1
    return max(after_data, standing.now_ms) if standing.freshness == "live" else after_data


def _signals_by_group(standing: Standing, catalogue: Catalogue) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for name in in_display_order(standing.latest, catalogue):
        groups.setdefault(catalogue.describe(name).group, []).append(name)
    return groups
