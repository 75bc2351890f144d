"""The message that tells people of an alarm."""

from sqlalchemy import Connection, select

from locowatch.model.alarm import SEVERITIES, Severity, Verdict
from locowatch.model.fleet import Unit
from locowatch.model.notice import Notice
from locowatch.site import Site
from locowatch.store.lifecycle.record import AlarmRecord
from locowatch.store.outbox import post_notice
from locowatch.store.tables.notifications import notices

_VERDICTS: dict[Verdict, tuple[str, str]] = {
    "stop": ("Stop", "The locomotive must stop."),
    "depot": ("To depot", "The locomotive may only run to the depot."),
    # Another alarm may stop it, so this one speaks only for itself.
    "run": ("Does not restrict running", "As far as this fault goes, the locomotive may run."),
}


def announce(
    tx: Connection,
    site: Site,
    unit: Unit,
    record: AlarmRecord,
    *,
    evidence: str,
    time_ms: int,
    now_ms: int,
    why: str = "",
) -> None:
    """`why` is a sentence on why people hear of it again. The caller saves the record."""
    record.announced = True
    record.notices += 1
    advice = site.rulebook.advice(record.code, unit.profile)
    label, verdict = _VERDICTS[record.verdict]
    lines = [f"{evidence.rstrip('.')}.", verdict, why]
    if not record.confirmed:
        lines.append("Reported by the locomotive; the depot has not confirmed it from the samples yet.")
    if advice.meaning != record.title:
        lines.append(advice.meaning)
    if advice.checks:
        lines += ["What to do:", *(f"{n}. {check}" for n, check in enumerate(advice.checks, 1))]
    if advice.causes:
        lines += ["Likely causes:", *(f"- {cause}" for cause in advice.causes)]
    notice = Notice(
        id=_newest_notice(record),
        kind="alarm",
        severity=record.severity,
        title=f"{unit.name}: {record.code} {record.title} ({record.component}). {label}",
        text="\n".join(filter(None, lines)),
        path=f"/alarms/{record.id}",
        time_ms=time_ms,
        unit=unit.id,
        alarm_id=record.id,
    )
    post_notice(tx, notice, now_ms)


def was_told_as(tx: Connection, record: AlarmRecord, severity: Severity) -> bool:
    """Whether its newest message was at least that severe."""
    told = tx.scalar(select(notices.c.severity).where(notices.c.id == _newest_notice(record)))
    return told in SEVERITIES[SEVERITIES.index(severity) :]


def _newest_notice(record: AlarmRecord) -> str:
    return f"alarm:{record.id}:{record.notices}"
