"""The depot's server: broker, collector and web, put together from one config file."""

import logging
import os
import secrets
import socket
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np
import pyarrow as pa
import uvicorn
from fastapi import FastAPI
from prometheus_client import CollectorRegistry

from locowatch.access.gate import Gate
from locowatch.collector.service import MAINTAIN_EVERY_S, Collector
from locowatch.discovery import discover
from locowatch.jobs.base import JobContext
from locowatch.model.errors import ConfigError, LocowatchError
from locowatch.model.fleet_config import FleetConfig, WebConfig
from locowatch.model.link_config import BrokerLink
from locowatch.model.times import system_clock
from locowatch.private_file import write_private
from locowatch.site import SiteWatcher
from locowatch.store.data_files import ADMIN_TOKEN_FILE
from locowatch.store.data_lock import sole_use
from locowatch.store.history.base import History
from locowatch.store.history.opening import open_history
from locowatch.store.ledger import Ledger, LedgerUnavailableError, open_ledger
from locowatch.store.queries.collectors import cluster_problem, find_members
from locowatch.store.samples import SampleReader
from locowatch.web.app import create_app, create_monitoring_app
from locowatch.web.auth import sign_in_path
from locowatch.web.backend import Backend
from locowatch.wire.topics import COLLECTOR_USER
from locowatch.worker import Worker

if TYPE_CHECKING:
    from locowatch.collector.membership import Membership

log = logging.getLogger(__name__)

TOKEN_VARIABLE = "LOCOWATCH_ADMIN_TOKEN"
SHORT_TOKEN = 16

Part = Literal["collector", "console"]
Health = Callable[[], Mapping[str, str | None]]


@dataclass(frozen=True)
class Server:
    url: str
    backend: Backend

    @property
    def sign_in_url(self) -> str:
        return self.url + sign_in_path(self.backend.admin_token)


@contextmanager
def run_server(config_path: Path, only: Part | None = None, port: int | None = None) -> Iterator[Server]:
    watcher = SiteWatcher(config_path)
    config = watcher.current().config
    if only:
        _require_sharing(config, only)
    web = config.web.model_copy(update={"port": port}) if port else config.web
    with ExitStack() as stack:
        if not config.can_share:
            stack.enter_context(sole_use(config.data_dir))
        listener = stack.enter_context(_listen(web))
        ledger = stack.enter_context(closing(open_ledger(config)))
        history = stack.enter_context(closing(open_history(config.history, config.data_dir)))
        metrics = CollectorRegistry()
        if only == "console":
            own = _start_mending(stack, watcher, history)
        else:
            own = _start_collecting(stack, watcher, ledger, history, metrics)
        _start(stack, Worker("config", watcher.refresh, idle_s=1))
        shows_all = config.ledger.postgresql and only != "collector"
        backend = Backend(
            site=watcher.current,
            ledger=ledger,
            samples=SampleReader(ledger, history),
            admin_token=secrets.token_urlsafe(32) if only == "collector" else _admin_token(config.data_dir),
            health=(lambda: {**own(), "collectors": _collectors_problem(ledger)}) if shows_all else own,
            metrics=metrics,
        )
        app = create_monitoring_app(backend) if only == "collector" else create_app(backend)
        stack.enter_context(_serve_web(app, web, listener))
        yield Server(web.local_url if only == "collector" else web.url, backend)


def _require_sharing(config: FleetConfig, only: Part) -> None:
    needed = {
        "ledger.postgresql": config.ledger.postgresql,
        "history.influxdb": config.history.influxdb,
        "broker.external": config.broker.external,
    }
    if lacking := [key for key, given in needed.items() if not given]:
        raise ConfigError(
            f"--only {only} needs {' and '.join(lacking)} in the fleet config, "
            "as the built-in ledger, history and broker each belong to one process"
        )


def _start_mending(stack: ExitStack, watcher: SiteWatcher, history: History) -> Health:
    """Only the process that draws a chart learns which roll-ups need mending."""
    mender = Worker("history", lambda: history.maintain(system_clock(), None), MAINTAIN_EVERY_S)
    _start(stack, mender)
    return lambda: {"history": mender.problem, "config": watcher.problem}


def _start_collecting(
    stack: ExitStack, watcher: SiteWatcher, ledger: Ledger, history: History, metrics: CollectorRegistry
) -> Health:
    """The collector and the jobs."""
    _warm_up()
    config, gate = watcher.current().config, Gate(watcher.current)
    membership = _join(stack, watcher, ledger) if config.ledger.postgresql else None
    link = config.broker.external or _start_embedded_broker(stack, watcher, gate)
    collector = Collector(link, watcher.current, ledger, history, metrics, system_clock, membership)
    gate.on_stranger = lambda unit: collector.intake.put(unit, "sign-in", b"")
    workers: list[Worker] = []

    def health() -> Mapping[str, str | None]:
        return (
            collector.health() | {"config": watcher.problem} | {each.name: each.problem for each in workers}
        )

    def listening() -> bool:
        return membership.fleet_is_heard if membership else collector.health()["broker"] is None

    if membership:

        def keep_leases() -> None:
            # Without the last round's own failure, which a round that succeeds has disproved.
            membership.renew({**health(), "leases": None})
            collector.follow_leases()

        workers.append(Worker("leases", keep_leases, membership.renew_every_s, longest_retry_s=1))
        # Before the collector, so that it is stopped after it: the last drain needs the leases.
        _start(stack, workers[0])
    _start(stack, collector)
    samples = SampleReader(ledger, history)
    context = JobContext(
        watcher.current, ledger, history, samples, system_clock, metrics, listening, stack.callback
    )
    for job in discover("locowatch.jobs", "JOB").values():
        step = job.make(context)
        workers.append(Worker(job.name, membership.if_leading(step) if membership else step, job.idle_s))
        _start(stack, workers[-1])
    return health


def _warm_up() -> None:
    # Once glibc has freed a block this large, it keeps smaller ones for reuse. Otherwise it hands each array
    # back to the kernel, and mapping the pages again takes a tenth of the time of a backlog.
    np.empty(16 << 20, np.uint8)
    # pyarrow loads pandas at its first array, if that is installed, which would hold up the first samples.
    pa.array([0])


def _join(stack: ExitStack, watcher: SiteWatcher, ledger: Ledger) -> "Membership":
    # These need the optional driver.
    from locowatch.collector.membership import Membership
    from locowatch.store.postgresql import PostgresLedger

    assert isinstance(ledger, PostgresLedger)
    external = watcher.current().config.broker.external
    membership = Membership(ledger, (external and external.username) or COLLECTOR_USER, watcher.current)
    stack.callback(membership.leave)
    membership.join()
    return membership


def _collectors_problem(ledger: Ledger) -> str | None:
    try:
        with ledger.read() as tx:
            return cluster_problem(find_members(tx))
    except LedgerUnavailableError as error:
        return str(error)


def _start(stack: ExitStack, part: Collector | Worker) -> None:
    part.start()
    stack.callback(part.stop)


def _start_embedded_broker(stack: ExitStack, watcher: SiteWatcher, gate: Gate) -> BrokerLink:
    from locowatch.broker.embedded import EmbeddedBroker

    site = watcher.current()
    if locked_out := [unit for unit, password in site.passwords.items() if not password]:
        log.warning("These units have no password, so they cannot connect: %s", ", ".join(locked_out[:20]))
    broker = EmbeddedBroker(site.config.broker.embedded, gate.check_password)
    broker.start()
    stack.callback(broker.stop)
    return broker.collector_link()


def _admin_token(data_dir: Path) -> str:
    if token := os.environ.get(TOKEN_VARIABLE, "").strip():
        if len(token) < SHORT_TOKEN:
            log.warning(
                "$%s could be guessed; use %d random characters or more.", TOKEN_VARIABLE, SHORT_TOKEN
            )
        return token
    data_dir.mkdir(parents=True, exist_ok=True, mode=0o700)
    path = data_dir / ADMIN_TOKEN_FILE
    if not path.exists() or not path.read_text().strip():
        write_private(path, secrets.token_urlsafe(32) + "\n")
    return path.read_text().strip()


def _listen(web: WebConfig) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in web.host else socket.AF_INET
        return socket.create_server((web.host, web.port), family=family)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
        raise LocowatchError(f"the console cannot listen on {web.host}:{web.port}: {cause}") from None


@contextmanager
def _serve_web(app: FastAPI, web: WebConfig, listener: socket.socket) -> Iterator[None]:
    settings = uvicorn.Config(
        app,
        log_config=None,
        # A sign-in link holds a secret, which has no place in a log.
        access_log=False,
        timeout_graceful_shutdown=2,
        ws="none",
        ssl_certfile=web.tls.cert_file if web.tls else None,
        ssl_keyfile=web.tls.key_file if web.tls else None,
    )
    try:
        settings.load()
    except OSError as error:
        raise ConfigError(f"web.tls: the certificate or its key cannot be used: {error}") from None
    server = uvicorn.Server(settings)
    thread = threading.Thread(target=server.run, args=([listener],), name="web", daemon=True)
    thread.start()
    try:
        yield
    finally:
        server.should_exit = True
        thread.join(5)
