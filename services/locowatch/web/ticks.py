"""Round numbers for the axis of a chart."""

import math


def round_step(span: float, most_steps: int) -> float:
    """The least of 1, 2 and 5 times a power of ten that crosses the span in so many steps."""
    decade: float = 10 ** math.floor(math.log10(span / most_steps))
    return next(lead * decade for lead in (1, 2, 5, 10, 20) if span / (lead * decade) <= most_steps)


def multiples_between(low: float, high: float, step: float) -> list[float]:
    return [n * step for n in range(math.ceil(low / step), math.floor(high / step) + 1)]
