"""Installs the data source, the folder and the dashboards through Grafana's HTTP API."""

import json
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from http import HTTPStatus
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from grafana_client.api import GrafanaApi
from grafana_client.client import GrafanaException

from locowatch.grafana import DATA_SOURCE_UID, FOLDER_TITLE, FOLDER_UID
from locowatch.grafana.dashboards import dashboard_files
from locowatch.model.errors import ConfigError, InputError, LocowatchError
from locowatch.model.history_config import InfluxConfig
from locowatch.site import Site

TIMEOUT_S = 30
_NOT_GRAFANA = "the answer is not Grafana's; check --url, and that no sign-in page stands before it"
_ADVICE = {
    401: "check the token",
    403: "the token's service account needs the role Admin",
    404: "check --url",
    409: "another one has this name; rename or delete it in Grafana",
}


def data_source(influx: InfluxConfig) -> dict[str, Any]:
    settings = {
        "version": "InfluxQL",
        "dbName": influx.database,
        # A query for all units names each of them, which is too long for a URL.
        "httpMode": "POST",
    }
    secrets = {}
    if influx.token:
        # InfluxDB 2 wants the header, and 3 takes the token as the password.
        settings["httpHeaderName1"] = "Authorization"
        token = influx.token.get_secret_value()
        secrets = {"httpHeaderValue1": f"Token {token}", "password": token}
    elif influx.password:
        secrets = {"password": influx.password.get_secret_value()}
    return {
        "uid": DATA_SOURCE_UID,
        "name": "Locowatch",
        "type": "influxdb",
        "access": "proxy",
        "url": influx.url,
        "user": influx.username or "",
        "jsonData": settings,
        "secureJsonData": secrets,
    }


def push(
    site: Site,
    url: str,
    token: str,
    *,
    influx_url: str | None = None,
    keep_data_source: bool = False,
    ca_file: Path | None = None,
) -> Iterator[str]:
    """Yields a line for each thing as it is done. After a failure, running it again finishes the rest."""
    influx = site.config.history.influxdb
    if influx is None:
        raise ConfigError("Grafana reads InfluxDB, which this fleet lacks; set history.influxdb")
    if influx_url:
        influx = influx.model_copy(update={"url": _checked(influx_url, "--influx-url", 8086)})
    hidden = [token, *(each.get_secret_value() for each in (influx.token, influx.password) if each)]
    grafana = _Grafana(_checked(url, "--url", 3000), token, ca_file, hidden)
    try:
        outcome = grafana.put_data_source(data_source(influx), keep_data_source)
        yield f"Data source {DATA_SOURCE_UID}: {outcome}"
        yield f"Folder {FOLDER_TITLE}: {grafana.put_folder()}"
        for dashboard in map(json.loads, dashboard_files(site).values()):
            yield f"Dashboard {dashboard['title']}: {grafana.put_dashboard(dashboard)}"
    finally:
        grafana.close()


def _checked(url: str, option: str, port: int) -> str:
    try:
        parts = urlsplit(url)
        usable = re.fullmatch(r"https?://[^\s@?#]+", url) and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    if not usable:
        raise InputError(f"{option}: write it like http://127.0.0.1:{port}, without credentials")
    return url.rstrip("/")


class _Grafana:
    def __init__(self, url: str, token: str, ca_file: Path | None, hidden: list[str]) -> None:
        self._url, self._hidden = url, hidden
        parts = urlsplit(url)
        # The library has no annotations.
        connect: Callable[..., Any] = GrafanaApi
        self._api = connect(
            auth=token,
            protocol=parts.scheme,
            host=parts.netloc,
            url_path_prefix=f"{parts.path}/".lstrip("/"),
            verify=str(ca_file) if ca_file else True,
            timeout=TIMEOUT_S,
        )

    def put_data_source(self, wanted: dict[str, Any], keep: bool) -> str:
        sources = self._api.datasource
        with self._asking("install the data source"):
            known = _found(sources.get_datasource_by_uid, DATA_SOURCE_UID)
            if known is None:
                _answer(sources.create_datasource(wanted))
                return "created"
            if known.get("readOnly"):
                return "provisioned, so left as it is"
            if keep:
                return "left as it is"
            # Grafana never shows secrets, so there is no telling whether they have changed.
            kept = {"name": known.get("name", wanted["name"]), "isDefault": known.get("isDefault", False)}
            _answer(sources.update_datasource_by_uid(DATA_SOURCE_UID, wanted | kept))
            return "updated"

    def put_folder(self) -> str:
        with self._asking("create the folder"):
            if _found(self._api.folder.get_folder, FOLDER_UID):
                return "unchanged"
            _answer(self._api.folder.create_folder(FOLDER_TITLE, FOLDER_UID))
            return "created"

    def put_dashboard(self, wanted: dict[str, Any]) -> str:
        with self._asking(f"install the dashboard {wanted['title']}"):
            known = _found(self._api.dashboard.get_dashboard, wanted["uid"])
            if known is not None:
                meta, stored = known.get("meta", {}), known.get("dashboard", {})
                if meta.get("folderUid") == FOLDER_UID and all(
                    stored.get(key) == wanted[key] for key in wanted
                ):
                    return "unchanged"
                if meta.get("provisioned"):
                    raise LocowatchError(
                        f"Grafana takes the dashboard {wanted['title']} from a file, so it cannot be pushed; "
                        "put this fleet's files in its place with `locowatch grafana write`"
                    )
            request = {
                "dashboard": wanted,
                "folderUid": FOLDER_UID,
                "overwrite": True,
                "message": "locowatch",
            }
            _answer(self._api.dashboard.update_dashboard(request))
            return "created" if known is None else "updated"

    def close(self) -> None:
        self._api.client.s.close()

    @contextmanager
    def _asking(self, doing: str) -> Iterator[None]:
        try:
            yield
        except (GrafanaException, OSError, ValueError) as error:
            status = getattr(error, "status_code", 0)
            if status:
                advice = f"; {_ADVICE[status]}" if status in _ADVICE else ""
                said = error.response if isinstance(error, GrafanaException) else ""
                cause = (
                    f"it answered {status}: {said.get('message', said) if isinstance(said, dict) else said}"
                )
            elif isinstance(error, json.JSONDecodeError | _ForeignAnswerError):
                cause, advice = _NOT_GRAFANA, ""
            else:
                cause, advice = f"it cannot be reached: {error}", "; check --url, and for HTTPS --ca-file"
            for secret in self._hidden:
                cause = cause.replace(secret, "***")
            cause = " ".join(cause.split())[:400]
            raise LocowatchError(f"cannot {doing} in Grafana at {self._url}: {cause}{advice}") from None


class _ForeignAnswerError(ValueError):
    pass


def _answer(body: object) -> dict[str, Any]:
    if not isinstance(body, dict):
        raise _ForeignAnswerError
    return body


def _found(get: Callable[[str], object], uid: str) -> dict[str, Any] | None:
    try:
        return _answer(get(uid))
    except GrafanaException as error:
        if error.status_code != HTTPStatus.NOT_FOUND:
            raise
    return None
