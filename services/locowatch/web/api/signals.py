"""The signal catalogue."""

from fastapi import APIRouter

from locowatch.web.api.shapes import Page, Shape, page_of
from locowatch.web.auth import VIEWER
from locowatch.web.dependencies import Paging, System

router = APIRouter(tags=["history"])


class Signal(Shape):
    id: str
    label: str
    unit: str
    group: str
    min: float
    """With `max`, what a working sensor can read; not an alarm limit."""
    max: float
    resolution: float


@router.get("/signals", dependencies=[VIEWER])
def list_signals(backend: System, window: Paging) -> Page[Signal]:
    """The built-in signals and the fleet's own, in display order."""
    catalogue = backend.site().fleet.catalogue
    names = window.cut(list(catalogue))
    return page_of(
        (Signal(id=name, **catalogue[name].model_dump()) for name in names), len(catalogue), window
    )
