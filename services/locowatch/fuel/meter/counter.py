"""The engine's fuel counter, as litres between readings, through resets, roll-overs and reboots."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from locowatch.model.batch import Times, Values
from locowatch.model.times import DAY_MS, HOUR_MS, MINUTE_MS

# No engine burns more, so a greater step is a jump of the counter.
_MOST_L_PER_MS = 1500 / HOUR_MS
# A counter may be coarse, or be refreshed less often than it is sampled.
_LEEWAY_L = 25.0
_SURE_BURN_LPH = 10
_BINARY_RANGES = tuple(
    span * step for span in (2**16, 2**24, 0xFB000000, 2**32) for step in (1, 0.5, 0.1, 0.01, 0.001)
)


def after(first: float, rest: NDArray[Any]) -> NDArray[Any]:
    joined = np.empty(len(rest) + 1, rest.dtype)
    joined[0], joined[1:] = first, rest
    return joined


def microlitres(litres: Values) -> NDArray[np.int64]:
    return np.rint(litres * 1e6).astype(np.int64)


@dataclass(slots=True)
class Counter:
    reading_ul: int | None = None
    time_ms: int = 0
    seen_l: float = -1.0
    before_jump: tuple[int, int] | None = None
    """The time and reading before a jump, as the counter may come back to its old run."""
    since_jump_ul: int = 0

    def usable(self, readings: Values, rate_lph: Values) -> NDArray[np.intp]:
        """Zero is what a rebooting ECU sends, so it counts only as the start of a counter that never ran."""
        positive = readings > 0
        if not self.reading_ul:
            positive |= (readings == 0) & ~np.logical_or.accumulate(positive)
        rows = positive.nonzero()[0]
        # A counter that stands while the rate shows burn may be frozen. If it moves on, it catches up.
        values = after(self.seen_l, readings[rows])
        self.seen_l = float(values[-1])
        believed: NDArray[np.bool_] = (values[1:] != values[:-1]) | ~(rate_lph[rows] > _SURE_BURN_LPH)
        return rows[believed]

    def steps(
        self, time_ms: Times, readings: Values, rate_lph: Values
    ) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
        """The microlitres burnt up to each reading, and whether the counter ran unbroken to it."""
        values = microlitres(readings)
        first = self.reading_ul is None
        if self.reading_ul is None:
            self.reading_ul, self.time_ms = int(values[0]), int(time_ms[0])
        steps = values - after(self.reading_ul, values[:-1])
        spans = time_ms - after(self.time_ms, time_ms[:-1])
        whole = (steps >= 0) & (steps <= (spans * _MOST_L_PER_MS + _LEEWAY_L) * 1e6)
        if whole.all():
            self.reading_ul, self.time_ms = int(values[-1]), int(time_ms[-1])
            self._forget_jump(self.time_ms)
            if self.before_jump:
                self.since_jump_ul += int(steps.sum())
        else:
            rows = zip(time_ms.tolist(), values.tolist(), rate_lph.tolist(), strict=True)
            steps[:], whole[:] = zip(*(self._step(*row) for row in rows), strict=True)
        whole[0] &= not first
        return steps, whole & (values > 0)

    def _forget_jump(self, time_ms: int) -> None:
        if self.before_jump and time_ms - self.before_jump[0] > DAY_MS:
            self.before_jump, self.since_jump_ul = None, 0

    def _step(self, time_ms: int, value: int, rate_lph: float) -> tuple[int, bool]:
        last, last_ms = self.reading_ul or 0, self.time_ms
        span_ms = time_ms - last_ms
        self.reading_ul, self.time_ms = value, time_ms
        self._forget_jump(time_ms)
        whole = True
        if _possible(value - last, span_ms):
            step = value - last
        elif self.before_jump and _possible(value - self.before_jump[1], time_ms - self.before_jump[0]):
            step = max(0, value - self.before_jump[1] - self.since_jump_ul)
            self.before_jump, self.since_jump_ul = None, 0
        elif 0 < last - value < min(_LEEWAY_L * 1e6, value):
            # Jitter: counting the way back up would invent fuel.
            step, self.reading_ul = 0, last
        elif (rolled := _rolled_over(last, value, span_ms)) is not None:
            step = rolled
        else:
            self.before_jump = self.before_jump or (last_ms, last)
            by_rate = rate_lph * span_ms / 3.6 if rate_lph > 0 and span_ms <= 6 * MINUTE_MS else 0
            since_reset = value if value <= (span_ms * _MOST_L_PER_MS + 1) * 1e6 else 0
            step, whole = max(since_reset, round(by_rate)), False
        if self.before_jump:
            self.since_jump_ul += step
        return step, whole


def _possible(step_ul: int, span_ms: int) -> bool:
    return 0 <= step_ul <= (span_ms * _MOST_L_PER_MS + _LEEWAY_L) * 1e6


def _rolled_over(last: int, value: int, span_ms: int) -> int | None:
    """Only from just under a round range: from further down, a reset is the likelier cause."""
    if value >= last:
        return None
    ranges = (10 ** math.ceil(math.log10(last)), *(round(each * 1e6) for each in _BINARY_RANGES))
    top = min((each for each in ranges if each >= last), default=0)
    near = top - last <= min(0.02 * top, (min(span_ms, 10 * MINUTE_MS) * _MOST_L_PER_MS + 1) * 1e6)
    return top - last + value if top and near and _possible(top - last + value, span_ms) else None
