"""One locomotive: its alarms, its values as the machine is laid out, and its history."""

from fastapi import APIRouter, Request, Response

from locowatch.store.queries.alarms import AlarmFilter, find_alarms
from locowatch.store.queries.gaps import find_gaps
from locowatch.store.queries.paging import Window
from locowatch.store.queries.standings import Standing
from locowatch.web.auth import VIEWER
from locowatch.web.board import sections_of, unit_standing
from locowatch.web.charts import charts_for, single_charts
from locowatch.web.dependencies import KnownUnit, System
from locowatch.web.machine import machine_of
from locowatch.web.places import Gazetteer
from locowatch.web.rendering import render

_RECENT = Window(5)
# A controller says this of each sensor that it was built without.
_NOT_AVAILABLE = ": not available"

router = APIRouter()


@router.get("/locomotives/{unit_id}", dependencies=[VIEWER])
def locomotive_page(request: Request, backend: System, unit: KnownUnit) -> Response:
    site, standing = backend.site(), unit_standing(backend, unit)
    catalogue, book = site.fleet.catalogue, site.rulebook
    with backend.ledger.read() as tx:
        ended = find_alarms(tx, AlarmFilter(unit.id, active=False), _RECENT)
        gaps = find_gaps(tx, unit.id, None, None, _RECENT)
    others = [each for each in sections_of(site.fleet).get(unit.group or "", ()) if each is not unit]
    unsent = [
        each.removesuffix(_NOT_AVAILABLE) for each in standing.rejected if each.endswith(_NOT_AVAILABLE)
    ]
    return render(
        request,
        "locomotive.html",
        unit=unit,
        zone=unit.depot.zone,
        standing=standing,
        other_sections=[unit_standing(backend, each) for each in others],
        places=Gazetteer(site.config.map.places),
        machine=machine_of(standing, catalogue, book.limits(unit.profile)),
        charts=charts_for(standing.latest, catalogue),
        choices=single_charts(standing.latest, catalogue),
        charts_end_ms=_charts_end(standing),
        inactive_rules=[book.rules[name] for name in book.inactive(unit.profile, standing.signals)],
        rule_count=len(book.rules),
        ended=ended,
        gaps=gaps,
        refused={why: count for why, count in standing.rejected.items() if not why.endswith(_NOT_AVAILABLE)},
        not_fitted=[catalogue.describe(name) for name in unsent if name and name not in standing.latest],
    )


def _charts_end(standing: Standing) -> int:
    """Charts of old data end where it does, or they would be empty."""
    after_data = standing.now_ms if standing.data_ms is None else standing.data_ms + 1
    return max(after_data, standing.now_ms) if standing.freshness == "live" else after_data
