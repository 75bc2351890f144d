"""What could not be taken, with the reason. Bounded, so that no sender can fill the disk through it."""

from sqlalchemy import ColumnElement, Connection, delete, insert, select, true, update

from locowatch.store.schema import quarantine

MAX_ENTRIES = 1000
# One unit's flood must not push out what the others have to tell.
MAX_ENTRIES_PER_UNIT = 20
MAX_PAYLOAD_BYTES = 4096


def put_in_quarantine(
    tx: Connection, now_ms: int, *, unit: str, topic: str, kind: str, reason: str, payload: bytes
) -> None:
    key = {"unit": _storable(unit, 64), "topic": _storable(topic, 200), "reason": _storable(reason, 500)}
    newest = {"last_ms": now_ms, "size": len(payload), "payload": payload[:MAX_PAYLOAD_BYTES]}
    same = [quarantine.c[name] == value for name, value in key.items()]
    if tx.execute(
        update(quarantine).where(*same).values(repeats=quarantine.c.repeats + 1, **newest)
    ).rowcount:
        return
    tx.execute(insert(quarantine).values(kind=kind, first_ms=now_ms, repeats=1, **key, **newest))
    _keep_newest(tx, quarantine.c.unit == key["unit"], MAX_ENTRIES_PER_UNIT)
    _keep_newest(tx, true(), MAX_ENTRIES)


def _keep_newest(tx: Connection, among: ColumnElement[bool], count: int) -> None:
    newest_first = (quarantine.c.last_ms.desc(), quarantine.c.id.desc())
    surplus = select(quarantine.c.id).where(among).order_by(*newest_first).offset(count)
    tx.execute(delete(quarantine).where(quarantine.c.id.in_(surplus)))


def _storable(text: str, length: int) -> str:
    return text[:length].replace("\0", "\ufffd")
