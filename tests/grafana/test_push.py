"""Against a local HTTP server that follows Grafana's documented API."""

import json
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
import yaml
from click.testing import CliRunner

from locowatch.cli.main import cli
from locowatch.grafana import DATA_SOURCE_UID
from tests.support.processes import free_port

TOKEN, INFLUX_TOKEN = "glsa_s3cret", "influx-s3cret"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        body = json.loads(self.rfile.read(int(self.headers.get("Content-Length", 0))) or "null")
        status, answer = self.server.interfere(self.command, self.path) or self.answer(body)
        text = (answer if isinstance(answer, str) else json.dumps(answer)).encode()
        self.send_response(status)
        self.send_header("Content-Type", "text/html" if isinstance(answer, str) else "application/json")
        self.send_header("Content-Length", len(text))
        self.end_headers()
        self.wfile.write(text)

    do_POST = do_PUT = do_GET

    def answer(self, body):
        grafana = self.server
        if self.headers["Authorization"] != f"Bearer {TOKEN}":
            return 401, {"message": "Invalid API key"}
        match self.command, *self.path.removeprefix("/grafana/api/").split("/"):
            case "GET", "datasources", "uid", uid if uid in grafana.sources:
                return 200, {
                    key: value for key, value in grafana.sources[uid].items() if key != "secureJsonData"
                }
            case "POST", "datasources":
                if any(each["name"] == body["name"] for each in grafana.sources.values()):
                    return 409, {"message": "data source with the same name already exists"}
                grafana.sources[body["uid"]] = body
                return 200, {"message": "Datasource added"}
            case "PUT", "datasources", "uid", uid if uid in grafana.sources:
                if grafana.sources[uid].get("readOnly"):
                    return 403, {"message": "Cannot update read-only data source"}
                grafana.sources[uid] = body
                return 200, {"message": "Datasource updated"}
            case "GET", "folders", uid if uid in grafana.folders:
                return 200, grafana.folders[uid]
            case "POST", "folders":
                if body["uid"] in grafana.folders:
                    return 409, {"message": "a folder with the same uid already exists"}
                grafana.folders[body["uid"]] = body
                return 200, body
            case "GET", "dashboards", "uid", uid if uid in grafana.dashboards:
                return 200, grafana.dashboards[uid]
            case "POST", "dashboards", "db":
                known = grafana.dashboards.get(body["dashboard"]["uid"])
                if body["folderUid"] not in grafana.folders or body["dashboard"].get("id"):
                    return 400, {"message": "folder or dashboard not found"}
                if known and not body.get("overwrite"):
                    return 412, {"message": "The dashboard has been changed by someone else"}
                stored = body["dashboard"] | {
                    "id": 7,
                    "version": known["dashboard"]["version"] + 1 if known else 1,
                }
                grafana.dashboards[stored["uid"]] = {
                    "dashboard": stored,
                    "meta": {"folderUid": body["folderUid"]},
                }
                return 200, {"status": "success"}
        return 404, {"message": "Not found"}

    def log_message(self, *_):
        pass


@pytest.fixture
def grafana():
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.sources, server.folders, server.dashboards = {}, {}, {}
        server.interfere = lambda *_: None
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


@pytest.fixture
def push(grafana, tmp_path):
    def push(*options, token=TOKEN, credentials=None, **config):
        influx = {"url": "http://127.0.0.1:8086", **(credentials or {"token": INFLUX_TOKEN})}
        (tmp_path / "fleet.yaml").write_text(yaml.safe_dump({"history": {"influxdb": influx}} | config))
        url = f"http://127.0.0.1:{grafana.server_port}/grafana/"
        arguments = ["grafana", "push", "-c", tmp_path / "fleet.yaml", "--url", url, *options]
        result = CliRunner().invoke(
            cli, list(map(str, arguments)), env={"GRAFANA_TOKEN": token}, catch_exceptions=False
        )
        assert "s3cret" not in result.output
        return result

    return push


def test_it_can_be_run_twice_and_follows_the_config(grafana, push):
    assert push().output.count("created") == 7
    assert push().output.count("unchanged") == 6
    assert [each["dashboard"]["version"] for each in grafana.dashboards.values()] == [1] * 5
    assert "Dashboard Locomotive: updated" in push(class_limits={"cme3m": {"coolant_max_c": 93.5}}).output
    assert "93.5" in json.dumps(grafana.dashboards["locowatch-locomotive"])
    assert len(grafana.sources) == len(grafana.folders) == 1


def test_the_data_source_has_the_configs_credentials(grafana, push):
    push("--influx-url", "http://influxdb:8086")
    source = grafana.sources[DATA_SOURCE_UID]
    assert (source["url"], source["jsonData"]["dbName"]) == ("http://influxdb:8086", "locowatch")
    assert source["jsonData"]["httpHeaderName1"] == "Authorization"
    assert source["secureJsonData"] == {"httpHeaderValue1": f"Token {INFLUX_TOKEN}", "password": INFLUX_TOKEN}
    push(credentials={"username": "depot", "password": "s3cret"})
    source = grafana.sources[DATA_SOURCE_UID]
    assert (source["user"], source["secureJsonData"]) == ("depot", {"password": "s3cret"})
    assert "httpHeaderName1" not in source["jsonData"]
    assert push("--keep-data-source").exit_code == 0
    assert grafana.sources[DATA_SOURCE_UID] is source


def test_a_token_from_a_file(push, tmp_path):
    (tmp_path / "token").write_text(f"{TOKEN}\n")
    assert push("--token-file", tmp_path / "token", token="another").exit_code == 0


def test_what_is_provisioned_is_left_alone(grafana, push):
    push()
    grafana.sources[DATA_SOURCE_UID]["readOnly"] = True
    grafana.dashboards["locowatch-fuel"]["meta"]["provisioned"] = True
    assert "provisioned, so left as it is" in push().output
    assert "locowatch grafana write" in push(timezone="Europe/Vilnius").output


@pytest.mark.parametrize(
    ("answer", "said"),
    [
        ((403, {"message": "Permissions needed"}), "role Admin"),
        ((500, {"message": f"not with {INFLUX_TOKEN}"}), "answered 500"),
        ((200, "<html>Sign in</html>"), "not Grafana's"),
        ((404, "<html>No such page</html>"), "check --url"),
    ],
)
def test_a_push_that_fails_half_way_says_why_and_can_be_finished(grafana, push, answer, said):
    grafana.interfere = lambda _, path: answer if "folders" in path else None
    result = push()
    assert result.exit_code and "cannot create the folder" in result.output and said in result.output
    grafana.interfere = lambda *_: None
    assert push().exit_code == 0 and len(grafana.dashboards) == 5


def test_mistakes_are_named(grafana, push):
    grafana.sources["other"] = {"name": "Locowatch"}
    for result, said in [
        (push(), "rename or delete it"),
        (push(token=""), "GRAFANA_TOKEN"),
        (push(token="two s3cret"), "one word"),
        (push(token="wrong"), "check the token"),
        (push(history={}), "set history.influxdb"),
        (push("--url", "http://admin:s3cret@127.0.0.1"), "without credentials"),
        (push("--url", "http://127.0.0.1:port"), "write it like"),
        (push("--url", f"http://127.0.0.1:{free_port()}"), "cannot be reached"),
    ]:
        assert result.exit_code and said in result.output


def test_without_the_extra_it_says_what_to_install(push, monkeypatch):
    monkeypatch.setitem(sys.modules, "grafana_client", None)
    assert "pip install 'locowatch[grafana]'" in push().output


def test_files_for_provisioning(tmp_path):
    (tmp_path / "fleet.yaml").write_text("timezone: Europe/Vilnius")
    CliRunner().invoke(cli, ["grafana", "write", "-c", str(tmp_path / "fleet.yaml"), str(tmp_path / "out")])
    assert [json.loads(path.read_bytes())["timezone"] for path in (tmp_path / "out").iterdir()] == [
        "Europe/Vilnius"
    ] * 5
