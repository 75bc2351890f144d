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
# The day's worst block is a band of its own: what a thermostat hides shows first for a few minutes.
PEAK_BAND = -1

_BLOCKS_A_DAY = DAY_MS // BLOCK_MS
_NO_PEAK = -1e15
_ENGINE, _COOLANT = "engine_speed_rpm", "coolant_temp_c"
# An engine is warm after 45 minutes, or once its coolant is hot and has stopped climbing.
_WARM_BLOCKS, _HOT, _CLIMBING = 10, 70 * SCALE, 0.3 * SCALE
# Enough for the longest lag that an indicator may have.
_MAX_RECENT = 12


class DailySums:
    """Readings are averaged over five-minute blocks, so a log at 1 Hz and one a minute weigh the same."""

    def __init__(self, indicators: Mapping[str, Indicator], running_rpm: float, state: bytes | None) -> None:
        self._indicators, self._running = indicators, running_rpm * SCALE
        self._names = list(
            dict.fromkeys([_ENGINE, _COOLANT, *(s for each in indicators.values() for s in each.signals)])
        )
        self._peaked = [each for each in indicators.values() if each.peaks]
        self._watched = zlib.crc32(" ".join([*indicators, *self._names]).encode())
        saved = json.loads(state) if state else {}
        if saved.get("version") != VERSION or saved["watched"] != self._watched:
            saved = {}
        self.block: int = saved.get("block", -1)
        """The block that is still open, counted from 1970."""
        # Each signal's sum, then each one's count, then the count of rows with the engine stopped.
        self._open: list[int] = saved.get("open", [])
        # The worst reading in it of each indicator with peaks, signed so that higher is worse.
        self._peaks: list[float] = saved.get("peaks", [])
        # The blocks that the engine has run, up to warm, and the coolant in the last of them.
        self._run: int = saved.get("run", 0)
        self._coolant: int = saved.get("coolant", 0)
        self._recent: dict[str, list[int]] = saved.get("recent", {})
        self._today: dict[str, Bands] = saved.get("today", {})
        self.changed: dict[int, dict[str, Bands]] = {}
        """Each indicator's bands, for the days (counted from 1970) in which a block has begun."""

    def feed(self, batch: Batch) -> None:
        values = np.rint(np.array([batch.column(name) for name in self._names]) * SCALE)
        present, count = values == values, len(values)
        terms = np.empty((2 * count + 1, len(batch)), dtype=np.int64)
        terms[:count] = np.where(present, values, 0)
        terms[count:-1], terms[-1] = present, values[0] < self._running
        blocks = batch.time_ms // BLOCK_MS
        starts = [0, *(np.flatnonzero(blocks[1:] != blocks[:-1]) + 1).tolist()]
        totals = np.add.reduceat(terms, starts, axis=1).T.tolist()
        signed = np.array([each.sign * values[self._names.index(each.signal)] for each in self._peaked])
        worst = np.maximum.reduceat(
            np.fmax(signed, _NO_PEAK).reshape(-1, len(batch)), starts, axis=1
        ).T.tolist()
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
            "coolant": self._coolant,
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
            sums = zip(self._names, self._open[:count], self._open[count:-1], strict=True)
            means = {name: total // rows for name, total, rows in sums if rows}
            coolant = means.get(_COOLANT, 0)
            settled = _HOT <= coolant <= self._coolant + _CLIMBING
            self._run, self._coolant = _WARM_BLOCKS if settled else min(self._run + 1, _WARM_BLOCKS), coolant
            for name in {each.duty.signal for each in self._indicators.values()} & means.keys():
                self._recent[name] = [means[name], *self._recent.get(name, [])[: _MAX_RECENT - 1]]
            # A day's last block is left out: it closes in another day, which is reworked on its own.
            if same_day and self._run == _WARM_BLOCKS:
                self._add(means)
        # An engine stays warm through a short gap in the log.
        if not running or following - self.block > 3:
            self._run, self._coolant, self._recent = 0, 0, {}

    def _add(self, means: Mapping[str, int]) -> None:
        peaks = {each.signal: each.sign * peak for each, peak in zip(self._peaked, self._peaks, strict=True)}
        for name, indicator in self._indicators.items():
            if not all(map(means.__contains__, indicator.signals)):
                continue
            recent = self._recent[indicator.duty.signal]
            duty = round(math.fsum(map(float.__mul__, _weights(indicator.duty.lag_min, len(recent)), recent)))
            mean = means[indicator.signal]
            worst, score = (
                round(indicator.score(reading / SCALE) * SCALE)
                for reading in (peaks.get(indicator.signal, mean), mean)
            )
            block = [1, worst, score, duty, *(means[each.signal] for each in indicator.conditions)]
            _file(indicator, self._today.setdefault(name, {}), block)


def _file(indicator: Indicator, bands: Bands, block: list[int]) -> None:
    if indicator.peaks:
        peak = bands.setdefault(str(PEAK_BAND), block)
        if peak is block:
            return
        if block[2] > peak[2]:
            bands[str(PEAK_BAND)], block = block, peak
    key = str(int(block[3] / SCALE // indicator.duty.step))
    if band := bands.get(key):
        bands[key] = [a + b for a, b in zip(band, block, strict=True)]
        bands[key][1] = max(band[1], block[1])
    else:
        bands[key] = block


@cache
def _weights(lag_min: float, blocks: int) -> tuple[float, ...]:
    """What each block, newest first, adds to the newest one's mean after a first-order lag."""
    if not lag_min:
        return (1.0,)
    kept = math.exp(-BLOCK_MIN / lag_min)
    carried = lag_min / BLOCK_MIN * (1 - kept)
    weights = [1 - carried, *(carried * (1 - kept) * kept**age for age in range(blocks - 1))]
    return tuple(weight / sum(weights) for weight in weights)
