"""The onboard agent: sources to recorder to spool to uplink."""

import threading
from contextlib import closing

from locowatch.edge.clock import Stamp, SteadyClock
from locowatch.edge.recorder import Recorder
from locowatch.edge.sources import keep_reading, make_sources
from locowatch.edge.sources.base import POLL_S
from locowatch.edge.spool import Spool, entries_of
from locowatch.edge.uplink import Uplink
from locowatch.model.agent_config import AgentConfig
from locowatch.model.batch import Batch
from locowatch.model.signals import builtin_catalogue
from locowatch.wire.body import Body

# Large enough to compress well, and small enough to cross a slow link between two keep-alives.
BULK_ROWS = 1_000


class Agent:
    """Holds its spool from when it is made until `run` returns or `close` is called."""

    def __init__(self, config: AgentConfig) -> None:
        self.config = config
        self.catalogue = builtin_catalogue().extended(config.signals)
        self._sources = make_sources(config.sources)
        self.spool = Spool(config.data_dir, config.unit, round(config.spool_max_mb * 1_000_000))
        try:
            self.uplink = Uplink(self.spool, config.unit, config.broker)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self.spool.close()

    def record(self, batch: Batch) -> None:
        """Spools validated rows that did not come from the sources."""
        for piece in batch.pieces(BULK_ROWS):
            self.uplink.show(piece)
            self._spool(Body(piece))

    def run(self, stop: threading.Event) -> None:
        config = self.config
        recorder = Recorder(
            config.sample_rate_hz,
            config.batch_seconds,
            self.catalogue,
            SteadyClock(),
            on_rows=self.uplink.show,
            on_batch=self._spool,
        )
        done = threading.Event()
        readers = [
            threading.Thread(
                target=keep_reading, args=(source, recorder.inlet(rank), done), name=source.name, daemon=True
            )
            for rank, source in enumerate(self._sources)
        ]
        with closing(self), self.uplink:
            for reader in readers:
                reader.start()
            try:
                while not stop.wait(recorder.seconds_to_tick()):
                    recorder.tick()
            finally:
                done.set()
                for reader in readers:
                    # A driver that hangs must not keep the open batch from the disk.
                    reader.join(2 * POLL_S)
                recorder.finish()

    def _spool(self, body: Body, stamp: Stamp | None = None) -> None:
        self.spool.append(list(entries_of(body, stamp)))
        self.uplink.wake()
