"""What InfluxDB 2 and 3 and proxies answer, from a local HTTP server that stands in for them."""

import json
import re
import threading
import time
import traceback
from contextlib import closing
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlsplit

import pytest
from pydantic import ValidationError

from locowatch.model.history_config import HistoryConfig
from locowatch.model.times import DAY_MS
from locowatch.store.history.base import HistoryUnavailableError
from locowatch.store.history.influx import server as influx_server
from locowatch.store.history.opening import open_history
from tests.store.history.contract import END, T0, samples, stored

TOKEN = "s3cret-t0ken"


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        url = urlsplit(self.path)
        lines = self.rfile.read(int(self.headers.get("Content-Length", 0))).splitlines()
        request = SimpleNamespace(
            path=url.path, query=dict(parse_qsl(url.query)), headers=self.headers, lines=lines
        )
        self.server.requests.append(request)
        status, body, *headers = self.server.answer(request)
        if status == 204:
            self.server.kept.update(line for line in lines if line.startswith(b"samples,"))
        text = (body if isinstance(body, str) else json.dumps(body)).encode()
        self.send_response(status)
        for header in (*headers, ("Content-Length", len(text))):
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(text)

    do_GET = do_POST

    def log_message(self, *_):
        pass


@pytest.fixture
def server():
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.kept, server.answer = [], set(), lambda _: (204, "")
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


def connect(server):
    settings = {"url": f"http://127.0.0.1:{server.server_port}", "org": "rail", "token": TOKEN}
    return closing(open_history(HistoryConfig(influxdb=settings), None))


@pytest.fixture
def history(server):
    with connect(server) as history:
        yield history


def test_the_newer_endpoint_is_written_to_before_write_returns(server, history):
    history.write([samples([0, 1], a=1.5)])
    assert len(server.kept) == 2
    for request in server.requests:
        assert request.path == "/api/v2/write"
        precision = "ms" if request.lines[0].startswith(b"samples,") else "ns"
        assert request.query == {"org": "rail", "bucket": "locowatch", "precision": precision}
        assert request.headers["Authorization"] == f"Token {TOKEN}"


def test_the_older_endpoint_is_remembered(server, history):
    server.answer = lambda request: (204, "") if request.path == "/write" else (404, "page not found")
    for step in range(3):
        history.write([samples([step], a=1)])
    assert [request.path for request in server.requests].count("/api/v2/write") == 1
    assert len(server.kept) == 3


@pytest.mark.parametrize(
    ("status", "body"),
    [
        (400, {"code": "invalid", "message": "unable to parse 'samples': bad"}),
        (422, {"code": "unprocessable entity", "message": "failure writing points: bad"}),
        (400, {"error": "partial write of line protocol occurred: bad", "data": []}),
        (400, {"error": "parsing failed for write_lp endpoint: bad"}),
    ],
)
def test_bad_lines_are_singled_out(server, history, status, body):
    server.answer = lambda request: (status, body) if b"a=13 " in b"".join(request.lines) else (204, "")
    (refusal,) = history.write([samples(range(64), a=range(64))])
    assert b"a=13 " in refusal.line and refusal.reason.endswith("bad")
    assert len(server.kept) == 63
    assert len(server.requests) <= 14


def test_a_request_that_is_too_large_is_split(server, history):
    server.answer = lambda request: (413, "too large") if len(request.lines) > 10 else (204, "")
    assert history.write([samples(range(64), a=1)]) == []
    assert len(server.kept) == 64


@pytest.mark.parametrize("status", [301, 400, 401, 403, 404, 429, 500, 503])
def test_other_answers_hold_the_samples_and_hide_the_token(server, history, status):
    server.answer = lambda _: (status, {"message": f"not with {TOKEN}"})
    with pytest.raises(HistoryUnavailableError, match=f"answered {status}: not with") as caught:
        history.write([samples([0, 1], a=1)])
    assert TOKEN not in "".join(traceback.format_exception(caught.value))


def test_retry_after(server, history):
    in_a_while = formatdate(time.time() + 1000, usegmt=True)
    for header, seconds in [
        ("7", 7),
        ("999999", 3600),
        ("soon", None),
        (in_a_while, pytest.approx(900, abs=100)),
    ]:
        server.answer = lambda _, header=header: (429, "", ("Retry-After", header))
        for ask in (lambda: history.write([samples([0], a=1)]), lambda: stored(history)):
            with pytest.raises(HistoryUnavailableError) as caught:
                ask()
            assert caught.value.retry_after_s == seconds


def test_a_stalled_server_times_out(server, monkeypatch):
    monkeypatch.setattr(influx_server, "READ_TIMEOUT_MS", 50)
    released = threading.Event()
    server.answer = lambda _: released.wait(60) and (204, "")
    with connect(server) as history, pytest.raises(HistoryUnavailableError, match="timed out"):
        history.write([samples([0], a=1)])
    released.set()


@pytest.mark.parametrize(
    "body",
    [
        "<html>Sign in</html>",
        [],
        {"results": [{"error": "shard is closed"}]},
        {"results": [{"partial": True}]},
    ],
)
def test_a_200_without_a_result_is_an_error(server, history, body):
    server.answer = lambda _: (200, body)
    with pytest.raises(HistoryUnavailableError, match="answered 200"):
        stored(history)


def test_a_period_beyond_the_file_limit_is_read_in_pieces(server, history):
    times = range(T0, END, DAY_MS)

    def answer(request):
        start, stop = map(int, re.findall(r"(\d+)ms", request.query["q"]))
        rows = [[time, 1] for time in times if start <= time < stop]
        if len(rows) > 3:
            return 500, "Query would exceed file limit of 432 parquet files"
        return 200, {"results": [{"series": [{"columns": ["time", "a"], "values": rows}]}]}

    server.answer = answer
    assert history.read("U1", T0, END).time_ms.tolist() == list(times)
    assert history.first_time("U1", 0) == T0


def test_a_server_that_cannot_delete_gets_one_warning_a_day(server, history, caplog):
    server.answer = lambda _: (200, {"results": [{"error": "This feature is not implemented: DELETE"}]})
    for _ in range(3):
        history.maintain(END, T0)
    assert caplog.text.count("set a retention period in InfluxDB") == 1


@pytest.mark.parametrize(
    "settings",
    [
        {"url": f"http://me:{TOKEN}@127.0.0.1"},
        {"url": f"http://127.0.0.1?p={TOKEN}"},
        {"token": f"{TOKEN}\n"},
        {"password": TOKEN},
        {"token": TOKEN, "username": "me", "password": TOKEN},
    ],
)
def test_unusable_credentials_are_refused_without_being_shown(settings):
    with pytest.raises(ValidationError) as caught:
        HistoryConfig(influxdb={"url": "http://127.0.0.1", **settings})
    assert TOKEN not in str(caught.value)
