"""One collector's leases. Nobody hands them out: each works out its fair part, and takes or frees the rest.

No statement here waits for a lock, so a renewal is never held up by a transaction.
"""

import socket
from collections.abc import Collection, Mapping, Sequence

from sqlalchemy import ColumnElement, Connection, column, delete, func, or_, select, table, update
from sqlalchemy.dialects.postgresql import insert

from locowatch.model.times import HOUR_MS, SECOND_MS
from locowatch.store.partitions import PARTITIONS, Share
from locowatch.store.postgresql import SESSION_PREFIX, PostgresLedger
from locowatch.store.queries.collectors import ALIVE, DATABASE_MS, Member, find_members
from locowatch.store.tables.leases import collectors, leases

# A collector that did not say goodbye is shown as lost for this long.
FORGET_AFTER_MS = HOUR_MS

_SESSIONS = table("pg_stat_activity", column("pid"), column("application_name"), column("xact_start"))


class Leases:
    def __init__(self, ledger: PostgresLedger, name: str, shares: bool) -> None:
        self._ledger, self._name, self._shares = ledger, name, shares
        self.share = Share(frozenset(), ledger.run)
        """What to work on. It may be out of date, which a transaction on it finds out."""
        self.members: Sequence[Member] = ()

    def renew(self, fleet: str, listening: bool, problems: Mapping[str, str]) -> None:
        """Call several times within `lease_s`."""
        run = self._ledger.run
        state = {
            "fleet": fleet,
            "listening": listening,
            "problems": problems,
            "renewed_ms": DATABASE_MS,
            "expires_ms": DATABASE_MS + self._ledger.lease_s * SECOND_MS,
        }
        first = insert(collectors).values(
            run=run, name=self._name, host=socket.gethostname(), shares=self._shares, started_ms=DATABASE_MS
        )
        with self._ledger.statements() as tx:
            tx.execute(first.values(state).on_conflict_do_update(index_elements=["run"], set_=state))
            self._clear_away_the_dead(tx)
            self.members = find_members(tx)
            held = sorted(number for each in self.members if each.run == run for number in each.partitions)
            quota = fair_part(self.members, run)
            if len(held) < quota:
                living = select(collectors.c.run).where(ALIVE)
                free = or_(leases.c.holder.is_(None), leases.c.holder.not_in(living))
                held += _assign(tx, run, free, quota - len(held))
            elif idle := set(held[quota:]) - self.share.partitions:
                # A round after we stopped working on them, so that what was under way has committed.
                _assign(tx, None, (leases.c.holder == run) & leases.c.partition.in_(idle), len(idle))
            self.share = Share(frozenset(held[:quota]), run)
            if len(held) != quota or self.share.partitions != self._own().partitions:
                self.members = find_members(tx)

    def rival(self) -> Member | None:
        """A running collector beside which this one cannot work."""
        return _rival(self.members, self._own())

    def leave(self) -> None:
        """Frees all at once, so that the others need not wait for the leases to run out."""
        self.share = Share(frozenset(), self._ledger.run)
        # Only this run hides them, so they would be shown as lost again.
        earlier_runs = (collectors.c.name == self._name) & ~ALIVE
        with self._ledger.statements() as tx:
            tx.execute(delete(collectors).where((collectors.c.run == self._ledger.run) | earlier_runs))
            _assign(tx, None, leases.c.holder == self._ledger.run, PARTITIONS)

    def _own(self) -> Member:
        return next(each for each in self.members if each.run == self._ledger.run)

    def _clear_away_the_dead(self, tx: Connection) -> None:
        """One that froze within a transaction still has its locks, until its session is ended."""
        dead = select(SESSION_PREFIX + collectors.c.run).where(~ALIVE, collectors.c.run != self._ledger.run)
        theirs = _SESSIONS.c.application_name.in_(dead), _SESSIONS.c.xact_start.is_not(None)
        tx.execute(select(func.pg_terminate_backend(_SESSIONS.c.pid)).where(*theirs))
        tx.execute(delete(collectors).where(collectors.c.expires_ms < DATABASE_MS - FORGET_AFTER_MS))


def fair_part(members: Sequence[Member], run: str) -> int:
    """One without a broker gets nothing, unless none has one: history and the jobs must go on."""
    able = [each for each in members if each.alive and not _rival(members, each)]
    runs = [each.run for each in able if each.listening] or [each.run for each in able]
    if run not in runs:
        return 0
    even, rest = divmod(PARTITIONS, len(runs))
    return even + (runs.index(run) < rest)


def _rival(members: Sequence[Member], own: Member) -> Member | None:
    for other in members[: members.index(own)]:
        if other.alive and (other.name == own.name or not (other.shares and own.shares)):
            return other
    return None


def _assign(tx: Connection, holder: str | None, among: ColumnElement[bool], most: int) -> Collection[int]:
    """Passes over those on which a transaction is open."""
    chosen = select(leases.c.partition).where(among).order_by(leases.c.partition).limit(most)
    once = chosen.with_for_update(skip_locked=True).cte().prefix_with("MATERIALIZED")
    change = update(leases).where(leases.c.partition == once.c.partition).values(holder=holder)
    return tx.scalars(change.returning(leases.c.partition)).all()
