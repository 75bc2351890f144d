"""Judges each unit's finished days for drift. A day is finished once the unit has sent a later sample."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from sqlalchemy import Connection, RowMapping, exists, func, select, update

from locowatch.diagnostics.trends.cells import Cells
from locowatch.diagnostics.trends.daily import VERSION
from locowatch.diagnostics.trends.indicators import shipped_indicators
from locowatch.diagnostics.trends.judge import WINDOW_DAYS, Decision, Judge, Track
from locowatch.jobs.base import Job, JobContext
from locowatch.model.fleet import Unit
from locowatch.model.span import Span
from locowatch.model.times import DAY_MS, HOUR_MS
from locowatch.site import Site
from locowatch.store.ledger import upsert
from locowatch.store.lifecycle.folding import TRENDS
from locowatch.store.partitions import Share
from locowatch.store.queries.trends import find_outlooks
from locowatch.store.spells import record_spells
from locowatch.store.tables.trends import trend_days, trend_outlooks

# What older days show pages no one.
NEWS_MS = 7 * DAY_MS
_DAYS_A_TURN = 30

# Each indicator's track at the end of a day, and the decisions of those that had data in it.
_Judged = tuple[dict[str, Track], dict[str, Decision]]


class TrendJob:
    def __init__(self, context: JobContext) -> None:
        self._context = context
        self._queue: list[str] = []
        self._failed_ms: dict[str, int] = {}

    def __call__(self) -> bool:
        """Takes one unit's turn."""
        site, now_ms = self._context.site(), self._context.clock()
        if not self._queue:
            with self._context.ledger.read() as tx:
                self._queue = [
                    unit
                    for unit in _waiting_units(tx)
                    if unit in site.fleet.units
                    and abs(now_ms - self._failed_ms.get(unit, -HOUR_MS)) >= HOUR_MS
                ]
        if not self._queue:
            return False
        if unit := site.fleet.units.get(self._queue.pop()):
            # Left standing if this raises, so that one unit's trouble holds up no other.
            self._failed_ms[unit.id] = now_ms
            self._take_turn(site, unit, now_ms)
            del self._failed_ms[unit.id]
        return True

    def _take_turn(self, site: Site, unit: Unit, now_ms: int) -> None:
        with self._context.ledger.read() as tx:
            past, due = _read(tx, unit.id)
        if not due:
            return
        results = _judge(site, unit, past, due)
        with self._context.ledger.write(Share.of(unit.id)) as tx:
            # Late data or another server may have come between.
            if _read(tx, unit.id) != (past, due):
                return
            for row, judged in zip(due, results, strict=True):
                _record_day(tx, site, unit, row, judged, now_ms)
            _record_outlooks(tx, unit, {name: each for _, day in results for name, each in day.items()})
            # Every later day rests on these.
            later = (trend_days.c.unit == unit.id) & (trend_days.c.day > due[-1]["day"])
            tx.execute(update(trend_days).where(later).values(waiting=True))


def _waiting_units(tx: Connection) -> Sequence[str]:
    later = trend_days.alias()
    finished = exists().where(later.c.unit == trend_days.c.unit, later.c.day > trend_days.c.day)
    return tx.scalars(select(trend_days.c.unit).where(trend_days.c.waiting, finished).distinct()).all()


def _read(tx: Connection, unit: str) -> tuple[list[RowMapping], list[RowMapping]]:
    """The judged days that the next ones rest on, and those to judge now."""
    own, day = trend_days.c.unit == unit, trend_days.c.day
    first = tx.scalar(select(func.min(day)).where(own, trend_days.c.waiting))
    if first is None:
        return [], []
    past = select(trend_days).where(own, day < first).order_by(day.desc()).limit(WINDOW_DAYS)
    due = select(trend_days).where(own, day >= first).order_by(day).limit(_DAYS_A_TURN + 1)
    return list(tx.execute(past).mappings())[::-1], list(tx.execute(due).mappings())[:-1]


def _judge(site: Site, unit: Unit, past: list[RowMapping], due: list[RowMapping]) -> list[_Judged]:
    results: list[_Judged] = [({}, {}) for _ in due]
    saved = past[-1]["tracks"] if past else {}
    for name, indicator in shipped_indicators().items():
        judge = Judge(indicator, site.rulebook, unit.profile)
        history = Cells.of(indicator, {row["day"]: row["sums"].get(name, {}) for row in past + due})
        track = Track.load(saved[name]) if name in saved else Track()
        for row, (tracks, decisions) in zip(due, results, strict=True):
            if row["day"] in history.days:
                decisions[name] = judge.decide(track, history, row["day"])
                track = decisions[name].track
            tracks[name] = track
    return results


def _record_day(
    tx: Connection, site: Site, unit: Unit, row: RowMapping, judged: _Judged, now_ms: int
) -> None:
    tracks, decisions = judged
    changed = [each.changed for each in decisions.values() if each.changed]
    start_ms, again = row["day"] * DAY_MS, row["tracks"] is not None
    if changed or again:
        quiet = again or row["imported"] or now_ms - start_ms > NEWS_MS
        active = [track.warning for track in tracks.values() if track.warning]
        record_spells(
            tx, site, unit, TRENDS, Span(start_ms, start_ms + DAY_MS, now_ms, again, quiet), changed, active
        )
    this = (trend_days.c.unit == unit.id) & (trend_days.c.day == row["day"])
    saved = {name: track.dump() for name, track in tracks.items()}
    tx.execute(update(trend_days).where(this).values(waiting=False, tracks=saved))


def _record_outlooks(tx: Connection, unit: Unit, newest: dict[str, Decision]) -> None:
    stored = find_outlooks(tx, unit.id)
    rows: list[dict[str, Any]] = []
    for name, (track, outlook, _) in newest.items():
        as_of_ms = (outlook.day + 1) * DAY_MS
        if name not in stored or stored[name]["as_of_ms"] <= as_of_ms:
            rows.append(
                {
                    "unit": unit.id,
                    "indicator": name,
                    "as_of_ms": as_of_ms,
                    "status": outlook.status,
                    "spell_id": track.warning and track.warning.id(unit.id),
                    "days_to_limit": outlook.left.likely,
                    "days_soonest": outlook.left.soonest,
                    "days_latest": outlook.left.latest,
                    "days_used": outlook.days_used,
                    "evidence": outlook.evidence,
                    "version": VERSION,
                    "signature": outlook.signature,
                    "picture": outlook.picture and asdict(outlook.picture),
                }
            )
    upsert(tx, trend_outlooks, rows)


JOB = Job("early warning", TrendJob, idle_s=10)
