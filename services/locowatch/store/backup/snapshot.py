"""A copy of the ledger at one moment. Neither is migrated, so that an upgrade can be undone."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from sqlalchemy import Connection, NullPool, create_engine, select
from sqlalchemy.exc import DatabaseError

from locowatch.model.errors import InputError, LocowatchError
from locowatch.model.fleet_config import FleetConfig
from locowatch.site import Site
from locowatch.store.periods import mark_stale
from locowatch.store.schema import gaps, periods, progress

_BUSY_TIMEOUT_S = 30
_THROUGH = select(progress.c.unit, progress.c.through_ms)


def require_sqlite(config: FleetConfig) -> None:
    """By the config, since a data folder may still hold the SQLite ledger of earlier days."""
    if config.ledger.postgresql:
        raise InputError(
            "the config has ledger.postgresql, and only an SQLite ledger is backed up and restored this way; "
            "use pg_dump and pg_restore, and copy the history after the ledger"
        )


def copy_ledger(live: Path, copy: Path) -> None:
    """One read transaction, which holds up no writer."""
    try:
        with closing(_connect(live)) as connection:
            connection.execute("VACUUM INTO ?", (str(copy.absolute()),))
    except sqlite3.Error as error:
        raise LocowatchError(f"{live} cannot be copied to {copy.parent.parent}: {error}") from None


def known_times(copy: Path) -> dict[str, list[range]]:
    """For each unit, the times of which the copy knows: all that is analysed, and what is dated ahead."""
    with _transaction(copy) as tx:
        through = dict(tx.execute(_THROUGH).all())
        known = {unit: [range(through_ms + 1)] for unit, through_ms in through.items()}
        doubtful = select(gaps.c.unit, gaps.c.start_ms, gaps.c.end_ms).where(gaps.c.kind == "clock")
        for unit, start_ms, end_ms in tx.execute(doubtful):
            if end_ms > through.get(unit, -1):
                known.setdefault(unit, []).append(range(start_ms, end_ms + 1))
    return known


def flag_late_arrivals(live: Path, copy: Path, site: Site, now_ms: int) -> None:
    """Late samples that came since the copy may be in the copied history, so their days are stale in it."""
    changed = select(periods.c.unit, periods.c.start_ms, periods.c.revision).where(periods.c.revision > 0)
    with _transaction(live) as now, _transaction(copy) as then:
        through = dict(then.execute(_THROUGH).all())
        before = set(then.execute(changed))
        for unit, start_ms, _ in sorted(set(now.execute(changed)) - before):
            if unit in site.fleet.units and start_ms <= through.get(unit, -1):
                mark_stale(then, site, site.fleet.units[unit], start_ms, start_ms, now_ms)


@contextmanager
def _transaction(path: Path) -> Iterator[Connection]:
    try:
        with create_engine("sqlite://", creator=lambda: _connect(path), poolclass=NullPool).begin() as tx:
            yield tx
    except DatabaseError as error:
        raise LocowatchError(f"{path} cannot be used: {error.orig}") from None


def _connect(path: Path) -> sqlite3.Connection:
    return sqlite3.connect(f"{path.absolute().as_uri()}?mode=rw", uri=True, timeout=_BUSY_TIMEOUT_S)
