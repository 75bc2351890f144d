"""The depot's server: broker, collector and web, put together from one config file."""

import logging
import os
import secrets
import socket
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

import uvicorn
from filelock import FileLock, Timeout
from prometheus_client import CollectorRegistry

from locowatch.access.gate import Gate
from locowatch.collector.service import Collector
from locowatch.discovery import discover
from locowatch.jobs.base import JobContext
from locowatch.model.errors import ConfigError, LocowatchError
from locowatch.model.fleet_config import WebConfig
from locowatch.model.link_config import BrokerLink
from locowatch.model.times import system_clock
from locowatch.private_file import write_private
from locowatch.site import SiteWatcher
from locowatch.store.history.opening import open_history
from locowatch.store.ledger import Ledger
from locowatch.store.samples import SampleReader
from locowatch.web.app import create_app
from locowatch.web.auth import sign_in_path
from locowatch.web.backend import Backend
from locowatch.worker import Worker

log = logging.getLogger(__name__)

TOKEN_VARIABLE = "LOCOWATCH_ADMIN_TOKEN"
SHORT_TOKEN = 16


@dataclass(frozen=True)
class Server:
    url: str
    backend: Backend

    @property
    def sign_in_url(self) -> str:
        return self.url + sign_in_path(self.backend.admin_token)


@contextmanager
def run_server(config_path: Path) -> Iterator[Server]:
    watcher = SiteWatcher(config_path)
    config = watcher.current().config
    with ExitStack() as stack:
        stack.enter_context(_sole_use(config.data_dir))
        listener = stack.enter_context(_listen(config.web))
        ledger = stack.enter_context(closing(Ledger(config.data_dir)))
        history = stack.enter_context(closing(open_history(config.history, config.data_dir)))
        gate = Gate(watcher.current)
        link = config.broker.external or _start_embedded_broker(stack, watcher, gate)
        metrics = CollectorRegistry()
        collector = Collector(link, watcher.current, ledger, history, metrics, system_clock)
        gate.on_stranger = lambda unit: collector.intake.put(unit, "sign-in", b"")
        samples = SampleReader(ledger, history)
        context = JobContext(
            watcher.current,
            ledger,
            history,
            samples,
            system_clock,
            metrics,
            listening=lambda: collector.health()["broker"] is None,
        )
        jobs = [
            Worker(job.name, job.make(context), job.idle_s)
            for job in discover("locowatch.jobs", "JOB").values()
        ]
        parts: list[Collector | Worker] = [collector, Worker("config", watcher.refresh, idle_s=1), *jobs]
        for part in parts:
            part.start()
            stack.callback(part.stop)
        backend = Backend(
            site=watcher.current,
            ledger=ledger,
            samples=samples,
            admin_token=_admin_token(config.data_dir),
            health=lambda: (
                collector.health() | {"config": watcher.problem} | {job.name: job.problem for job in jobs}
            ),
            metrics=metrics,
        )
        stack.enter_context(_serve_web(backend, config.web, listener))
        yield Server(config.web.url, backend)


def _start_embedded_broker(stack: ExitStack, watcher: SiteWatcher, gate: Gate) -> BrokerLink:
    from locowatch.broker.embedded import EmbeddedBroker

    site = watcher.current()
    if locked_out := [unit for unit, password in site.passwords.items() if not password]:
        log.warning("These units have no password, so they cannot connect: %s", ", ".join(locked_out[:20]))
    broker = EmbeddedBroker(site.config.broker.embedded, gate.check_password)
    broker.start()
    stack.callback(broker.stop)
    return broker.collector_link()


@contextmanager
def _sole_use(data_dir: Path) -> Iterator[None]:
    data_dir.mkdir(parents=True, exist_ok=True, mode=0o700)
    try:
        held = FileLock(data_dir / "server.lock").acquire(timeout=0)
    except Timeout:
        raise LocowatchError(f"another Locowatch server is using {data_dir}; stop it first") from None
    with held:
        yield


def _admin_token(data_dir: Path) -> str:
    if token := os.environ.get(TOKEN_VARIABLE, "").strip():
        if len(token) < SHORT_TOKEN:
            log.warning(
                "$%s could be guessed; use %d random characters or more.", TOKEN_VARIABLE, SHORT_TOKEN
            )
        return token
    path = data_dir / "admin-token"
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
def _serve_web(backend: Backend, web: WebConfig, listener: socket.socket) -> Iterator[None]:
    settings = uvicorn.Config(
        create_app(backend),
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
