"""Tells a locomotive that has fallen silent from one that was shut down, and from a depot that is deaf."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from sqlalchemy import Connection, RowMapping, select

from locowatch.model.alarm import Alarm
from locowatch.model.fleet import Unit
from locowatch.model.span import Span
from locowatch.model.times import MINUTE_MS, to_datetime
from locowatch.site import Site
from locowatch.store.ledger import Ledger
from locowatch.store.lifecycle.record import spell_of
from locowatch.store.partitions import Share
from locowatch.store.schema import units
from locowatch.store.spells import record_spells
from locowatch.store.tables.alarms import LINK, spells

CODE = "LW-501"
# Agents send at least one message a minute, so this long without any is no chance.
DEAF_AFTER_MS = 4 * MINUTE_MS
# Readings older than this when a unit was last heard are a replay's or a backlog's, not how it was then.
CURRENT_MS = 10 * MINUTE_MS
RUNNING_RPM = 100
MOVING_KMH = 3

# A signal that stopped this long before the others says nothing of the last moment.
_TOGETHER_MS = 2 * MINUTE_MS


class SilenceWatch:
    def __init__(self, ledger: Ledger, now_ms: int) -> None:
        self._ledger = ledger
        self._started_ms = self._stepped_ms = now_ms
        # Silence counts only from here: before it, the depot may have been the one that did not listen.
        self._listening_ms = now_ms

    def step(self, site: Site, now_ms: int) -> None:
        with self._ledger.read() as tx:
            heard = select(units.c.id, units.c.last_seen_ms, units.c.link).where(units.c.last_seen_ms >= 0)
            rows = [row for row in tx.execute(heard).mappings() if row["id"] in site.fleet.units]
            standing = select(spells).where(spells.c.origin == LINK, spells.c.end_ms.is_(None))
            silent = {row["unit"]: row for row in tx.execute(standing).mappings()}
            # A jump of the clock, or a machine that slept.
            jumped = abs(now_ms - self._stepped_ms) > DEAF_AFTER_MS
            if jumped or self._is_deaf(site, rows, now_ms):
                self._listening_ms = now_ms
            self._stepped_ms = now_ms
            due = [
                row["id"]
                for row in rows
                if self._change(tx, site, row, silent.get(row["id"]), now_ms) is not None
            ]
        for unit_id in due:
            with self._ledger.write(Share.of(unit_id)) as tx:
                row = tx.execute(heard.where(units.c.id == unit_id)).mappings().one()
                spell = tx.execute(standing.where(spells.c.unit == unit_id)).mappings().first()
                if alarm := self._change(tx, site, row, spell, now_ms):
                    span = Span(now_ms, now_ms + 1, now_ms)
                    record_spells(tx, site, site.fleet.units[unit_id], LINK, span, [alarm], [])

    def _is_deaf(self, site: Site, rows: Sequence[RowMapping], now_ms: int) -> bool:
        """Nothing is heard, and those that were heard last did not say goodbye."""
        last_ms = max((row["last_seen_ms"] for row in rows), default=now_ms)
        if now_ms - last_ms <= DEAF_AFTER_MS:
            return False
        cut_off = [
            row for row in rows if row["link"] != "closed" and last_ms - row["last_seen_ms"] <= DEAF_AFTER_MS
        ]
        if len({site.fleet.units[row["id"]].group or row["id"] for row in cut_off}) > 1:
            return True
        # Of one locomotive alone, a working broker would have brought us the last will.
        return any(row["link"] == "up" and row["last_seen_ms"] >= self._started_ms for row in cut_off)

    def _change(
        self, tx: Connection, site: Site, row: RowMapping, spell: RowMapping | None, now_ms: int
    ) -> Alarm | None:
        """The spell to raise or to end, if any."""
        seen_ms, after_min = row["last_seen_ms"], site.config.alarms.silent_after_min
        if spell is not None:
            alarm = spell_of(spell)
            return replace(alarm, end_ms=seen_ms) if seen_ms > alarm.start_ms else None
        if after_min is None or row["link"] == "closed":
            return None
        if now_ms - max(seen_ms, self._listening_ms) < after_min * MINUTE_MS:
            return None
        latest = tx.scalar(select(units.c.latest).where(units.c.id == row["id"])) or {}
        return _silence(site, site.fleet.units[row["id"]], latest, seen_ms, now_ms)


def _silence(site: Site, unit: Unit, latest: Mapping[str, Any], seen_ms: int, now_ms: int) -> Alarm | None:
    data_ms = max((time_ms for time_ms, _ in latest.values()), default=0)
    if seen_ms - data_ms > CURRENT_MS:
        return None
    last = {name: value for name, (time_ms, value) in latest.items() if data_ms - time_ms <= _TOGETHER_MS}
    doing = []
    if (rpm := last.get("engine_speed_rpm", 0)) >= RUNNING_RPM:
        doing.append(f"its engine ran at {rpm:.0f} rpm")
    if (speed := last.get("speed_kmh", 0)) >= MOVING_KMH:
        doing.append(f"it was moving at {speed:.0f} km/h")
    if not doing:
        return None
    when = to_datetime(seen_ms, unit.depot.zone).strftime("%Y-%m-%d %H:%M %Z")
    evidence = f"Nothing heard since {when}, when {' and '.join(doing)}"
    if "latitude_deg" in last and "longitude_deg" in last:
        evidence += f" (last position {last['latitude_deg']:.4f}, {last['longitude_deg']:.4f})"
    known = site.rulebook.codes[CODE]
    return Alarm(
        code=CODE,
        name=known.name,
        component=known.component,
        severity=known.severity,
        verdict=known.verdict,
        title=known.title,
        evidence=evidence,
        start_ms=seen_ms,
        raised_ms=now_ms,
        engine_hours=last.get("engine_hours_h"),
    )
