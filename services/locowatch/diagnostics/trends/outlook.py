"""What is said of one indicator of one unit."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from locowatch.diagnostics.trends.fit import LEAST_GAIN, Fit
from locowatch.diagnostics.trends.forecast import HORIZON_DAYS, RECENT_DAYS, DaysLeft
from locowatch.diagnostics.trends.indicators import Indicator
from locowatch.model.batch import Values
from locowatch.model.signals import builtin_catalogue

Status = Literal["learning", "steady", "drifting", "warning"]

UNKNOWN = DaysLeft(None, None, None)


@dataclass(frozen=True)
class Picture:
    """The readings, brought to the recent duty and conditions that come nearest to the limit."""

    conditions: dict[str, float]
    normal: float
    now: float
    limit: float | None
    days: list[tuple[int, float]]
    """A day is left out if its duty was too light to show the drift."""
    trend: list[tuple[int, float]]
    """The fitted course, where there is a drift."""


@dataclass(frozen=True)
class Outlook:
    day: int
    status: Status
    days_used: int
    evidence: str
    left: DaysLeft = UNKNOWN
    picture: Picture | None = None
    signature: list[list[float]] = field(default_factory=list)
    """For comparison with its class."""


def picture_of(fit: Fit, limits: Values | None, drifting: bool) -> Picture:
    indicator, cells = fit.indicator, fit.cells
    gain = fit.gains[fit.best[0] if drifting else 0]
    normal = fit.normal(drifting)
    bound = normal.max() + indicator.notable if limits is None else limits
    room = (bound - normal) / np.maximum(gain, LEAST_GAIN)
    hardest = int(np.where(cells.day >= cells.days[-RECENT_DAYS:][0], room, np.inf).argmin())

    def shown(drift: float) -> float:
        reading = indicator.reading(float(normal[hardest] + gain[hardest] * drift))
        return round(min(reading, indicator.ceiling), 2)

    weight = gain * np.minimum(cells.blocks, 6)
    offsets = np.add.reduceat(weight * (cells.score - normal), cells.starts)
    offsets /= np.maximum(np.add.reduceat(weight * gain, cells.starts), 1e-9)
    telling = np.maximum.reduceat(gain, cells.starts) >= 0.3 * gain[hardest]
    course = fit.size * fit.shapes[fit.best[1]]
    conditions = zip(indicator.signals[1:], cells.influences[hardest].round(1).tolist(), strict=True)
    return Picture(
        conditions=dict(conditions),
        normal=shown(0),
        now=shown(fit.size if drifting else offsets[-3:].mean()),
        limit=None if limits is None else round(indicator.reading(float(limits[hardest])), 2),
        days=[(int(day), shown(y)) for day, y in zip(cells.days[telling], offsets[telling], strict=True)],
        trend=[(int(day), shown(y)) for day, y in zip(cells.days, course, strict=True)] if drifting else [],
    )


def steady_sentence(indicator: Indicator, picture: Picture, days: int) -> str:
    return f"No trend in {days} working days. {_reads(indicator, picture)}; {_normal(indicator, picture)}"


def drift_sentence(indicator: Indicator, picture: Picture, age: float, left: DaysLeft) -> str:
    said = (
        f"{_reads(indicator, picture)}; until about {age:.0f} days ago {_normal(indicator, picture, 'was')}"
    )
    if picture.limit is None:
        return said
    limit = f"the limit of {_amount(indicator.signal, picture.limit)}"
    if left.latest == 0:
        return f"{said}. It has reached {limit}"
    if left.likely is None:
        return f"{said}. It is unlikely to reach {limit} within {HORIZON_DAYS} days"
    when = {0: "within a day", 1: "in about a day"}.get(int(left.likely), f"in about {left.likely:.0f} days")
    latest = f"over {HORIZON_DAYS}" if left.latest is None else f"{left.latest:.0f}"
    when += f" ({left.soonest:.0f} to {latest} days)"
    if indicator.score(picture.now) >= indicator.score(picture.limit):
        return f"{said}. Such work would now take it past {limit}, and is next expected {when}"
    return f"{said}. It is expected to reach {limit} {when}"


def _reads(indicator: Indicator, picture: Picture) -> str:
    describe = builtin_catalogue().describe
    conditions = " and ".join(
        f"{value:z.0f} {describe(name).unit} {describe(name).label.lower()}"
        for name, value in picture.conditions.items()
    )
    return f"{describe(indicator.signal).label} is {_amount(indicator.signal, picture.now)} at {conditions}"


def _normal(indicator: Indicator, picture: Picture, verb: str = "is") -> str:
    return f"its normal {verb} {_amount(indicator.signal, picture.normal)}"


def _amount(signal: str, value: float) -> str:
    """To three figures, as an estimate deserves no more."""
    return f"{float(f'{value:.3g}'):zg} {builtin_catalogue().describe(signal).unit}"
