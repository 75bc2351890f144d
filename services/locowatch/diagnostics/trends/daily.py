"""Boils samples down to a few sums a day. Sums are of integers, so the batching cannot change them."""

import json
import math
import zlib
from collections.abc import Mapping
from functools import cache

import numpy as np

from locowatch.diagnostics.trends.indicators import Indicator
from locowatch.model.batch import Batch
from locowatch.model.times import DAY_MS, MINUTE_MS

VERSION = 1
BLOCK_MIN = 5
BLOCK_MS = BLOCK_MIN * MINUTE_MS
# Sums are in thousandths.
SCALE = 1000

# By band of duty: [blocks, worst score, sum of scores, sum of duty, sum of each condition…].
Bands = dict[str, list[int]]

_BLOCKS_A_DAY = DAY_MS // BLOCK_MS
_NO_PEAK = -1e15
_ENGINE = "engine_speed_rpm"
# The state remembers no longer than the longest warm-up and lag that an indicator may have.
_MAX_RUN, _MAX_RECENT = 25, 12


class DailySums:
    """Readings are averaged over five-minute blocks, so a log at 1 Hz and one a minute weigh the same."""

    def __init__(self, indicators: Mapping[str, Indicator], running_rpm: float, state: bytes | None) -> None:
        self._indicators, self._running = indicators, running_rpm * SCALE
        self._names = list(
            dict.fromkeys([_ENGINE, *(s for each in indicators.values() for s in each.signals)])
        )
        self._watched = zlib.crc32(" ".join([*indicators, *self._names]).encode())
        saved = json.loads(state) if state else {}
        if saved.get("version") != VERSION or saved["watched"] != self._watched:
            saved = {}
        self.block: int = saved.get("block", -1)
        """The block that is still open, counted from 1970."""
        # Each signal's sum, then each one's count, then the count of rows with the engine stopped.
        self._open: list[int] = saved.get("open", [])
        # The worst reading of each indicator in it, signed so that higher is worse.
        self._peaks: list[float] = saved.get("peaks", [])
        self._run: int = saved.get("run", 0)
        self._recent: dict[str, list[int]] = saved.get("recent", {})
        self._today: dict[str, Bands] = saved.get("today", {})
        self.changed: dict[int, dict[str, Bands]] = {}
        """Each indicator's bands, for the days (counted from 1970) in which a block has begun."""

    def feed(self, batch: Batch) -> None:
        values = np.rint(np.array([batch.column(name) for name in self._names]) * SCALE)
        present = ~np.isnan(values)
        terms = np.vstack([np.where(present, values, 0), present, values[:1] < self._running]).astype(
            np.int64
        )
        blocks = batch.time_ms // BLOCK_MS
        starts = [0, *(np.flatnonzero(blocks[1:] != blocks[:-1]) + 1).tolist()]
        totals = np.add.reduceat(terms, starts, axis=1).T.tolist()
        signed = [each.sign * values[self._names.index(each.signal)] for each in self._indicators.values()]
        worst = np.maximum.reduceat(np.fmax(signed, _NO_PEAK), starts, axis=1).T.tolist()
        for block, sums, peaks in zip(blocks[starts].tolist(), totals, worst, strict=True):
            if block == self.block:
                self._open = [a + b for a, b in zip(self._open, sums, strict=True)]
                self._peaks = list(map(max, self._peaks, peaks))
            else:
                self._close(block)
                self.block, self._open, self._peaks = block, sums, peaks

    def dump(self) -> bytes:
        state = {
            "version": VERSION,
            "watched": self._watched,
            "block": self.block,
            "open": self._open,
            "peaks": [int(peak) for peak in self._peaks],
            "run": self._run,
            "recent": self._recent,
            "today": self._today,
        }
        return json.dumps(state, separators=(",", ":"), sort_keys=True).encode()

    def _close(self, following: int) -> None:
        day = following // _BLOCKS_A_DAY
        same_day = day == self.block // _BLOCKS_A_DAY
        if not same_day:
            self._today = {}
        self.changed[day] = self._today
        count = len(self._names)
        running = bool(self._open) and self._open[count] > 0 and self._open[-1] == 0
        if running:
            self._run = min(self._run + 1, _MAX_RUN)
            sums = zip(self._names, self._open[:count], self._open[count:-1], strict=True)
            means = {name: total // rows for name, total, rows in sums if rows}
            for name in {each.duty.signal for each in self._indicators.values()} & means.keys():
                self._recent[name] = [means[name], *self._recent.get(name, [])[: _MAX_RECENT - 1]]
            # A day's last block is left out: it closes in another day, which is reworked on its own.
            if same_day:
                self._add(means)
        # An engine stays warm through a short gap in the log.
        if not running or following - self.block > 3:
            self._run, self._recent = 0, {}

    def _add(self, means: Mapping[str, int]) -> None:
        for (name, indicator), peak in zip(self._indicators.items(), self._peaks, strict=True):
            if self._run * BLOCK_MIN <= indicator.warm_up_min or indicator.signal not in means:
                continue
            conditions = [means[each.signal] for each in indicator.conditions if each.signal in means]
            if indicator.duty.signal not in means or len(conditions) < len(indicator.conditions):
                continue
            recent = self._recent[indicator.duty.signal]
            duty = round(math.fsum(map(float.__mul__, _weights(indicator.duty.lag_min, len(recent)), recent)))
            score = round(indicator.score(means[indicator.signal] / SCALE) * SCALE)
            worst = (
                round(indicator.score(indicator.sign * peak / SCALE) * SCALE) if indicator.peaks else score
            )
            bands = self._today.setdefault(name, {})
            key = str(int(duty / SCALE // indicator.duty.step))
            if band := bands.get(key):
                band[0] += 1
                band[1] = max(band[1], worst)
                for place, term in enumerate((score, duty, *conditions), 2):
                    band[place] += term
            else:
                bands[key] = [1, worst, score, duty, *conditions]


@cache
def _weights(lag_min: float, blocks: int) -> tuple[float, ...]:
    """What each block, newest first, adds to the newest one's mean after a first-order lag."""
    if not lag_min:
        return (1.0,)
    kept = math.exp(-BLOCK_MIN / lag_min)
    carried = lag_min / BLOCK_MIN * (1 - kept)
    weights = [1 - carried, *(carried * (1 - kept) * kept**age for age in range(blocks - 1))]
    return tuple(weight / sum(weights) for weight in weights)
