"""A real mail server and a real webhook server on loopback. Each has its port before it starts."""

import email
import email.policy
import json
import ssl
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

from aiosmtpd.controller import Controller

from tests.support.processes import free_port

WEBHOOK_SECRET = "a-secret-for-the-signature"
# It stands in both URLs, and must show nowhere else.
URL_SECRET = "hunter2hunter2"


class _Receiver:
    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()


class MailServer(_Receiver):
    """`mails` are parsed messages. It refuses the addresses in `unknown`."""

    def __init__(self):
        self.port = free_port()
        self.mails, self.recipients, self.unknown = [], [], set()
        self._controller = None

    def channel(self, id="mail", to="fitter@depot.example"):
        return {"id": id, "url": f"mailto://127.0.0.1:{self.port}?from={URL_SECRET}@depot.example&to={to}"}

    def start(self):
        self._controller = Controller(
            self, "127.0.0.1", self.port, server_hostname="localhost", ready_timeout=60
        )
        self._controller.start()
        return self

    def stop(self):
        if self._controller:
            self._controller.stop()
        self._controller = None

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address in self.unknown:
            return "550 No such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.recipients += envelope.rcpt_tos
        self.mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"


def text_of(mail):
    return mail.get_body(("plain",)).get_content()


class Request(NamedTuple):
    path: str
    headers: dict
    body: bytes


class WebhookServer(_Receiver):
    """`answer` gives the status for a message. `requests` has every attempt, and `messages` those it took."""

    def __init__(self, tls=None):
        self.port = free_port()
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self.port}/hook/{URL_SECRET}"
        self.requests, self.messages = [], []
        self.answer = lambda message: 204
        self._tls, self._server = tls, None

    def channel(self, id="hook"):
        return {"id": id, "webhook": {"url": self.url, "secret": WEBHOOK_SECRET}}

    def start(self):
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = self.rfile.read(int(self.headers["Content-Length"]))
                receiver.requests.append(Request(self.path, dict(self.headers), body))
                status = receiver.answer(message := json.loads(body))
                if status < 300:
                    receiver.messages.append(message)
                self.send_response(status)
                self.send_header("Location", "/elsewhere")
                self.end_headers()

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", self.port), Handler)
        if self._tls:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(self._tls.cert_file, self._tls.key_file)
            self._server.socket = context.wrap_socket(self._server.socket, server_side=True)
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def stop(self):
        if self._server:
            self._server.shutdown()
            self._server.server_close()
        self._server = None
