"""Puts the API, the console and their static files together."""

from importlib.metadata import version
from pathlib import Path
from typing import Any

from fastapi import FastAPI
from fastapi.middleware.gzip import GZipMiddleware
from fastapi.staticfiles import StaticFiles

from locowatch.access.attempts import Attempts
from locowatch.web import monitoring, subjects
from locowatch.web.api.shapes import Problem
from locowatch.web.backend import Backend
from locowatch.web.errors import handle_errors
from locowatch.web.guards import BodyLimit, SecurityHeaders
from locowatch.web.recent import Recent

_PROBLEMS: dict[int | str, dict[str, Any]] = {
    status: {"model": Problem, "description": description}
    for status, description in {
        401: "No token, or a wrong one.",
        403: "The role does not allow this.",
        404: "No such unit or alarm.",
        422: "A parameter cannot be used.",
        503: "The ledger or history does not answer.",
    }.items()
}


def create_monitoring_app(backend: Backend) -> FastAPI:
    """Health and metrics alone, for a collector that runs without the console."""
    app = FastAPI(openapi_url=None)
    app.state.backend = backend
    app.state.recent = Recent()
    app.include_router(monitoring.router)
    return app


def create_app(backend: Backend) -> FastAPI:
    app = _routes()
    app.state.backend = backend
    app.state.attempts = Attempts()
    app.state.navigation = subjects.NAVIGATION
    app.state.recent = Recent()
    app.mount("/static/leaflet", StaticFiles(packages=[("xstatic.pkg.leaflet", "data")]))
    app.mount("/static/uplot", StaticFiles(packages=[("uplot", "static")]))
    app.mount("/static", StaticFiles(directory=Path(__file__).with_name("static")))
    app.add_middleware(GZipMiddleware, compresslevel=3)
    app.add_middleware(BodyLimit)
    app.add_middleware(SecurityHeaders)
    handle_errors(app)
    return app


def openapi_document() -> dict[str, Any]:
    """What /openapi.json serves."""
    return _routes().openapi()


def _routes() -> FastAPI:
    app = FastAPI(
        title="Locowatch",
        summary="Diagnostics and telemetry of a fleet of diesel-electric locomotives.",
        version=version("locowatch"),
        # FastAPI's own documentation pages load from a CDN.
        docs_url=None,
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
    )
    app.include_router(monitoring.router)
    for router in subjects.API:
        app.include_router(router, prefix="/api/v1", responses=_PROBLEMS)
    for router in subjects.PAGES:
        app.include_router(router, include_in_schema=False)
    return app
