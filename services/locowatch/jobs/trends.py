"""Judges each unit's days for drift, once the unit has sent a later sample or the day is an hour past."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from sqlalchemy import Connection, RowMapping, exists, func, select, update

from locowatch.diagnostics.trends.daily import VERSION
from locowatch.diagnostics.trends.indicators import shipped_indicators
from locowatch.diagnostics.trends.judge import WINDOW_DAYS, Decision, JudgedDay, Track, judge_days
from locowatch.jobs.base import Job, JobContext
from locowatch.model.alarm import Alarm
from locowatch.model.fleet import Unit
from locowatch.model.span import Span
from locowatch.model.times import DAY_MS, HOUR_MS, MINUTE_MS
from locowatch.site import Site
from locowatch.store.ledger import upsert
from locowatch.store.lifecycle.folding import TRENDS
from locowatch.store.partitions import Share
from locowatch.store.queries.trends import find_outlooks
from locowatch.store.spells import record_spells
from locowatch.store.tables.trends import trend_days, trend_outlooks

# What older days show pages no one.
_NEWS_MS = 7 * DAY_MS
_DAYS_A_TURN = 30


class TrendJob:
    def __init__(self, context: JobContext) -> None:
        self._context = context
        self._queue: list[str] = []
        self._failed_ms: dict[str, int] = {}
        self._turn_ms: dict[str, int] = {}

    def __call__(self) -> bool:
        """Takes one unit's turn."""
        site, now_ms = self._context.site(), self._context.clock()
        if not self._queue:
            self._queue = sorted(site.fleet.units.keys() & self._due_units(now_ms))
        if not self._queue:
            return False
        if unit := site.fleet.units.get(self._queue.pop()):
            # Left standing if this raises, so that one unit's trouble holds up no other.
            self._failed_ms[unit.id] = now_ms
            self._take_turn(site, unit, now_ms)
            del self._failed_ms[unit.id]
        return True

    def _due_units(self, now_ms: int) -> Iterator[str]:
        def rested(since_ms: dict[str, int], unit: str, rest_ms: int) -> bool:
            return unit not in since_ms or abs(now_ms - since_ms[unit]) >= rest_ms

        later = trend_days.alias()
        followed = exists().where(later.c.unit == trend_days.c.unit, later.c.day > trend_days.c.day)
        over = followed | (trend_days.c.day < _first_open_day(now_ms))
        query = select(trend_days.c.unit, followed).where(trend_days.c.waiting, over).distinct()
        with self._context.ledger.read() as tx:
            waiting = tx.execute(query).all()
        for unit, is_followed in waiting:
            # A backlog changes its newest day with every batch.
            if rested(self._failed_ms, unit, HOUR_MS) and (
                is_followed or rested(self._turn_ms, unit, MINUTE_MS)
            ):
                yield unit

    def _take_turn(self, site: Site, unit: Unit, now_ms: int) -> None:
        with self._context.ledger.read() as tx:
            past, due = _read(tx, unit.id, now_ms)
        if not due:
            return
        sums = {row["day"]: row["sums"] for row in past + due}
        tracks = _tracks(past[-1]) if past else {}
        days = [row["day"] for row in due]
        results = list(judge_days(shipped_indicators(), site.rulebook, unit.profile, sums, days, tracks))
        with self._context.ledger.write(Share.of(unit.id)) as tx:
            # Late data or another server may have come between.
            if _read(tx, unit.id, now_ms) != (past, due):
                return
            for row, judged in zip(due, results, strict=True):
                again = row["tracks"] is not None and not (row is due[0] and _only_grew(tx, row, tracks))
                _record_day(tx, site, unit, row, judged, again, now_ms)
            _record_outlooks(tx, unit, {name: each for _, day in results for name, each in day.items()})
            # Every later day rests on these.
            later = (trend_days.c.unit == unit.id) & (trend_days.c.day > days[-1])
            if not tx.execute(update(trend_days).where(later).values(waiting=True)).rowcount:
                self._turn_ms[unit.id] = now_ms


def _first_open_day(now_ms: int) -> int:
    return (now_ms - HOUR_MS) // DAY_MS


def _read(tx: Connection, unit: str, now_ms: int) -> tuple[list[RowMapping], list[RowMapping]]:
    """The judged days that the next ones rest on, and those to judge now."""
    own, day = trend_days.c.unit == unit, trend_days.c.day
    first = tx.scalar(select(func.min(day)).where(own, trend_days.c.waiting))
    if first is None:
        return [], []
    newest = select(func.max(day)).where(own).correlate(None).scalar_subquery()
    over = (day < newest) | (day < _first_open_day(now_ms))
    past = select(trend_days).where(own, day < first).order_by(day.desc()).limit(WINDOW_DAYS)
    due = select(trend_days).where(own, day >= first, over).order_by(day).limit(_DAYS_A_TURN)
    return list(tx.execute(past).mappings())[::-1], list(tx.execute(due).mappings())


def _tracks(row: RowMapping) -> dict[str, Track]:
    return {name: Track.load(saved) for name, saved in row["tracks"].items()}


def _only_grew(tx: Connection, row: RowMapping, before: dict[str, Track]) -> bool:
    """It was the last day judged, and raised or ended nothing then. So what it now shows is news."""
    later = (trend_days.c.unit == row["unit"]) & (trend_days.c.day > row["day"])
    judged_later = tx.scalar(select(exists().where(later, trend_days.c.tracks.is_not(None))))
    return not judged_later and _warnings(_tracks(row)) == _warnings(before)


def _warnings(tracks: dict[str, Track]) -> list[Alarm]:
    return [track.warning for _, track in sorted(tracks.items()) if track.warning]


def _record_day(
    tx: Connection, site: Site, unit: Unit, row: RowMapping, judged: JudgedDay, again: bool, now_ms: int
) -> None:
    changed = [each.changed for each in judged.decisions.values() if each.changed]
    start_ms = row["day"] * DAY_MS
    quiet = again or row["imported"] or now_ms - start_ms > _NEWS_MS
    span = Span(start_ms, start_ms + DAY_MS, now_ms, again, quiet)
    record_spells(tx, site, unit, TRENDS, span, changed, _warnings(judged.tracks))
    this = (trend_days.c.unit == unit.id) & (trend_days.c.day == row["day"])
    saved = {name: asdict(track) for name, track in judged.tracks.items()}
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
