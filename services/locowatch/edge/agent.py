"""The onboard agent: sources to recorder to rules and spool to uplink."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, nullcontext

from locowatch.edge.cab.server import serve_cab
from locowatch.edge.cab.view import CabView
from locowatch.edge.clock import Machine, SteadyClock
from locowatch.edge.config import load_rules
from locowatch.edge.doctor_socket import answering_doctor
from locowatch.edge.faultlog import FaultLog
from locowatch.edge.onboard import Onboard
from locowatch.edge.recorder import Recorder
from locowatch.edge.report import Reporter
from locowatch.edge.sources import POLL_S, keep_reading, make_sources
from locowatch.edge.spool import Entry, Spool, Stamp, entries_of
from locowatch.edge.timeline import Timeline
from locowatch.edge.uplink import Uplink
from locowatch.model.agent_config import AgentConfig
from locowatch.model.batch import Batch
from locowatch.model.source_health import SourceHealth
from locowatch.wire.body import Body, decode_body

# Large enough to compress well, and small enough to cross a slow link between two keep-alives.
BULK_ROWS = 1_000


class Agent:
    """Holds its spool from when it is made until `run` returns or `close` is called."""

    def __init__(self, config: AgentConfig, machine: Machine | None = None) -> None:
        self.config = config
        book, profile = load_rules(config)
        self.catalogue = book.catalogue
        self._sources = make_sources(config.sources, self.catalogue)
        self._reading = self._urgent = False
        folder = config.data_dir
        with ExitStack() as files:
            self.spool = files.enter_context(
                closing(Spool(folder, config.unit, round(config.spool_max_mb * 1e6)))
            )
            timeline = files.enter_context(closing(Timeline(folder)))
            self.faults = files.enter_context(closing(FaultLog(folder, timeline)))
            self.spool.settled = timeline.settled
            self.clock = SteadyClock(timeline, round(1000 / config.sample_rate_hz), machine or Machine())
            self._onboard = Onboard(book, profile, self.faults, timeline)
            self._catch_up()
            self.recorder = Recorder(
                config.sample_rate_hz,
                config.batch_seconds,
                self.catalogue,
                self.clock,
                self.watch,
                self.store,
            )
            self.reporter = Reporter(self.spool, timeline, self._onboard, self._health)
            self.uplink = Uplink(
                self.spool, config.unit, config.broker, self.reporter, self.clock, self.recorder.tick
            )
            self.view = CabView(config, book, profile, self.faults, self.clock, self.uplink)
            self._files = files.pop_all()

    def close(self) -> None:
        self._files.close()

    def record(self, batch: Batch) -> None:
        """Spools validated rows that did not come from the sources."""
        for piece in batch.pieces(BULK_ROWS):
            self.watch(piece)
            self.store(piece)

    def watch(self, rows: Batch, stamp: Stamp | None = None) -> bool:
        """Shows new rows to the rules and the cab. True if they should be stored at once."""
        self.reporter.show(rows, stamp)
        self.view.show(rows)
        self._urgent |= self._onboard.feed(rows, stamp)
        return self._urgent

    def store(self, batch: Batch, stamp: Stamp | None = None) -> None:
        """Spools all the rows that `watch` was given since the last call."""
        self.store_entries(list(entries_of(Body(batch), stamp)))

    def store_entries(self, entries: list[Entry]) -> None:
        self.spool.append(entries)
        self._onboard.save()
        urgent, self._urgent = self._urgent, False
        self.uplink.wake(alarm=urgent)

    @contextmanager
    def serving(self) -> Iterator[None]:
        """The uplink and the cab page."""
        with serve_cab(self.config.cab, self.view) if self.config.cab else nullcontext(), self.uplink:
            yield

    def run(self, stop: threading.Event) -> None:
        recorder, done = self.recorder, threading.Event()
        readers = [
            threading.Thread(
                target=keep_reading, args=(source, recorder.inlet(rank), done), name=source.name, daemon=True
            )
            for rank, source in enumerate(self._sources)
        ]
        self._reading = True
        doctor = answering_doctor(self.config.data_dir, self._sources, self.spool, self.uplink)
        with closing(self), self.serving(), doctor:
            for reader in readers:
                reader.start()
            try:
                while not stop.wait(recorder.seconds_to_tick()):
                    confirmed = self.clock.confirmed_by
                    recorder.tick()
                    if self.clock.confirmed_by != confirmed:
                        self.uplink.wake()
            finally:
                done.set()
                for reader in readers:
                    # A driver that hangs must not keep the open batch from the disk.
                    reader.join(2 * POLL_S)
                recorder.finish()

    def _health(self) -> list[SourceHealth]:
        return [source.health() for source in self._sources] if self._reading else []

    def _catch_up(self) -> None:
        """The agent may have been killed between spooling a batch and saving the state of the rules."""
        entry = self.spool.newest()
        if entry and entry.stamp and not entry.is_gap:
            self._onboard.feed(decode_body(entry.body).batch, entry.stamp)
