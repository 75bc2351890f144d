"""Tells people once when a task is due soon, and once when it is overdue."""

from sqlalchemy import select

from locowatch.jobs.base import Job, JobContext
from locowatch.maintenance.due import Standing, describe
from locowatch.model.notice import Notice
from locowatch.model.times import to_datetime
from locowatch.store.outbox import post_notice
from locowatch.store.queries.maintenance import Due, due_tasks
from locowatch.store.tables.notifications import notices


class Reminders:
    def __init__(self, context: JobContext) -> None:
        self._context = context

    def __call__(self) -> bool:
        site, now_ms, ledger = self._context.site(), self._context.clock(), self._context.ledger
        with ledger.read() as tx:
            tasks = due_tasks(tx, site, list(site.fleet.units.values()), now_ms)
            told = set(tx.scalars(select(notices.c.id).where(notices.c.kind == "maintenance")))
        fresh = []
        for due in tasks:
            if due.state in ("soon", "overdue") and due.standing and due.standing.start:
                # Each round of a task has the time from which it counts.
                round_id = f"maintenance:{due.unit.id}:{due.id}:{due.standing.start.time_ms}"
                if told.isdisjoint((f"{round_id}:{due.state}", f"{round_id}:overdue")):
                    fresh.append(_notice(f"{round_id}:{due.state}", due, due.standing, now_ms))
        if fresh:
            with ledger.write() as tx:
                for notice in fresh:
                    post_notice(tx, notice, now_ms)
        return False


def _notice(notice_id: str, due: Due, standing: Standing, now_ms: int) -> Notice:
    def day(time_ms: int) -> str:
        return str(to_datetime(time_ms, due.unit.depot.zone).date())

    overdue = due.state == "overdue"
    lines = [f"Used: {'; '.join(map(describe, standing.counters))}."]
    if due.due_ms is not None:
        latest = " at the latest" if standing.at_latest else ""
        lines.insert(0, f"{'Due since' if overdue else 'Expected to fall due on'} {day(due.due_ms)}{latest}.")
    if start := standing.start:
        basis = "Last done on" if start.work_id else "No work is recorded; counted from"
        lines.append(f"{basis} {day(start.time_ms)}.")
    return Notice(
        id=notice_id,
        kind="maintenance",
        severity="warning" if overdue else "advisory",
        title=f"{due.unit.name}: {due.name} is {'overdue' if overdue else 'due soon'}",
        text="\n".join(lines),
        path=f"/maintenance/units/{due.unit.id}",
        time_ms=now_ms,
        unit=due.unit.id,
        depot=due.unit.depot.id,
    )


JOB = Job("maintenance reminders", Reminders, idle_s=600)
