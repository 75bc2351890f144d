"""Sends a recording through the agent's spool and uplink, in place of its sources."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path

from locowatch.edge.agent import BULK_ROWS, Agent
from locowatch.edge.batcher import Batcher
from locowatch.edge.clock import monotonic_clock
from locowatch.edge.spool import entries_of
from locowatch.frames.recording import RecordingOptions, read_recording
from locowatch.model.agent_config import AgentConfig
from locowatch.model.batch import Batch
from locowatch.model.errors import InputError
from locowatch.model.j1939_config import J1939Options
from locowatch.model.source_config import J1939Source
from locowatch.model.times import SECOND_MS, system_clock
from locowatch.wire.body import Body

log = logging.getLogger(__name__)

_POLL_S = 0.02
_PACE_TICK_S = 0.2
_REMIND_S = 30.0


@dataclass
class Outcome:
    rows: int = 0
    samples: int = 0
    start_ms: int = 0
    end_ms: int = 0
    read_all: bool = False
    unacknowledged_batches: int = 0
    refused_batches: int = 0


def replay(
    config: AgentConfig,
    path: Path,
    options: RecordingOptions,
    stop: threading.Event,
    *,
    paced: bool,
    now: bool,
) -> Outcome:
    """Returns when the depot has acknowledged everything, or `stop` is set."""
    with closing(Agent(config)) as agent:
        batches = _read(agent, path, options, stop, paced, now)
        # A file that cannot be read should say so before any word of the link.
        first = next(batches, None)
        if first is None:
            raise InputError(f"{path}: holds no rows")
        batches = chain([first], batches)
        feed = _Feed(agent, stop)
        with agent.serving():
            if paced:
                feed.at_recorded_pace(batches, first.start_ms)
            else:
                feed.at_full_speed(batches)
            feed.wait_until(lambda: not agent.spool.backlog().batches)
        feed.outcome.unacknowledged_batches = agent.spool.backlog().batches
        feed.outcome.refused_batches = agent.spool.refused_batches
        return feed.outcome


def _read(
    agent: Agent, path: Path, options: RecordingOptions, stop: threading.Event, paced: bool, now: bool
) -> Iterator[Batch]:
    buses = [source for source in agent.config.sources[::-1] if isinstance(source, J1939Source)]
    j1939 = J1939Options(
        addresses={name: address for bus in buses for name, address in bus.addresses.items()},
        parameters=tuple(dict.fromkeys(table for bus in buses for table in bus.parameters)),
    )
    rate_hz = agent.config.sample_rate_hz
    read = partial(read_recording, path, options, catalogue=agent.catalogue, rate_hz=rate_hz, j1939=j1939)
    if not now:
        return read()
    length_ms = 0
    if not paced:
        for batch in read(start_ms=0):
            length_ms = batch.end_ms
            if stop.is_set():
                break
    return read(start_ms=max(0, system_clock() - length_ms) // SECOND_MS * SECOND_MS)


class _Feed:
    def __init__(self, agent: Agent, stop: threading.Event) -> None:
        self._agent = agent
        self._stop = stop
        self._reported: tuple[str | None, float] = (None, 0.0)
        self.outcome = Outcome()

    def at_full_speed(self, batches: Iterator[Batch]) -> None:
        for piece in (piece for batch in batches for piece in batch.pieces(BULK_ROWS)):
            entries = list(entries_of(Body(piece)))
            size = sum(len(entry.body) for entry in entries)
            if not self.wait_until(partial(self._agent.spool.has_room, size)):
                return
            self._agent.watch(piece)
            self._agent.store_entries(entries)
            self._count(piece)
        self.outcome.read_all = True

    def at_recorded_pace(self, batches: Iterator[Batch], start_ms: int) -> None:
        batcher = Batcher(self._agent.config.batch_seconds)
        offset_ms = start_ms - monotonic_clock()
        rest = next(batches, None)
        while rest is not None and not self._stop.is_set():
            now_ms = monotonic_clock() + offset_ms
            due = rest.between(0, now_ms + 1)
            batcher.add(due)
            if (len(due) and self._agent.watch(due)) or batcher.due(now_ms):
                self._record(batcher.close(now_ms))
            if len(due) == len(rest):
                rest = next(batches, None)
                continue
            rest = rest.rows(len(due), len(rest))
            self._report()
            self._stop.wait(_PACE_TICK_S)
        self._record(batcher.close(monotonic_clock() + offset_ms))
        self.outcome.read_all = rest is None

    def wait_until(self, condition: Callable[[], bool]) -> bool:
        """False if stopped first."""
        while not self._stop.is_set():
            if condition():
                return True
            self._stop.wait(_PACE_TICK_S if self._report() else _POLL_S)
        return False

    def _record(self, batch: Batch) -> None:
        if len(batch):
            self._agent.store(batch)
            self._count(batch)

    def _count(self, batch: Batch) -> None:
        outcome = self.outcome
        if not outcome.rows:
            outcome.start_ms = batch.start_ms
        outcome.end_ms = batch.end_ms
        outcome.rows += len(batch)
        outcome.samples += batch.sample_count

    def _report(self) -> bool:
        """Whether something is in the way."""
        problem, (reported, reported_at) = self._agent.uplink.problem, self._reported
        batches = self._agent.spool.backlog().batches
        if problem and batches and (problem != reported or time.monotonic() - reported_at >= _REMIND_S):
            log.warning("Waiting to deliver the spool (batches: %d): %s", batches, problem)
            self._reported = problem, time.monotonic()
        return problem is not None
