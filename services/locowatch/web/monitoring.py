"""Health and metrics. They need no token, so they tell nothing of a unit or of a problem's cause."""

from typing import Literal

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, Gauge, generate_latest

from locowatch.model.times import SECOND_MS
from locowatch.store.ledger import LedgerUnavailableError
from locowatch.store.queries.units import probe
from locowatch.web.api.shapes import Shape
from locowatch.web.backend import Backend
from locowatch.web.dependencies import System
from locowatch.web.recent import shared
from locowatch.web.system import overview

# Anyone may scrape, so the cost must not grow with the number of scrapes.
_GAUGES_MAX_AGE_S = 10

router = APIRouter(tags=["monitoring"])


class Health(Shape):
    status: Literal["ok", "degraded", "down"]
    parts: dict[str, bool]
    """Whether each part of the server works."""


@router.get("/healthz", responses={503: {"model": Health, "description": "The ledger does not answer."}})
def get_health(backend: System, response: Response) -> Health:
    """200 while the ledger answers: a restart would not mend a broker or a history server."""
    parts = {"ledger": True} | {name: problem is None for name, problem in backend.health().items()}
    try:
        with backend.ledger.read() as tx:
            probe(tx)
    except LedgerUnavailableError:
        response.status_code = 503
        return Health(status="down", parts=parts | {"ledger": False})
    return Health(status="ok" if all(parts.values()) else "degraded", parts=parts)


@router.get("/metrics", response_class=PlainTextResponse)
def get_metrics(request: Request, backend: System) -> Response:
    """In Prometheus's text format."""
    gauges = shared(request, "gauges", _GAUGES_MAX_AGE_S, lambda: _fleet_gauges(backend))
    return Response(generate_latest(backend.metrics) + gauges, media_type=CONTENT_TYPE_LATEST)


def _fleet_gauges(backend: Backend) -> bytes:
    """Without the ledger they are left out, since a zero would say that all is well."""
    try:
        found = overview(backend)
    except LedgerUnavailableError:
        return b""
    registry, backlog = CollectorRegistry(), found.backlog
    for name, text, value in (
        ("history_lag_seconds", "How long the oldest pending sample has waited", backlog.lag_ms / SECOND_MS),
        ("history_pending_samples", "Samples acknowledged and not yet in history", backlog.pending_samples),
        ("stale_periods", "Periods that wait to be worked out again", backlog.stale_periods),
        ("failing_channels", "Notification channels whose last attempt failed", found.failing_channels),
    ):
        Gauge(f"locowatch_{name}", text, registry=registry).set(value)
    for name, text, label, counts in (
        ("active_alarms", "Active alarms of registered units", "severity", found.active_alarms),
        ("units", "Registered units, by the age of their data", "freshness", found.units),
    ):
        gauge = Gauge(f"locowatch_{name}", text, [label], registry=registry)
        for key, count in counts.items():
            gauge.labels(key).set(count)
    return generate_latest(registry)
