"""Lays out an indicator's days, course and forecast, in per cent of the chart's width and height."""

import math
from dataclasses import dataclass

from locowatch.model.times import DAY_MS
from locowatch.web.ticks import multiples_between, round_step
from locowatch.web.trends import UnitTrend

_MAX_DAYS_AHEAD = 60

Point = tuple[float, float]


@dataclass(frozen=True)
class TrendChart:
    days: list[tuple[float, float, int, float]]
    """Each as (x, y, time, value)."""
    course: list[Point]
    normal: float
    limit: float | None
    arrival: float | None
    interval: Point | None
    """Its left and right."""
    values: list[Point]
    """The ticks, as (y, value)."""
    dates: list[tuple[float, int]]


def chart_of(trend: UnitTrend) -> TrendChart | None:
    picture, outlook = trend.picture, trend.outlook
    if picture is None or outlook is None:
        return None

    def scale(value: float) -> float:
        return math.log10(max(value, 1)) if trend.indicator.logarithmic else value

    today, soonest, likely = outlook["as_of_ms"] // DAY_MS, outlook["days_soonest"], outlook["days_to_limit"]
    due = soonest is not None and soonest < _MAX_DAYS_AHEAD
    latest = min(_MAX_DAYS_AHEAD, math.inf if outlook["days_latest"] is None else outlook["days_latest"])
    points = picture.days + picture.trend
    first, last = min(day for day, _ in points), today + (int(latest) if due else 0) + 1
    shown = [picture.normal, picture.limit, *(value for _, value in points)]
    heights = [scale(value) for value in shown if value is not None]
    margin = 0.12 * (max(heights) - min(heights)) or 1
    low, high = min(heights) - margin, max(heights) + margin

    def x(day: float) -> float:
        return round(float(100 * (day - first) / (last - first)), 2)

    def y(value: float) -> float:
        return round(100 * (high - scale(value)) / (high - low), 2)

    every = math.ceil((last - first) / 5)
    return TrendChart(
        days=[(x(day + 0.5), y(value), day * DAY_MS, value) for day, value in picture.days],
        course=[(x(day + 0.5), y(value)) for day, value in picture.trend],
        normal=y(picture.normal),
        limit=None if picture.limit is None else y(picture.limit),
        arrival=x(today + likely) if due and likely is not None and likely <= latest else None,
        interval=(x(today + soonest), x(today + latest)) if due and latest else None,
        values=[(y(value), value) for value in _ticks(low, high, trend.indicator.logarithmic)],
        dates=[(x(day + 0.5), day * DAY_MS) for day in range(first + 1, last - 1, every)],
    )


def _ticks(low: float, high: float, logarithmic: bool) -> list[float]:
    if logarithmic and high - low < 1:
        low, high = 10**low, 10**high
    elif logarithmic:
        marks = [lead * 10.0**power for power in range(9) for lead in ((1, 3) if high - low < 3 else (1,))]
        return [mark for mark in marks if low <= math.log10(mark) <= high]
    return multiples_between(low, high, round_step(high - low, 5))
