"""One locomotive's early warning."""

from datetime import UTC

from fastapi import APIRouter, Request, Response

from locowatch.model.times import DAY_MS
from locowatch.web.auth import VIEWER
from locowatch.web.dependencies import KnownUnit, System
from locowatch.web.rendering import render
from locowatch.web.trend_chart import chart_of
from locowatch.web.trends import unit_trends

router = APIRouter()


@router.get("/locomotives/{unit_id}/trends", dependencies=[VIEWER])
def trends_page(request: Request, backend: System, unit: KnownUnit) -> Response:
    trends = unit_trends(backend, unit)
    trends.sort(key=lambda trend: not (trend.outlook and trend.outlook["status"] == "warning"))
    return render(
        request,
        "trends.html",
        unit=unit,
        zone=unit.depot.zone,
        trends=[(trend, chart_of(trend)) for trend in trends],
        utc=UTC,
        day_ms=DAY_MS,
    )
