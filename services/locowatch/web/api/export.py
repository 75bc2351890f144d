"""A unit's raw samples as a file."""

from datetime import UTC
from itertools import chain
from typing import Annotated, Literal

from fastapi import APIRouter, Query
from fastapi.responses import StreamingResponse

from locowatch.web.auth import VIEWER
from locowatch.web.board import unit_standing
from locowatch.web.dependencies import During, KnownUnit, System
from locowatch.web.export import as_csv, as_parquet
from locowatch.web.formats import local_time
from locowatch.web.reading import bounded, raw_pieces, signal_names

_FORMATS = {"csv": (as_csv, "text/csv"), "parquet": (as_parquet, "application/vnd.apache.parquet")}

router = APIRouter(tags=["history"])


@router.get(
    "/locomotives/{unit_id}/export",
    dependencies=[VIEWER],
    response_class=StreamingResponse,
    responses={200: {"content": {media_type: {} for _, media_type in _FORMATS.values()}}},
)
def export_samples(
    backend: System,
    unit: KnownUnit,
    period: During,
    form: Annotated[Literal["csv", "parquet"], Query(alias="format")] = "csv",
    signals: Annotated[list[str] | None, Query(description="Left out, all that the unit has sent.")] = None,
) -> StreamingResponse:
    """Every reading of at most 31 days. `end` is now unless given, and `start` an hour before it."""
    start_ms, stop_ms = bounded(backend, period)
    if signals:
        names = signal_names(signals)
    else:
        names = backend.site().fleet.catalogue.in_order(unit_standing(backend, unit).latest)
    pieces = raw_pieces(backend, unit.id, names, start_ms, stop_ms)
    # Read before the answer starts, so that a history that is away gives 503 and not a cut file.
    first = next(pieces)
    write, media_type = _FORMATS[form]
    name = f"{unit.id}_{local_time(start_ms, UTC, '%Y%m%dT%H%M%SZ')}.{form}"
    return StreamingResponse(
        write(unit.id, names, chain([first], pieces)),
        media_type=media_type,
        headers={"Content-Disposition": f'attachment; filename="{name}"'},
    )
