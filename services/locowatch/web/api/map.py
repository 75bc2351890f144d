"""Where a unit has been."""

import numpy as np
from fastapi import APIRouter

from locowatch.model.times import MINUTE_MS
from locowatch.store.samples import step_for
from locowatch.web.api.shapes import Shape, Time
from locowatch.web.auth import VIEWER
from locowatch.web.dependencies import During, KnownUnit, System
from locowatch.web.reading import bounded, raw_pieces

_POINTS = 2000
_GAP_MS = 5 * MINUTE_MS
_SIGNALS = ("latitude_deg", "longitude_deg")

router = APIRouter(tags=["history"])


class Track(Shape):
    unit: str
    start: Time
    end: Time
    runs: list[list[tuple[float, float]]]
    """Latitude and longitude, in time order. A new run starts where positions were missing."""


@router.get("/locomotives/{unit_id}/track", dependencies=[VIEWER])
def get_track(backend: System, unit: KnownUnit, period: During) -> Track:
    """About 2,000 of the positions of at most 31 days. By default, of the last hour."""
    start_ms, stop_ms = bounded(backend, period)
    step_ms = step_for(start_ms, stop_ms, _POINTS)
    runs: list[list[tuple[float, float]]] = []
    last_ms = None
    for piece in raw_pieces(backend, unit.id, _SIGNALS, start_ms, stop_ms):
        north, east = map(piece.column, _SIGNALS)
        fixed = np.flatnonzero(np.abs(north) + np.abs(east) > 0)
        # Real fixes and not means, which would cut corners and lie off the line.
        kept = fixed[np.diff(piece.time_ms[fixed] // step_ms, append=-1) != 0]
        for time_ms, *point in zip(
            *(each[kept].tolist() for each in (piece.time_ms, north, east)), strict=True
        ):
            if last_ms is None or time_ms - last_ms > step_ms + _GAP_MS:
                runs.append([])
            if runs[-1][-1:] != [tuple(point)]:
                runs[-1].append((point[0], point[1]))
            last_ms = time_ms
    return Track(unit=unit.id, start=start_ms, end=stop_ms, runs=runs)
