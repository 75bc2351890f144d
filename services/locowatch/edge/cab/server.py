"""The cab page's HTTP server, from the standard library so that the agent stays small."""

import ipaddress
import json
import logging
import socket
import socketserver
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from importlib.resources import files
from typing import Any
from urllib.parse import urlsplit

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from locowatch.edge.cab.password import Gate, Refused
from locowatch.edge.cab.view import CabView
from locowatch.model.agent_config import CabConfig
from locowatch.model.errors import InputError

log = logging.getLogger(__name__)

MAX_CONNECTIONS = 16
MAX_REQUEST_BYTES = 4096

_FILES = {
    "/": ("index.html", "text/html"),
    "/cab.css": ("cab.css", "text/css"),
    "/cab.js": ("cab.js", "text/javascript"),
    "/icon.svg": ("icon.svg", "image/svg+xml"),
}
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
    "img-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}


class _Clear(BaseModel):
    model_config = ConfigDict(extra="forbid")

    number: int
    by: str = Field(max_length=60, pattern=r"^[^\x00-\x1f]*[^\x00-\x20][^\x00-\x1f]*$")
    password: str


@contextmanager
def serve_cab(config: CabConfig, view: CabView) -> Iterator[None]:
    try:
        server = _Server(config, view)
    except (OSError, UnicodeError) as error:
        # Recording matters more than the page.
        log.error("The cab page is off: cannot listen on %s port %d: %s", config.host, config.port, error)
        yield
        return
    log.info("The cab page is on %s port %d", config.host, config.port)
    with server:
        threading.Thread(target=server.serve_forever, name="cab", daemon=True).start()
        try:
            yield
        finally:
            server.shutdown()


class _Server(socketserver.ThreadingTCPServer):
    allow_reuse_address = daemon_threads = True

    def __init__(self, config: CabConfig, view: CabView) -> None:
        self.address_family = socket.AF_INET6 if ":" in config.host else socket.AF_INET
        self.view = view
        self.gate = Gate(config.password_hash)
        self.names = {"localhost", config.host.lower(), socket.gethostname().lower()}
        self._slots = threading.Semaphore(MAX_CONNECTIONS)
        super().__init__((config.host, config.port), _Handler)

    def verify_request(self, request: Any, client_address: Any) -> bool:
        return self._slots.acquire(blocking=False)

    def process_request_thread(self, request: Any, client_address: Any) -> None:
        try:
            super().process_request_thread(request, client_address)
        finally:
            self._slots.release()

    def handle_error(self, request: Any, client_address: Any) -> None:
        log.debug("A request for the cab page failed", exc_info=True)


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    timeout = 5
    server_version, sys_version = "Locowatch", ""

    def do_GET(self) -> None:
        path, view = self.path.partition("?")[0], self.server.view
        if not self._is_for_us():
            self._refuse(HTTPStatus.MISDIRECTED_REQUEST, "Open this page by its IP address.")
        elif path in _FILES:
            name, kind = _FILES[path]
            self._send(HTTPStatus.OK, files(__package__).joinpath("static", name).read_bytes(), kind)
        elif path in ("/state", "/log"):
            self._send(
                HTTPStatus.OK, json.dumps(view.state() if path == "/state" else view.fault_log()).encode()
            )
        else:
            self._refuse(HTTPStatus.NOT_FOUND, "There is no such page.")

    def do_POST(self) -> None:
        length = self.headers.get("Content-Length", "")
        if not length.isdecimal() or len(length) > 9 or int(length) > MAX_REQUEST_BYTES:
            self._refuse(
                HTTPStatus.BAD_REQUEST, f"A request has a length, of up to {MAX_REQUEST_BYTES} bytes."
            )
            return
        body = self.rfile.read(int(length))
        # Another site's page cannot send this type, and so cannot use up the attempts.
        if (
            self.path != "/clear"
            or self.headers.get_content_type() != "application/json"
            or not self._is_for_us()
        ):
            self._refuse(HTTPStatus.BAD_REQUEST, "Only the cab page can send this.")
            return
        try:
            request = _Clear.model_validate_json(body)
            self.server.gate.check(request.password)
            self.server.view.clear(request.number, request.by.strip())
        except ValidationError:
            self._refuse(HTTPStatus.BAD_REQUEST, "Give your name, in up to 60 characters, and the password.")
        except Refused as error:
            log.warning("An attempt to clear the fault log was refused: %s", error)
            self._refuse(HTTPStatus.FORBIDDEN, str(error))
        except InputError as error:
            self._refuse(HTTPStatus.CONFLICT, str(error))
        else:
            self._send(HTTPStatus.OK, b"{}")

    def log_message(self, format: str, *args: Any) -> None:
        """The page asks every second."""

    def _is_for_us(self) -> bool:
        """A foreign name that resolves to this machine would let its site read the page."""
        try:
            name = urlsplit(f"//{self.headers.get('Host', '')}").hostname or ""
            return name in self.server.names or bool(ipaddress.ip_address(name))
        except ValueError:
            return False

    def _refuse(self, status: HTTPStatus, message: str) -> None:
        self._send(status, json.dumps({"error": message}).encode())

    def _send(self, status: HTTPStatus, body: bytes, kind: str = "application/json") -> None:
        self.send_response(status)
        content = {"Content-Type": f"{kind}; charset=utf-8", "Content-Length": str(len(body))}
        for name, value in (_HEADERS | content).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)
