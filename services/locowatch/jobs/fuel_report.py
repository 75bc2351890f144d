"""Posts the last month's fuel report: one for the fleet, and one for each depot where there are several."""

from datetime import timedelta

from sqlalchemy import Connection

from locowatch.fuel.periods import Period
from locowatch.jobs.base import Job, JobContext
from locowatch.model.notice import Attachment, Notice
from locowatch.model.times import to_datetime
from locowatch.reports.fuel.account import Figures, account_report
from locowatch.reports.fuel.scope import Scope, choose
from locowatch.reports.fuel.sheets import workbook
from locowatch.reports.spreadsheets import to_xlsx
from locowatch.store.outbox import is_posted, post_notice

# The meter may still change the last six hours.
_HOUR = 7


class MonthlyReport:
    def __init__(self, context: JobContext) -> None:
        self._context = context

    def __call__(self) -> bool:
        site, now_ms, ledger = self._context.site(), self._context.clock(), self._context.ledger
        due_day, depots = site.config.fuel.mail_on_day, site.fleet.depots
        # The depot that is furthest behind must have ended its month too.
        local = min(to_datetime(now_ms, depot.zone).replace(tzinfo=None) for depot in depots.values())
        if due_day is None or (local.day, local.hour) < (due_day, _HOUR):
            return False
        month = Period.month_of(local.date().replace(day=1) - timedelta(days=1))
        for depot in ("", *(depots if len(depots) > 1 else ())):
            scope = choose(site, now_ms, str(month), depot=depot)
            notice_id = f"fuel_report:{month}:{depot}"
            with ledger.read() as tx:
                if not scope.units or is_posted(tx, notice_id):
                    continue
                notice = _notice(tx, scope, notice_id, depot)
            with ledger.write() as tx:
                post_notice(tx, notice, now_ms)
            return True
        return False


def _notice(tx: Connection, scope: Scope, notice_id: str, depot: str) -> Notice:
    account = account_report(tx, scope)
    content = to_xlsx(workbook(tx, scope, account))
    return Notice(
        id=notice_id,
        kind="fuel_report",
        severity="advisory",
        title=f"Fuel report for {scope.period}: {scope.subject}",
        text="\n".join(filter(None, [_summary(account.total, scope.config.currency), account.warning])),
        path=f"/fuel?period={scope.period}" + (f"&depot={depot}" if depot else ""),
        time_ms=scope.now_ms,
        depot=depot or None,
        attachment=Attachment(f"{scope.file_stem(depot or 'report')}.xlsx", content),
    )


def _summary(total: Figures, currency: str) -> str:
    if total.burnt_l is None:
        return "No burn was measured in this month."
    lines = (
        ("Burnt", total.burnt_l, "l"),
        ("Cost", total.cost, currency),
        ("Burnt while idling", total.idle_l, "l"),
        ("Refuelled", total.refuelled_l, "l"),
        ("Drained", total.drained_l, "l"),
        ("Unexplained", total.unexplained_l, "l"),
    )
    figures = [f"{label}: {value:z,.0f} {unit}" for label, value, unit in lines if value is not None]
    return "\n".join([*figures, f"Method: {total.method}; {total.coverage_pct:g} % of the time covered."])


JOB = Job("fuel report", MonthlyReport, idle_s=300)
