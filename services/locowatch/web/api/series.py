"""A unit's history, downsampled, and the gaps in it."""

from typing import Annotated

from fastapi import APIRouter, Query

from locowatch.store.queries.gaps import find_gaps
from locowatch.store.samples import step_for
from locowatch.web.api.shapes import Page, Shape, Time, page_of, with_times
from locowatch.web.auth import VIEWER
from locowatch.web.dependencies import During, KnownUnit, Paging, System
from locowatch.web.reading import bounded, signal_names

MAX_POINTS = 2000
MAX_DAYS = 400

router = APIRouter(tags=["history"])


class Buckets(Shape):
    """Columns of equal length. A bucket without samples is left out."""

    time: list[Time]
    """Each bucket's start."""
    min: list[float]
    mean: list[float]
    max: list[float]
    count: list[int]


class Series(Shape):
    unit: str
    start: Time
    end: Time
    step_ms: int
    signals: dict[str, Buckets]


class Gap(Shape):
    id: int
    kind: str
    """`lost`: the samples will not arrive. `clock`: their times are in doubt."""
    start: Time
    end: Time
    rows: int | None
    reason: str


@router.get("/locomotives/{unit_id}/series", dependencies=[VIEWER])
def get_series(
    backend: System,
    unit: KnownUnit,
    period: During,
    signals: Annotated[list[str], Query(description="Names, repeated or separated by commas.")],
    points: Annotated[int, Query(ge=1, le=MAX_POINTS, description="About how many buckets at most.")] = 500,
) -> Series:
    """`end` is now unless given, and `start` an hour before it."""
    names = signal_names(signals)
    start_ms, stop_ms = bounded(backend, period, MAX_DAYS)
    step_ms = step_for(start_ms, stop_ms, points)
    buckets = dict.fromkeys(names, Buckets(time=[], min=[], mean=[], max=[], count=[]))
    for name, found in backend.samples.series(unit.id, names, start_ms, stop_ms, step_ms).items():
        buckets[name] = Buckets(
            time=found.time_ms.tolist(),
            min=found.min.tolist(),
            mean=found.mean.round(6).clip(found.min, found.max).tolist(),
            max=found.max.tolist(),
            count=found.count.tolist(),
        )
    return Series(unit=unit.id, start=start_ms, end=stop_ms, step_ms=step_ms, signals=buckets)


@router.get("/locomotives/{unit_id}/gaps", dependencies=[VIEWER])
def list_gaps(backend: System, unit: KnownUnit, period: During, window: Paging) -> Page[Gap]:
    """Those that touch the period, newest first."""
    with backend.ledger.read() as tx:
        rows, total = find_gaps(tx, unit.id, *period, window)
    return page_of((Gap.model_validate(with_times(row)) for row in rows), total, window)
