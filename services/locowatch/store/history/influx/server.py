"""The HTTP side of InfluxDB 1, 2 and 3: which endpoint to use, and what each answer means."""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from email.utils import parsedate_to_datetime
from http import HTTPStatus
from typing import Any

from influxdb_client import InfluxDBClient
from influxdb_client.client.write_api import SYNCHRONOUS
from influxdb_client.rest import ApiException
from urllib3.exceptions import HTTPError

from locowatch.model.history_config import InfluxConfig
from locowatch.model.times import SECOND_MS, system_clock, to_ms
from locowatch.store.history.base import HistoryUnavailableError, Refusal
from locowatch.store.history.influx.lines import Line, LineList, Lines

CONNECT_TIMEOUT_MS = 5_000
READ_TIMEOUT_MS = 60_000
MAX_RETRY_AFTER_S = 3_600
POINTS_PER_REQUEST = 2_500
NO_DATABASE = "database not found"

# A proxy or a wrong setting can answer 400 too, and must not send good samples to the quarantine.
_ABOUT_LINES = re.compile(r"partial write|unable to parse|parsing failed|line protocol|field type conflict")
_ADVICE = {
    401: "check history.influxdb.token, or username and password",
    403: "the credentials must allow reading and writing the database",
    404: "check history.influxdb.url and org, and create the database or bucket",
}


class AnswerError(HistoryUnavailableError):
    """The server was reached and said no. An error inside a query's result has the status 200."""

    def __init__(self, url: str, status: int, reason: str, retry_after_s: float | None = None) -> None:
        advice = f"; {_ADVICE[status]}" if status in _ADVICE else ""
        super().__init__(f"InfluxDB at {url} answered {status}: {reason}{advice}", retry_after_s)
        self.status = status
        self.reason = reason

    @property
    def blames_lines(self) -> bool:
        """Whether fewer lines, or other lines, could succeed."""
        return self.status in (413, 422) or (self.status == 400 and bool(_ABOUT_LINES.search(self.reason)))


class Server:
    def __init__(self, config: InfluxConfig) -> None:
        self._config = config
        secret = config.token or config.password
        self._secret = secret.get_secret_value() if secret else ""
        # The client's own user name and password mean a session, which only InfluxDB 2 has.
        self._client = InfluxDBClient(
            config.url,
            token=f"{config.username}:{self._secret}" if config.username else self._secret,
            auth_basic=bool(config.username),
            org=config.org or "-",
            timeout=(CONNECT_TIMEOUT_MS, READ_TIMEOUT_MS),
            connection_pool_maxsize=16,
        )
        self._write_api = self._client.write_api(SYNCHRONOUS)
        self._writes_v1 = bool(config.username)
        self.has_written = False

    def send(self, lines: Lines | LineList, precision: str = "ms") -> list[Refusal]:
        """Stores all but the lines that the server will never take."""
        # A server that lacks an endpoint may hang up on a long request before its 404 can be read.
        first = 0 if self.has_written else min(1, len(lines))
        return self._bisect(lines, 0, first, precision) + self._bisect(lines, first, len(lines), precision)

    def send_points(self, lines: Sequence[Line], precision: str = "ms") -> list[Refusal]:
        """Any number of them, in order."""
        starts = range(0, len(lines), POINTS_PER_REQUEST)
        requests = (LineList(lines[start : start + POINTS_PER_REQUEST]) for start in starts)
        return [refusal for request in requests for refusal in self.send(request, precision)]

    def _bisect(self, lines: Lines | LineList, start: int, stop: int, precision: str) -> list[Refusal]:
        """Versions differ in what they keep of a refused request, so both halves are always sent again."""
        if start == stop:
            return []
        try:
            self._write(lines.text(start, stop), precision)
        except AnswerError as error:
            if not error.blames_lines:
                raise
            if stop - start == 1:
                return [Refusal(lines.unit(start), error.reason, lines.text(start, stop).rstrip())]
        else:
            return []
        middle = (start + stop) // 2
        return self._bisect(lines, start, middle, precision) + self._bisect(lines, middle, stop, precision)

    def _write(self, lines: bytes, precision: str) -> None:
        if not self._writes_v1:
            try:
                with self._asking():
                    self._write_api.write(self._config.database, record=lines, write_precision=precision)
                self.has_written = True
                return
            except AnswerError as error:
                if error.status != HTTPStatus.NOT_FOUND:
                    raise
        self._write_v1(lines, precision)
        self._writes_v1 = self.has_written = True

    def query(self, influxql: str, method: str = "GET") -> Iterator[dict[str, Any]]:
        """The tables of one statement's result; a long series comes as several.

        Only an answer in chunks is free of the server's max-row-limit, and says reliably whether it is whole.
        """
        body = self._call(method, "/query", {"q": influxql, "epoch": "ms", "chunked": "true"})
        partial = False
        for chunk in body.splitlines():
            result = self._result(chunk)
            partial = result.get("partial", False)
            yield from (table for table in result.get("series") or () if table.get("values"))
        if partial:
            raise AnswerError(self._config.url, HTTPStatus.OK, "the result was cut short")

    def execute(self, influxql: str) -> None:
        list(self.query(influxql, "POST"))

    def close(self) -> None:
        self._client.api_client.rest_client.pool_manager.clear()
        self._client.close()

    def _result(self, chunk: bytes) -> dict[str, Any]:
        try:
            answer = json.loads(chunk)
            result: dict[str, Any] = answer if "error" in answer else (answer["results"] or [{}])[0]
            reason = result.get("error")
        except (ValueError, LookupError, TypeError, AttributeError):
            reason = "this is no InfluxQL result; check history.influxdb.url"
        if reason:
            raise AnswerError(self._config.url, HTTPStatus.OK, self._quotable(reason))
        return result

    def _write_v1(self, lines: bytes, precision: str) -> None:
        try:
            self._call("POST", "/write", {"precision": precision}, lines)
        except AnswerError as error:
            if error.status != HTTPStatus.NOT_FOUND:
                raise
            name = self._config.database.replace("\\", "\\\\").replace('"', '\\"')
            # Only InfluxDB 1 can, and only for an administrator. Otherwise the second 404 says what to do.
            with suppress(AnswerError):
                self.execute(f'CREATE DATABASE "{name}"')
            self._call("POST", "/write", {"precision": precision}, lines)

    def _call(self, method: str, path: str, parameters: dict[str, str], body: bytes = b"") -> bytes:
        with self._asking():
            response = self._client.api_client.call_api(
                path,
                method,
                query_params=[("db", self._config.database), *parameters.items()],
                header_params={"Content-Type": "text/plain; charset=utf-8", "Accept": "application/json"},
                body=body,
                _preload_content=False,
                _return_http_data_only=True,
            )
            return bytes(response.data)

    @contextmanager
    def _asking(self) -> Iterator[None]:
        """The library's errors are not chained, because they carry headers and whole answers."""
        url = self._config.url
        try:
            yield
        except ApiException as error:
            reason = self._quotable(_reason(error.body) or error.reason)
            if not error.status:
                raise HistoryUnavailableError(f"cannot reach InfluxDB at {url}: {reason}") from None
            raise AnswerError(url, error.status, reason, _seconds(error.retry_after)) from None
        except (HTTPError, OSError, UnicodeError) as error:
            cause = self._quotable(error.__cause__ or error)
            raise HistoryUnavailableError(f"cannot reach InfluxDB at {url}: {cause}") from None

    def _quotable(self, cause: object) -> str:
        text = str(cause).replace(self._secret, "***") if self._secret else str(cause)
        text = " ".join(text.split())
        # InfluxDB quotes a whole line before it says what is wrong with it.
        return text if len(text) <= 400 else f"{text[:200]} … {text[-200:]}"


def rows_of(table: dict[str, Any]) -> list[dict[str, Any]]:
    """Each with the table's tags."""
    tags = table.get("tags") or {}
    return [tags | dict(zip(table["columns"], row, strict=True)) for row in table["values"]]


def _reason(body: bytes | str | None) -> str:
    text = body.decode(errors="replace") if isinstance(body, bytes) else body or ""
    with suppress(ValueError, AttributeError):
        answer = json.loads(text)
        return str(answer.get("message") or answer.get("error") or text)
    return text


def _seconds(retry_after: str | None) -> float | None:
    """The header holds seconds or a date."""
    if not retry_after:
        return None
    try:
        if retry_after.isdigit():
            seconds = float(retry_after)
        else:
            seconds = (to_ms(parsedate_to_datetime(retry_after)) - system_clock()) / SECOND_MS
    except ValueError:
        return None
    return min(max(seconds, 0), MAX_RETRY_AFTER_S)
