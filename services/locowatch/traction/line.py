"""The ruling gradient of a line: its steepest mean over a given length (Široký)."""

from dataclasses import dataclass

import numpy as np

from locowatch.model.batch import Values

# A curve resists like a gradient of this many ‰, divided by its radius in metres.
CURVE_RESISTANCE = 700


@dataclass(frozen=True)
class Line:
    lengths_m: Values
    gradients_permille: Values
    """Positive where the line rises."""
    radii_m: Values
    """Infinite on straight track."""
    start_m: float = 0


@dataclass(frozen=True)
class Ruling:
    gradient_permille: float
    """With the curves."""
    from_km: float
    to_km: float
    direction: str
    heights: list[tuple[float, float]]
    """The line, as km and metres above its start."""


def ruling_gradient(line: Line, window_m: float, direction: str = "both") -> Ruling:
    edges = np.append(0, np.cumsum(line.lengths_m))
    window_m = min(window_m, edges[-1])
    # The mean changes its course only where an end of the window meets a change of gradient.
    starts = np.unique(np.clip(np.append(edges, edges - window_m), 0, edges[-1] - window_m))
    found = []
    for way, sign in (("forward", 1), ("back", -1)):
        if direction in (way, "both"):
            reduced = sign * line.gradients_permille + CURVE_RESISTANCE / line.radii_m
            climbed = np.append(0, np.cumsum(reduced * line.lengths_m))
            rise = np.interp(starts + window_m, edges, climbed) - np.interp(starts, edges, climbed)
            means = np.round(rise / window_m, 3)
            found.append((float(means.max()), way, line.start_m + float(starts[means.argmax()])))
    gradient, way, from_m = max(found)
    heights = np.append(0, np.cumsum(line.gradients_permille * line.lengths_m)) / 1000
    outline = zip(((line.start_m + edges) / 1000).round(4).tolist(), heights.round(2).tolist(), strict=True)
    from_km, to_km = round(from_m / 1000, 3), round(float(from_m + window_m) / 1000, 3)
    return Ruling(gradient, from_km, to_km, way, list(outline))
