"""Health and metrics. They need no token, so they tell nothing of a unit or of a problem's cause."""

from typing import Literal

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from locowatch.store.ledger import LedgerUnavailableError
from locowatch.store.queries.units import probe
from locowatch.web.api.shapes import Shape
from locowatch.web.dependencies import System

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
def get_metrics(backend: System) -> Response:
    """In Prometheus's text format."""
    return Response(generate_latest(backend.metrics), media_type=CONTENT_TYPE_LATEST)
