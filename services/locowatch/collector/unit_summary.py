"""A unit's row on the fleet board: when it was heard, its newest readings and what it had to refuse."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from sqlalchemy import Connection, bindparam, select

from locowatch.store.ledger import upsert
from locowatch.store.schema import units
from locowatch.wire.body import MAX_SIGNALS

MAX_REASONS = 256

_SELECT = select(units).where(units.c.id == bindparam("unit"))


class UnitSummary:
    def __init__(self, tx: Connection, unit: str) -> None:
        stored = tx.execute(_SELECT, {"unit": unit}).first()
        self._latest: dict[str, Any] = (stored and stored.latest) or {}
        self._rejected = Counter[str]((stored and stored.rejected) or {})
        self._row: dict[str, Any] = {"id": unit, "latest": self._latest, "rejected": self._rejected}

    def heard(self, now_ms: int, link: str) -> None:
        self._row["link"] = link
        # The last will comes from the broker, after the unit has fallen silent.
        if link != "lost":
            self._row["last_seen_ms"] = now_ms

    def set_status(self, status: Mapping[str, Any]) -> None:
        self._row["status"] = status

    def add_readings(self, readings: Mapping[str, tuple[int, float]]) -> None:
        for name, reading in readings.items():
            known = self._latest.get(name)
            if reading[0] >= known[0] if known else len(self._latest) < MAX_SIGNALS:
                self._latest[name] = reading

    def add_rejected(self, counts: Mapping[str, int]) -> None:
        for reason, count in counts.items():
            has_room = reason in self._rejected or len(self._rejected) < MAX_REASONS
            self._rejected[reason if has_room else "other reasons"] += count

    def save(self, tx: Connection) -> None:
        upsert(tx, units, [self._row])
