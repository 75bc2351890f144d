"""What a depot holds at the end, and how that differs from what it should hold."""

import json
from collections import defaultdict
from contextlib import closing, contextmanager
from typing import NamedTuple

import numpy as np
from sqlalchemy import create_engine, exists, func, select

from locowatch.model.batch import Batch, merge
from locowatch.model.times import MAX_TIME_MS
from locowatch.site import load_site
from locowatch.store.annotations import read_annotations
from locowatch.store.history.opening import open_history
from locowatch.store.schema import gaps, pending, periods, quarantine
from locowatch.store.tables.alarms import LINK, ON_BOARD, UNCONFIRMED, spells
from locowatch.store.tables.fuel import fuel_events, fuel_hours
from locowatch.store.tables.notifications import deliveries, notice_holds, notices
from tests.support.depot import LocalDepot


class Findings(NamedTuple):
    """What the depot has worked out from a unit's samples."""

    alarms: list
    fuel_hours: list
    fuel_events: list
    analysed_samples: int


class Outcome(NamedTuple):
    samples: Batch
    reports: Batch
    findings: Findings
    gaps: list
    quarantine: list
    posted: set
    delivered: set
    message_ids: dict
    """For each notice, those of the messages in which it was sent."""


@contextmanager
def _reading(depot):
    engine = create_engine(f"sqlite:///{depot.ledger_path}")
    with engine.connect() as tx:
        yield tx
    engine.dispose()


def is_settled(depot):
    unfinished = (
        exists(select(pending.c.id)),
        exists().where(periods.c.stale_ms.is_not(None)),
        exists().where(notices.c.stage == "posted"),
        exists(select(notice_holds.c.notice)),
        exists().where(deliveries.c.state == "waiting"),
    )
    with _reading(depot) as tx:
        return not any(tx.execute(select(*unfinished)).one())


def read_outcome(depot, unit):
    """Of a depot that has settled and whose server has stopped."""
    config = load_site(depot.config_path).config
    with closing(open_history(config.history, config.data_dir)) as history:
        samples = history.read(unit, 0, MAX_TIME_MS)
    message_ids = defaultdict(set)
    for request in depot.hook.requests:
        for notice in _notices_of(json.loads(request.body), unit):
            message_ids[notice].add(request.headers["Locowatch-Id"])
    with _reading(depot) as tx:
        return Outcome(
            samples,
            read_annotations(tx, unit, 0, MAX_TIME_MS),
            _findings(tx, unit),
            _rows(tx, gaps, unit),
            _rows(tx, quarantine, unit),
            set(tx.scalars(select(notices.c.id).where(notices.c.unit == unit, notices.c.kind == "alarm"))),
            {notice for message in depot.hook.messages for notice in _notices_of(message, unit)},
            message_ids,
        )


def _notices_of(message, unit):
    return [notice["id"] for notice in message["notices"] if notice["unit"] == unit]


def _rows(tx, table, unit, *conditions):
    # These two tell how the samples were cut into batches and in which order the spells came.
    columns = [column for column in table.c if column.name not in ("decided_ms", "alarm_id")]
    query = select(*columns).where(table.c.unit == unit, *conditions).order_by(*table.primary_key)
    return tx.execute(query).all()


def _findings(tx, unit):
    return Findings(
        _rows(tx, spells, unit, spells.c.origin.not_in((LINK, ON_BOARD, UNCONFIRMED))),
        _rows(tx, fuel_hours, unit),
        _rows(tx, fuel_events, unit),
        tx.scalar(select(func.sum(periods.c.samples)).where(periods.c.unit == unit)),
    )


def findings_in_one_piece(folder, trip, outcome):
    """What a new depot finds if it is given the samples that arrived, all at once."""
    units = [{"id": trip.unit, "class": trip.unit_class}]
    with LocalDepot(folder, now_ms=trip.rows.end_ms, units=units) as depot:
        depot.add(merge([outcome.samples, outcome.reports]), trip.unit)
        with depot.ledger.read() as tx:
            return _findings(tx, trip.unit)


def missing_rows(trip, outcome):
    return set(np.flatnonzero(~np.isin(trip.rows.time_ms, outcome.samples.time_ms)).tolist())


def sample_problems(unit, outcome):
    recorded, stored = unit.trip.rows, outcome.samples
    known = np.isin(stored.time_ms, recorded.time_ms)
    if not known.all():
        yield f"{np.count_nonzero(~known)} rows are at times that were never recorded"
    places = np.searchsorted(recorded.time_ms, stored.time_ms[known])
    for name in sorted({*recorded.names, *stored.names}):
        if not np.array_equal(stored.column(name)[known], recorded.column(name)[places], equal_nan=True):
            yield f"readings of {name} differ"
    if outcome.findings.analysed_samples != stored.sample_count:
        yield f"{stored.sample_count} samples are stored, and {outcome.findings.analysed_samples} counted"

    missing = missing_rows(unit.trip, outcome).difference(*unit.power_cuts)
    if lost := missing.difference(*unit.at_risk):
        yield f"{len(lost)} rows are lost, from row {min(lost)} on"
    losses = [gap for gap in outcome.gaps if gap.kind == "lost"]
    if silent := {
        row
        for row in missing
        if not any(gap.start_ms <= recorded.time_ms[row] <= gap.end_ms for gap in losses)
    }:
        yield f"{len(silent)} missing rows lie in no reported gap, from row {min(silent)} on"
    for gap in losses:
        if gap.rows not in (None, len(recorded.between(gap.start_ms, gap.end_ms + 1))):
            yield f"a gap gives a wrong number of rows: {gap}"
    if needless := [gap for gap in outcome.gaps if gap.kind != "lost" or not unit.at_risk]:
        yield f"{len(needless)} gaps have no cause, such as {needless[0]}"
    if longest := [rows for rows in unit.open_batches if len(rows) > unit.batch_rows]:
        yield f"a kill found more than one batch outside the spool: rows {longest[0]}"
    for entry in outcome.quarantine:
        yield f"in quarantine: {entry.reason}"


def finding_problems(found, expected):
    for name in ("alarms", "fuel_hours", "fuel_events"):
        ours, theirs = set(getattr(found, name)), set(getattr(expected, name))
        if ours != theirs:
            yield f"{name} differ: found {list(ours - theirs)[:1]}, expected {list(theirs - ours)[:1]}"


def notice_problems(outcome, expected_ids):
    if outcome.delivered != expected_ids:
        yield f"notices {sorted(outcome.delivered ^ expected_ids)} were delivered or expected, but not both"
    for notice, ids in outcome.message_ids.items():
        if len(ids) > 1:
            yield f"notice {notice} was sent under {len(ids)} message ids"
