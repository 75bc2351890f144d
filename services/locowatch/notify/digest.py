"""The daily digest of each depot. It is posted as a notice, and routed like any other."""

from datetime import datetime

from sqlalchemy import Connection, RowMapping, select

from locowatch.model.fleet import Depot
from locowatch.model.notice import Notice
from locowatch.model.times import DAY_MS, to_datetime
from locowatch.site import Site
from locowatch.store.outbox import is_posted, post_notice
from locowatch.store.queries.alarms import open_alarms
from locowatch.store.queries.notifications import channel_problems
from locowatch.store.tables.alarms import alarms

_MAX_LISTED = 50
_VERDICTS = {"stop": "must stop, ", "depot": "to depot only, ", "run": ""}


def post_digests(tx: Connection, site: Site, now_ms: int) -> None:
    """One that a stopped server missed is made up for on the same day, and not after."""
    if (digest_at := site.config.notifications.digest_at) is None:
        return
    for depot in site.fleet.depots.values():
        local = to_datetime(now_ms, depot.zone)
        key = f"digest:{depot.id}:{local:%Y-%m-%d}"
        if f"{local:%H:%M}" >= digest_at and not is_posted(tx, key):
            title, text = _write(tx, site, depot, local, now_ms)
            notice = Notice(key, "digest", "advisory", title, text, "/alarms", now_ms, depot=depot.id)
            post_notice(tx, notice, now_ms)


def _write(tx: Connection, site: Site, depot: Depot, local: datetime, now_ms: int) -> tuple[str, str]:
    names = {unit.id: unit.name for unit in site.fleet.units.values() if unit.depot.id == depot.id}
    still_open = [alarm for alarm in open_alarms(tx) if alarm["unit"] in names]
    recent = select(alarms.c.unit).where(alarms.c.start_ms >= now_ms - DAY_MS, alarms.c.state != "withdrawn")
    begun = sum(unit in names for unit in tx.scalars(recent))
    lines = [
        f"Locomotives with open alarms: {len({alarm['unit'] for alarm in still_open})} of {len(names)}.",
        f"New alarms in the last 24 hours: {begun}.",
        *(f"- {names[alarm['unit']]}: {_describe(alarm)}" for alarm in still_open[:_MAX_LISTED]),
    ]
    if len(still_open) > _MAX_LISTED:
        lines.append(f"And {len(still_open) - _MAX_LISTED} more.")
    lines += channel_problems(tx, site.config.notifications, now_ms)
    count = {0: "no open alarms", 1: "1 open alarm"}.get(len(still_open), f"{len(still_open)} open alarms")
    return f"{depot.name}, {local:%Y-%m-%d}: {count}", "\n".join(lines)


def _describe(alarm: RowMapping) -> str:
    verdict = _VERDICTS[alarm["verdict"]] if alarm["end_ms"] is None else ""
    state = alarm["state"].replace("_", " ")
    return f"{alarm['code']} {alarm['title']} ({alarm['component']}): {alarm['severity']}, {verdict}{state}"
