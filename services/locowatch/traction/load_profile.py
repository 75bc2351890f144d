"""How hard a unit's engine has worked, and whether it is the right size for that."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal

from locowatch.model.times import HOUR_MS
from locowatch.traction.daily import Day, date_of

MIN_LOADED_HOURS = 5

_USUAL = 0.99
_OVERSIZED_BELOW = 0.7
_AT_LIMIT_FROM = 0.5

Fit = Literal["unknown", "oversized", "fits", "at its limit"]


@dataclass(frozen=True)
class LoadBand:
    up_to_pct: int
    """Of `rated_kw`. 0 is idling, and 100 holds all that is above 90."""
    hours: float
    share_pct: float


@dataclass(frozen=True)
class LoadProfile:
    """Electrical output, for traction and train heating, while the engine ran."""

    first: date
    last: date
    hours: float
    idle_pct: float
    mean_kw: float
    rated_kw: float
    """At full throttle: as measured, or else the class's."""
    usual_peak_kw: float
    """Enough for 99 % of the time under load."""
    bands: list[LoadBand]
    fit: Fit
    verdict: str


def load_profile(days: Sequence[Day], rated_kw: float) -> LoadProfile | None:
    cells = [(band == "0", ms, energy) for day in days for band, (ms, energy) in day.load.items()]
    if not cells or not rated_kw:
        return None
    loaded = sorted((energy / ms, ms) for idle, ms, energy in cells if not idle)
    total_ms, loaded_ms = sum(ms for _, ms, _ in cells), sum(ms for _, ms in loaded)
    spent, passed_ms, peak_kw = [total_ms - loaded_ms] + [0] * 10, 0, 0.0
    for kw, ms in loaded:
        spent[min(math.ceil(10 * kw / rated_kw), 10)] += ms
        if passed_ms < _USUAL * loaded_ms:
            passed_ms, peak_kw = passed_ms + ms, kw
    fit, verdict = _judge(loaded_ms / HOUR_MS, peak_kw, rated_kw, spent[-1] / max(loaded_ms, 1))
    numbers = [day.number for day in days]
    return LoadProfile(
        first=date_of(min(numbers)),
        last=date_of(max(numbers)),
        hours=round(total_ms / HOUR_MS, 1),
        idle_pct=round(100 * spent[0] / total_ms, 1),
        mean_kw=round(sum(energy for _, _, energy in cells) / total_ms, 1),
        rated_kw=rated_kw,
        usual_peak_kw=round(peak_kw),
        bands=[
            LoadBand(10 * tenth, round(ms / HOUR_MS, 2), round(100 * ms / total_ms, 1))
            for tenth, ms in enumerate(spent)
        ],
        fit=fit,
        verdict=verdict,
    )


def _judge(loaded_hours: float, peak_kw: float, rated_kw: float, top_share: float) -> tuple[Fit, str]:
    if loaded_hours < MIN_LOADED_HOURS:
        return (
            "unknown",
            f"{loaded_hours:.1f} h under load are too few to judge; {MIN_LOADED_HOURS} are needed.",
        )
    if peak_kw < _OVERSIZED_BELOW * rated_kw:
        return "oversized", (
            f"Unless a fault holds it back, the engine is larger than this work needs: {peak_kw:.0f} of its "
            f"{rated_kw:.0f} kW cover 99 % of the time under load."
        )
    at_top = f"it gives over 90 % of its power for {100 * top_share:.0f} % of the time under load"
    if top_share >= _AT_LIMIT_FROM:
        return "at its limit", f"The engine has little reserve for this work: {at_top}."
    return "fits", f"The engine fits this work: its peaks reach {peak_kw:.0f} kW, and {at_top}."
