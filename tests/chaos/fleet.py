"""A depot and its locomotives as real processes, with a proxy in every link."""

import threading
from contextlib import ExitStack

import yaml

from tests.chaos.children import FORKS, Panel, run_agent, run_server
from tests.chaos.disk import Disk
from tests.chaos.proxy import Link
from tests.support.influxdb import InfluxServer
from tests.support.mosquitto import Mosquitto
from tests.support.processes import free_port, listening, wait_for
from tests.support.receivers import WebhookServer
from tests.support.system import password_of

# It only ends a run that hangs.
PATIENCE_S = 200
_KEEPALIVE_S = 3

abandoned = threading.Event()
"""Ends every wait, so that a failure or Ctrl-C leaves no process and no mount behind."""


class Abandoned(Exception):
    pass


class Fork:
    """Like `tests.support.processes.Process`, for a function of `children`."""

    # multiprocessing polls all its children whenever it starts one.
    _lock = threading.Lock()

    def __init__(self, function, log, ready, *arguments):
        self._function, self.log, self._ready, self._arguments = function, log, ready, arguments
        self._process = None

    def start(self):
        self._process = FORKS.Process(target=self._function, args=(self.log, *self._arguments))
        with self._lock:
            self._process.start()
        self.wait_for(self._ready, "its start")

    @property
    def pid(self):
        return self._process.pid

    @property
    def running(self):
        with self._lock:
            return self._process is not None and self._process.is_alive()

    def wait_for(self, condition, what):
        wait_for(
            lambda: condition() or abandoned.is_set() or not self.running,
            f"{what}; see {self.log}",
            PATIENCE_S,
        )
        if abandoned.is_set():
            raise Abandoned
        assert self.running, f"it ended by itself:\n{self.log.read_text(errors='replace')[-3000:]}"

    def stop(self):
        self._process.terminate()
        wait_for(lambda: not self.running, f"the end; see {self.log}", PATIENCE_S)

    def kill(self):
        if self.running:
            self._process.kill()
            wait_for(lambda: not self.running, "the kill")


class Depot(ExitStack):
    """`external` means Mosquitto and InfluxDB in place of the embedded broker and history."""

    def __init__(self, folder, trips, external):
        super().__init__()
        self.folder, self._trips, self._external = folder, trips, external
        self.config_path = folder / "fleet.yaml"
        self.disk = Disk(folder / "depot", megabytes=64)
        self.ledger_path = self.disk.folder / "data" / "ledger.sqlite"
        self.hook = WebhookServer()
        self.hook.answer = self._fail_at_first
        self.mosquitto = self.influx = self.link = None
        # Faults of the depot come one at a time.
        self.turn = threading.Lock()

    def open(self):
        self.enter_context(self.disk)
        self.enter_context(self.hook)
        web_port = free_port()
        config = {
            "data_dir": str(self.ledger_path.parent),
            "web": {"port": web_port},
            "units": [
                {"id": trip.unit, "class": trip.unit_class, "password": password_of(trip.unit)}
                for trip in self._trips
            ],
            "notifications": {
                "channels": [self.hook.channel()],
                "routes": [{"to": ["hook"], "kinds": ["alarm"], "group_seconds": 1}],
            },
        }
        self.config_path.write_text(yaml.safe_dump(config | self._start_services()))
        self.server = Fork(
            run_server,
            self.folder / "serve.log",
            lambda: listening(web_port) and listening(self.broker_port),
            self.config_path,
        )
        self.callback(self.server.kill)
        self.server.start()

    def _start_services(self):
        if not self._external:
            self.broker_port = free_port()
            return {"broker": {"embedded": {"port": self.broker_port}}}
        users = {user: password_of(user) for user in ("collector", *(trip.unit for trip in self._trips))}
        self.mosquitto = self.enter_context(Mosquitto(self.folder / "mosquitto", users))
        self.influx = self.enter_context(InfluxServer(self.folder / "influxdb"))
        self.broker_port = self.mosquitto.port
        self.link = self.enter_context(Link(self.broker_port))
        return {
            "broker": {"external": {"port": self.link.port, "password": users["collector"]}},
            "history": {"influxdb": {"url": self.influx.url}},
        }

    def _fail_at_first(self, message):
        """So every message is sent at least twice, often by another server process."""
        attempts = sum(message["id"].encode() in request.body for request in self.hook.requests)
        return 204 if attempts > 1 else 503


class Unit:
    """A locomotive. It records only the rows that it is allowed, so its trip lasts as long as its faults."""

    def __init__(self, depot, trip, batch_s, row_s, trust_broker):
        self.depot, self.trip, self.batch_rows = depot, trip, batch_s
        self.panel = FORKS.RawValue(Panel)
        self.link = depot.enter_context(Link(depot.broker_port, self._note_ack, trust_broker))
        self.disk = depot.enter_context(Disk(depot.folder / trip.unit, megabytes=4))
        self.data_dir = self.disk.folder / "data"
        self.open_batches = []
        """The rows that each kill found not yet in the spool."""
        self.power_cuts = []
        """Those of them that were not recorded again."""
        self.at_risk = []
        """The rows that were not acknowledged at each fault that may lose them."""
        config = {
            "unit": trip.unit,
            "class": trip.unit_class,
            "data_dir": self.data_dir,
            "batch_seconds": batch_s,
            "broker": {
                "port": self.link.port,
                "password": password_of(trip.unit),
                "keepalive_s": _KEEPALIVE_S,
            },
        }
        log = depot.folder / f"{trip.unit}.log"
        self.agent = Fork(run_agent, log, lambda: self.panel.started, config, trip, self.panel, row_s)
        depot.callback(self.agent.kill)

    @property
    def rows_left(self):
        return len(self.trip.rows) - self.panel.allowed

    def allow(self, rows):
        assert rows <= self.rows_left, f"{self.trip.unit} has too many faults for one trip"
        self.panel.allowed += rows

    def record(self, rows=0):
        """Returns when it has recorded these, and all that it was allowed before."""
        self.allow(rows)
        self.agent.wait_for(lambda: self.panel.paused_at == self.panel.allowed, "the recording")

    def get_data_flowing(self):
        """Returns when the depot has acknowledged a row that was not yet recorded at the call."""
        before = self.panel.allowed
        self.allow(self.batch_rows)
        self.agent.wait_for(lambda: self.panel.acknowledged > before, "an acknowledgement")

    def finish(self):
        self.record(self.rows_left)
        self.agent.wait_for(lambda: self.panel.delivered == self.panel.allowed, "an empty spool")

    def restart(self):
        """After a kill. Gives the rows that were recorded and had not reached the spool."""
        recorded = self.panel.recorded
        self.panel.started, self.panel.paused_at, self.panel.delivered = False, -1, -1
        self.agent.start()
        self.open_batches.append(range(self.panel.resumed_at, recorded))
        return self.open_batches[-1]

    def _note_ack(self, ack):
        if ack.end_ms:
            self.panel.acknowledged = max(self.panel.acknowledged, self.trip.row_after(ack.end_ms))
