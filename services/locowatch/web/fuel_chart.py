"""Stacked bars over time, in per cent of the drawing, for an SVG that needs no script and prints sharply."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from locowatch.fuel.periods import Per
from locowatch.reports.fuel.account import Figures
from locowatch.web.ticks import round_step

_MOST_DATES = 6


class Bar(NamedTuple):
    x: float
    y: float
    height: float
    series: str
    value: float
    row: Figures


class BarChart(NamedTuple):
    width: float
    bars: list[Bar]
    series: dict[str, str]
    """Those that have a bar, with their labels."""
    levels: list[tuple[float, float]]
    dates: list[tuple[float, str]]


def bar_chart(rows: Sequence[Figures], series: Mapping[str, str], per: Per) -> BarChart | None:
    """`series` names figures of the rows. A figure that is blank has no bar."""
    stacks = [{name: max(0, getattr(row, name) or 0) for name in series} for row in rows]
    if not (highest := max((sum(stack.values()) for stack in stacks), default=0)):
        return None
    step = round_step(highest, 5)
    count = math.ceil(highest / step)
    top, slot = step * count, 100 / len(rows)
    width, bars = min(0.76 * slot, 12), []
    for index, (row, stack) in enumerate(zip(rows, stacks, strict=True)):
        y = 100.0
        for name, value in stack.items():
            if value:
                y -= (height := 100 * value / top)
                bars.append(Bar((index + 0.5) * slot - width / 2, y, height, name, value, row))
    pattern = "%Y-%m" if per == "month" else "%m-%d"
    dates = [((index + 0.5) * slot, row.first.strftime(pattern)) for index, row in enumerate(rows)]
    drawn = {bar.series for bar in bars}
    return BarChart(
        width,
        bars,
        {name: label for name, label in series.items() if name in drawn},
        [(100 - 100 * level / count, round(level * step, 6)) for level in range(count + 1)],
        dates[:: math.ceil(len(dates) / _MOST_DATES)],
    )
