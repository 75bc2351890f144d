"""One row of the alarms table, and its audit trail."""

from dataclasses import asdict, dataclass
from typing import Any, Literal, NamedTuple

from sqlalchemy import ColumnElement, Connection, RowMapping, delete, exists, insert, select

from locowatch.model.alarm import SEVERITIES, VERDICTS, Alarm, Severity, Verdict
from locowatch.model.alarm_state import Action, Event, State
from locowatch.store.ledger import upsert
from locowatch.store.tables.alarms import alarm_trail, alarms
from locowatch.store.tables.notifications import notice_holds, notices


class Actor(NamedTuple):
    name: str
    role: str


@dataclass
class AlarmRecord:
    id: str
    """That of the spell with which it became known. It stays when that spell is replaced."""
    unit: str
    code: str
    name: str
    component: str
    severity: Severity
    verdict: Verdict
    title: str
    evidence: str
    start_ms: int
    raised_ms: int
    end_ms: int | None
    engine_hours: float | None
    last_start_ms: int
    count: int = 1
    confirmed: bool = True
    """False while the locomotive's own word is all that it rests on."""
    acknowledged_ms: int | None = None
    acknowledged_by: str | None = None
    suppression: Literal["shelved", "out_of_service"] | None = None
    reason: str | None = None
    shelved_until_ms: int | None = None
    assignee: str | None = None
    closed_ms: int | None = None
    closed_by: str | None = None
    cause: str | None = None
    announced: bool = False
    """People have been told since it last became unacknowledged."""
    notices: int = 0

    @property
    def state(self) -> State:
        if self.closed_ms is not None:
            return "closed"
        if self.suppression:
            return self.suppression
        if not self.count:
            return "withdrawn"
        if self.end_ms is None:
            return "unacknowledged" if self.acknowledged_ms is None else "acknowledged"
        return "cleared_unacknowledged" if self.acknowledged_ms is None else "cleared"

    def call_again(self, tx: Connection) -> None:
        """It needs a new acknowledgement. The trail keeps the old one, whose escalations stay stopped."""
        if self.acknowledged_ms is not None:
            own = exists().where(notices.c.id == notice_holds.c.notice, notices.c.alarm_id == self.id)
            tx.execute(delete(notice_holds).where(notice_holds.c.after_minutes > 0, own))
        self.acknowledged_ms = self.acknowledged_by = None
        self.announced = False

    def end_suppression(self) -> None:
        self.suppression = self.reason = self.shelved_until_ms = None

    def save(self, tx: Connection) -> None:
        upsert(tx, alarms, [asdict(self) | {"state": self.state}])


def load_records(tx: Connection, *conditions: ColumnElement[bool]) -> list[AlarmRecord]:
    """Locked until the transaction ends, so that an action and a new spell cannot undo each other."""
    columns = [column for column in alarms.c if column.name != "state"]
    rows = tx.execute(select(*columns).where(*conditions).with_for_update()).mappings()
    return [AlarmRecord(**row) for row in rows]


def spell_of(row: RowMapping) -> Alarm:
    return Alarm(**{name: row[name] for name in Alarm.__slots__})


def gravity(finding: Alarm | AlarmRecord) -> tuple[int, int]:
    return VERDICTS.index(finding.verdict), SEVERITIES.index(finding.severity)


def add_to_trail(
    tx: Connection,
    alarm_id: str,
    now_ms: int,
    action: Action | Event,
    actor: Actor | None = None,
    text: str | None = None,
    until_ms: int | None = None,
) -> None:
    entry: dict[str, Any] = {"actor": actor.name, "role": actor.role} if actor else {}
    entry |= {"alarm_id": alarm_id, "time_ms": now_ms, "action": action, "text": text, "until_ms": until_ms}
    tx.execute(insert(alarm_trail).values(entry))


def has_trail(tx: Connection, alarm_id: str) -> bool:
    return tx.scalar(select(alarm_trail.c.id).where(alarm_trail.c.alarm_id == alarm_id).limit(1)) is not None
