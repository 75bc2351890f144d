"""Messages that the collector could not take, and why."""

from fastapi import APIRouter
from sqlalchemy import RowMapping

from locowatch.store.queries.quarantine import find_quarantined
from locowatch.web.api.shapes import Page, Shape, Time, page_of, with_times
from locowatch.web.auth import TECHNICIAN
from locowatch.web.dependencies import Paging, System, UnitFilter

_SHOWN_BYTES = 256

router = APIRouter(tags=["quarantine"])


class Quarantined(Shape):
    """Repeats of one topic and reason are one entry."""

    id: int
    unit: str
    topic: str
    kind: str
    """`malformed`, `oversize`, `unknown_version`, `unknown_unit`, `history_refused` or `internal_error`."""
    reason: str
    first: Time
    last: Time
    repeats: int
    size: int
    """Of the newest message, in bytes."""
    payload_hex: str
    """Its first 256 bytes."""


@router.get("/quarantine", dependencies=[TECHNICIAN])
def list_quarantine(backend: System, window: Paging, unit: UnitFilter = None) -> Page[Quarantined]:
    """The most recently seen first."""
    with backend.ledger.read() as tx:
        rows, total = find_quarantined(tx, unit, window)
    return page_of(map(_describe, rows), total, window)


def _describe(row: RowMapping) -> Quarantined:
    return Quarantined.model_validate(with_times(row) | {"payload_hex": row["payload"][:_SHOWN_BYTES].hex()})
