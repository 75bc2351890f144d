"""The samples around an alarm, copied into the ledger so that they outlive history's retention."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import Connection, Row, delete, select, update

from locowatch.model.batch import Batch
from locowatch.model.errors import LocowatchError
from locowatch.model.span import Span
from locowatch.model.times import MINUTE_MS, SECOND_MS
from locowatch.store.ledger import Ledger, upsert
from locowatch.store.partitions import Share
from locowatch.store.samples import SampleReader
from locowatch.store.schema import progress
from locowatch.store.tables.alarms import freeze_frames
from locowatch.wire.body import MAX_SIGNALS, Body, decode_body, encode_body
from locowatch.wire.errors import OversizeError
from locowatch.wire.messages import VERSION

BEFORE_MS = 60 * SECOND_MS
AFTER_MS = 30 * SECOND_MS
# So much of the wait between a condition's start and its alarm is covered as well.
MAX_DELAY_MS = 2 * MINUTE_MS
MAX_ROWS = 1200
MAX_BYTES = 64_000
_AT_A_TIME = 20

_frames = freeze_frames.c
_AGAIN = {"waiting": True, "through_ms": -1}


class FreezeFrame(NamedTuple):
    start_ms: int
    end_ms: int
    complete: bool
    """The unit's samples have arrived up to its end."""
    step_ms: int | None
    """None unless it had to be thinned."""
    batch: Batch


def plan_frame(tx: Connection, alarm_id: str, unit: str, start_ms: int, raised_ms: int) -> None:
    window = (max(0, max(start_ms, raised_ms - MAX_DELAY_MS) - BEFORE_MS), raised_ms + AFTER_MS)
    known = select(_frames.start_ms, _frames.end_ms, _frames.revision).where(_frames.alarm_id == alarm_id)
    before = tx.execute(known).first()
    if before is None or before[:2] != window:
        row = {"alarm_id": alarm_id, "unit": unit, "start_ms": window[0], "end_ms": window[1], **_AGAIN}
        empty = {"samples": 0, "step_ms": None, "body": None}
        upsert(tx, freeze_frames, [row | empty | {"revision": before.revision + 1 if before else 0}])


def retake_frames(tx: Connection, unit: str, span: Span) -> None:
    """Late samples have come into the span."""
    touched = (_frames.unit == unit, _frames.end_ms >= span.start_ms, _frames.start_ms < span.stop_ms)
    tx.execute(update(freeze_frames).where(*touched).values({**_AGAIN, "revision": _frames.revision + 1}))


def drop_frame(tx: Connection, alarm_id: str) -> None:
    tx.execute(delete(freeze_frames).where(_frames.alarm_id == alarm_id))


def read_frame(tx: Connection, alarm_id: str) -> FreezeFrame:
    row = tx.execute(select(freeze_frames).where(_frames.alarm_id == alarm_id)).first()
    if row is None:
        return FreezeFrame(0, 0, True, None, Batch.empty())
    batch = decode_body(row.body).batch if row.body else Batch.empty()
    return FreezeFrame(row.start_ms, row.end_ms, not row.waiting, row.step_ms, batch)


def take_frames(ledger: Ledger, samples: SampleReader) -> bool:
    """Takes those for which samples have come. True if there may be more."""
    due = (
        select(_frames.alarm_id, _frames.unit, _frames.start_ms, _frames.end_ms, _frames.revision)
        .add_columns(progress.c.through_ms)
        .join(progress, progress.c.unit == _frames.unit)
        .where(_frames.waiting, progress.c.through_ms > _frames.through_ms)
        .where(progress.c.through_ms >= _frames.start_ms)
        .order_by(_frames.end_ms.desc())
    )
    with ledger.read() as tx:
        frames = tx.execute(due.limit(_AT_A_TIME)).all()
    problem = None
    for frame in frames:
        try:
            _take(ledger, samples, frame)
        except LocowatchError as error:
            # One unit's damaged file must not keep the others' evidence waiting.
            problem = error
    if problem:
        raise problem
    return len(frames) == _AT_A_TIME


def _take(ledger: Ledger, samples: SampleReader, frame: "Row[*tuple[Any, ...]]") -> None:
    batch = samples.read(frame.unit, frame.start_ms, frame.end_ms + 1)
    body, step_ms = _within_limits(batch)
    this = update(freeze_frames).where(_frames.alarm_id == frame.alarm_id, _frames.revision == frame.revision)
    content = {"body": body, "version": VERSION, "step_ms": step_ms, "samples": batch.sample_count}
    with ledger.write(Share.of(frame.unit)) as tx:
        # Once some of its samples have expired, the copy that was made before is the better one.
        tx.execute(this.where(_frames.samples <= batch.sample_count).values(content))
        tx.execute(this.values(through_ms=frame.through_ms, waiting=frame.through_ms < frame.end_ms))


def _within_limits(whole: Batch) -> tuple[bytes | None, int | None]:
    if not whole.sample_count:
        return None, None
    kept = np.flatnonzero(~np.isnan(whole.values).all(axis=1))[:MAX_SIGNALS]
    whole = Batch(whole.time_ms, tuple(whole.names[row] for row in kept), whole.values[kept])
    batch, step_ms = whole, None
    while True:
        with suppress(OversizeError):
            if len(batch) <= MAX_ROWS and len(body := encode_body(Body(batch))) <= MAX_BYTES:
                return body, step_ms
        step_ms = 2 * step_ms if step_ms else 100
        batch = _thinned(whole, step_ms)


def _thinned(batch: Batch, step_ms: int) -> Batch:
    """Each step keeps the reading that lies furthest from the signal's median, so that no peak is lost."""
    firsts = np.unique(batch.time_ms // step_ms, return_index=True)[1]
    low, high = np.fmin.reduceat(batch.values, firsts, axis=1), np.fmax.reduceat(batch.values, firsts, axis=1)
    usual = np.nanmedian(batch.values, axis=1, keepdims=True)
    return Batch(batch.time_ms[firsts], batch.names, np.where(high - usual >= usual - low, high, low))
