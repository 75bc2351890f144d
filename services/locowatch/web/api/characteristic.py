"""Where the generator has worked, in voltage against current."""

from collections import Counter

import numpy as np
from fastapi import APIRouter

from locowatch.web.api.shapes import Shape, Time
from locowatch.web.auth import VIEWER
from locowatch.web.dependencies import During, KnownUnit, System
from locowatch.web.reading import bounded, raw_pieces

SIGNALS = ("generator_current_a", "generator_voltage_v")
_STEP_A = 50
_STEP_V = 10
# Beyond what any generator gives; the last cell takes all above it.
_CELLS = 400

router = APIRouter(tags=["history"])


class Characteristic(Shape):
    unit: str
    start: Time
    end: Time
    power_kw: float | None
    """With the two limits, the class's characteristic at full throttle."""
    max_current_a: float | None
    max_voltage_v: float | None
    step_a: int
    step_v: int
    cells: list[tuple[int, int, int]]
    """The current and voltage at the middle of each cell that has samples, and their number."""


@router.get("/locomotives/{unit_id}/characteristic", dependencies=[VIEWER])
def get_characteristic(backend: System, unit: KnownUnit, period: During) -> Characteristic:
    """Counts the samples of at most 31 days that have both readings. By default, of the last hour."""
    start_ms, stop_ms = bounded(backend, period)
    counts = Counter[int]()
    for piece in raw_pieces(backend, unit.id, SIGNALS, start_ms, stop_ms):
        amperes, volts = map(piece.column, SIGNALS)
        both = ~np.isnan(amperes + volts)
        column, row = (
            np.rint(each[both] / step).clip(0, _CELLS - 1).astype(int)
            for each, step in ((amperes, _STEP_A), (volts, _STEP_V))
        )
        found = np.bincount(column * _CELLS + row)
        counts.update(dict(zip(np.flatnonzero(found).tolist(), found[found > 0].tolist(), strict=True)))
    return Characteristic(
        unit=unit.id,
        start=start_ms,
        end=stop_ms,
        power_kw=unit.profile.generator_power_kw,
        max_current_a=unit.profile.generator_max_current_a,
        max_voltage_v=unit.profile.generator_max_voltage_v,
        step_a=_STEP_A,
        step_v=_STEP_V,
        cells=[
            (at // _CELLS * _STEP_A, at % _CELLS * _STEP_V, count) for at, count in sorted(counts.items())
        ],
    )
