"""Gives each frame of a log an absolute time that never decreases."""

import logging
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import chain, islice, pairwise
from math import isnan
from pathlib import Path
from zoneinfo import ZoneInfo

from locowatch.frames.canlog.frame import DATED_FROM_S, Frame, Reject
from locowatch.model.errors import InputError
from locowatch.model.times import DAY_MS, MAX_TIME_MS, SECOND_MS, format_iso, to_datetime, to_ms

log = logging.getLogger(__name__)

# Loggers write the frames of several buses slightly out of order.
DISORDER_MS = 1_000
DEFAULT_SPACING_MS = 10.0
NO_DATE = "has no date; say when it begins with --start, such as --start 2026-03-01T08:30:00Z"

_SAMPLE_FRAMES = 5_000
# PGNs that the standard repeats at a fixed period, in ms. Slow ones first: makers alter those least.
_PERIODS_MS = {65262: 1000, 65276: 1000, 65263: 500, 65270: 500, 65266: 100, 65265: 100, 61443: 50}

Timed = tuple[int, Frame]


def timed_frames(
    path: Path,
    read: Callable[[Reject], Iterator[Frame]],
    reject: Reject,
    zone: ZoneInfo | None,
    dated_only: bool,
) -> Iterator[Timed]:
    """`read` starts the log afresh each time: one without a date is read twice, to find its length."""
    frames = read(reject)
    sample = list(islice(frames, _SAMPLE_FRAMES))
    if not sample:
        raise InputError(f"{path}: holds no CAN frames")
    stamps = [frame.timestamp for frame in sample if not isnan(frame.timestamp)]
    spacing_ms = 0.0
    if not stamps:
        spacing_ms = _estimate_spacing_ms(sample)
        log.warning("%s has no timestamps; assuming one frame every %.1f ms", path, spacing_ms)
    shift_ms = 0
    if not any(stamp >= DATED_FROM_S for stamp in stamps):
        last_ms = max(time_ms for time_ms, _ in _in_order(_stamped(read(_ignore), spacing_ms), _ignore))
        if last_ms < DATED_FROM_S * SECOND_MS:
            if dated_only:
                raise InputError(f"{path} {NO_DATE}")
            saved_ms = int(path.stat().st_mtime) * SECOND_MS
            shift_ms = max(0, saved_ms - last_ms) // SECOND_MS * SECOND_MS
            log.warning(
                "%s has no date; assuming that it ends when it was saved, %s", path, format_iso(saved_ms)
            )
    elif zone:
        # A logger counts on from its start, so the offset of that moment holds throughout.
        local_ms = int(min(next(stamp for stamp in stamps if stamp >= DATED_FROM_S) * SECOND_MS, MAX_TIME_MS))
        shift_ms = to_ms(to_datetime(local_ms).replace(tzinfo=zone)) - local_ms
    for time_ms, frame in _in_order(_stamped(chain(sample, frames), spacing_ms), reject):
        # A zone's offset can carry a damaged timestamp out of what can be stored.
        if 0 <= time_ms + shift_ms < MAX_TIME_MS - DAY_MS:
            yield time_ms + shift_ms, frame
        else:
            reject("time outside the years 1970 to 2199")


def _ignore(reason: str) -> None:
    pass


def _estimate_spacing_ms(sample: list[Frame]) -> float:
    counts = Counter((frame.channel, frame.arbitration_id) for frame in sample if frame.is_extended_id)
    for pgn, period_ms in _PERIODS_MS.items():
        count = max(
            (count for (_, number), count in counts.items() if number >> 8 & 0x3FFFF == pgn), default=0
        )
        if count >= 3:
            return count * period_ms / len(sample)
    return DEFAULT_SPACING_MS


def _stamped(frames: Iterator[Frame], spacing_ms: float) -> Iterator[Timed]:
    """A frame without a usable time gets that of the frame before it, or at the start, after it."""
    if spacing_ms:
        yield from ((int(index * spacing_ms), frame) for index, frame in enumerate(frames))
        return
    limit_s = MAX_TIME_MS / SECOND_MS
    sample = list(islice(frames, _SAMPLE_FRAMES))
    seconds = next((frame.timestamp for frame in sample if 0 <= frame.timestamp < limit_s), 0.0)
    for frame in chain(sample, frames):
        if 0 <= frame.timestamp < limit_s:
            seconds = frame.timestamp
        yield round(seconds * SECOND_MS), frame


def _in_order(frames: Iterator[Timed], reject: Reject) -> Iterator[Timed]:
    """After a step back, time carries on from where it was, until a step forward makes up for it."""
    first = next(frames)
    before_ms = latest_ms = first[0]
    offset_ms = 0
    for (stamp_ms, frame), (next_ms, _) in pairwise(chain([first], frames, [(MAX_TIME_MS, first[1])])):
        if stamp_ms > before_ms + DISORDER_MS:
            if next_ms < stamp_ms - DISORDER_MS:
                # One wild timestamp must not carry the rest of the log into the future.
                reject("stray timestamp")
                stamp_ms = before_ms
            else:
                offset_ms = max(0, latest_ms - stamp_ms)
        elif stamp_ms + offset_ms < latest_ms - DISORDER_MS:
            reject("time stepped backwards")
            offset_ms = latest_ms - stamp_ms
        before_ms = stamp_ms
        latest_ms = max(latest_ms, stamp_ms + offset_ms)
        yield latest_ms, frame
