"""Moves acknowledged samples from the ledger into history, and expires what is too old."""

from collections import Counter, defaultdict
from collections.abc import Callable

from sqlalchemy import Connection, bindparam, delete, select

from locowatch.collector.decoded import Decoded
from locowatch.model.batch import Batch, merge
from locowatch.model.times import Clock, system_clock
from locowatch.site import Site
from locowatch.store.gaps import record_gap
from locowatch.store.history.base import History, Refusal, UnitSamples
from locowatch.store.ledger import Ledger
from locowatch.store.partitions import WHOLE_FLEET, Share
from locowatch.store.quarantine import put_in_quarantine
from locowatch.store.schema import blank_rows, code_reports, pending, periods
from locowatch.wire.errors import WireError

# These bound the memory and the time of one step.
MAX_SAMPLES = 2_000_000
MAX_UNITS = 500
MAX_RUNS = 5_000
# A unit with this many waiting samples makes a good piece of history without waiting any longer.
ENOUGH_SAMPLES = 250_000


class Drain:
    def __init__(
        self, ledger: Ledger, history: History, site: Callable[[], Site], clock: Clock = system_clock
    ) -> None:
        self._ledger, self._history, self._site, self._clock = ledger, history, site, clock
        self.decoded = Decoded()
        self.behind = False
        """Whether the last step moved so much that more is likely to be due."""

    def step(self, everything: bool = False, share: Share = WHOLE_FLEET) -> bool:
        """Whether it moved anything. `everything` takes also what could still wait."""
        with self._ledger.read() as tx:
            chosen = self._choose(tx, everything, share)
            rows = tx.execute(select(pending).where(pending.c.id.in_(chosen)).order_by(pending.c.id)).all()
        self.behind = len(rows) >= MAX_UNITS or sum(row.samples for row in rows) >= ENOUGH_SAMPLES
        if not rows:
            return False
        by_unit, damaged = defaultdict(list), []
        for row in rows:
            pieces = self.decoded.take(row.bodies)
            for piece in pieces:
                if isinstance(piece, Batch):
                    by_unit[row.unit].append(piece)
            if error := next((piece for piece in pieces if isinstance(piece, WireError)), None):
                refusal = Refusal(row.unit, f"damaged in the ledger: {error}", row.bodies)
                damaged.append((refusal, _holes(pieces, row.start_ms, row.end_ms)))
        refusals = self._history.write([self._label(unit, merge(parts)) for unit, parts in by_unit.items()])

        with self._ledger.write(share.narrowed({row.unit for row in rows})) as tx:
            for refusal, holes in damaged:
                for start_ms, end_ms in holes:
                    record_gap(tx, refusal.unit, "lost", start_ms, end_ms, None, refusal.reason)
                refusals.append(refusal)
            for unit, reason, line in refusals:
                put_in_quarantine(
                    tx,
                    self._clock(),
                    unit=unit,
                    topic="",
                    kind="history_refused",
                    reason=reason,
                    payload=line,
                )
            tx.execute(delete(pending).where(pending.c.id.in_(chosen)))
        return True

    def maintain(self, share: Share = WHOLE_FLEET) -> None:
        now_ms = self._clock()
        retained_from = self._site().retained_from(now_ms)
        if retained_from:
            # First the periods, so that none is ever worked out again from samples that are gone.
            with self._ledger.write(share) as tx:
                for column in (periods.c.start_ms, code_reports.c.time_ms, blank_rows.c.end_ms):
                    own = share.among(column.table.c.unit)
                    tx.execute(delete(column.table).where(column < retained_from, *own))
        self._history.maintain(now_ms, retained_from or None)

    def _choose(self, tx: Connection, everything: bool, share: Share) -> list[int]:
        """The oldest runs of the units that are due: within a unit, history keeps the order of arrival."""
        columns = pending.c
        oldest = select(columns.id, columns.unit, columns.samples, columns.late, columns.received_ms)
        now_ms = self._clock()
        waiting = Counter[str]()
        due: dict[str, None] = {}
        rows = tx.execute(oldest.where(*share.among(columns.unit)).order_by(columns.id).limit(MAX_RUNS)).all()
        # Waiting would not make a full step any larger.
        everything = everything or sum(row[2] for row in rows) >= MAX_SAMPLES
        for _, unit, samples, late, received_ms in rows:
            waiting[unit] += samples
            lingered = abs(now_ms - received_ms) >= self._history.linger_ms
            if len(due) < MAX_UNITS and (everything or late or lingered or waiting[unit] >= ENOUGH_SAMPLES):
                due[unit] = None

        chosen, room = [], MAX_SAMPLES
        own = (
            select(columns.id, columns.samples).where(columns.unit == bindparam("unit")).order_by(columns.id)
        )
        own = own.limit(MAX_RUNS)
        for unit in due:
            for run_id, samples in tx.execute(own, {"unit": unit}).all():
                chosen.append(run_id)
                room -= samples
                if room <= 0 or len(chosen) == MAX_RUNS:
                    return chosen
        return chosen

    def _label(self, unit_id: str, batch: Batch) -> UnitSamples:
        unit = self._site().fleet.units.get(unit_id)
        if unit is None:
            return UnitSamples(unit_id, "unknown", "unknown", batch)
        return UnitSamples(unit_id, unit.profile.id, unit.depot.id, batch)


def _holes(pieces: list[Batch | WireError], start_ms: int, end_ms: int) -> list[tuple[int, int]]:
    """The periods of a run that lie between its sound pieces, where something is damaged."""
    holes, damaged = [], False
    for piece in pieces:
        if isinstance(piece, WireError):
            damaged = True
            continue
        if damaged:
            holes.append((start_ms, piece.start_ms - 1))
        start_ms, damaged = piece.end_ms + 1, False
    return [*holes, (start_ms, end_ms)] if damaged else holes
