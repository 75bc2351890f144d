"""`unit add` and `unit revoke` beside a running server, on both brokers."""

import json
import os
import subprocess
from contextlib import ExitStack

import httpx
import pytest
import yaml

from locowatch.model.batch import Batch
from locowatch.model.link_config import BrokerLink
from locowatch.model.times import system_clock
from locowatch.wire.topics import topic
from tests.support.depot import data_message
from tests.support.mosquitto import config_text
from tests.support.mqtt import Clients
from tests.support.needs import program
from tests.support.processes import LOCOWATCH, Process, free_port, wait_for

TOKEN = "token-for-the-credentials-test"


class Depot(ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder, self.config = folder, folder / "fleet.yaml"
        self.port, self.web_port = free_port(), free_port()

    def start(self, kind):
        if kind == "mosquitto":
            self.start_mosquitto()
        else:
            self.configure(embedded={"port": self.port})
        arguments, environment = [*LOCOWATCH, "serve", "-c", self.config], {"LOCOWATCH_ADMIN_TOKEN": TOKEN}
        self.enter_context(Process(arguments, self.folder / "serve.log", self.web_port, environment))
        headers, url = {"Authorization": f"Bearer {TOKEN}"}, f"http://127.0.0.1:{self.web_port}"
        self.http = self.enter_context(
            httpx.Client(base_url=url, headers=headers, timeout=60, trust_env=False)
        )
        wait_for(lambda: self.http.get("/healthz").json()["parts"]["broker"], "the collector's link")

    def start_mosquitto(self):
        files = {"password_file": self.folder / "passwd", "acl_file": self.folder / "acl"}
        link, named = {"port": self.port, "password": "c-word"}, {key: str(files[key]) for key in files}
        self.configure(external=link, mosquitto=named)
        self.unit("sync")
        settings = self.folder / "mosquitto.conf"
        as_root = "user root\n" if os.geteuid() == 0 else ""
        settings.write_text(as_root + config_text(host="127.0.0.1", port=self.port, **files))
        broker = Process([program("mosquitto"), "-c", settings], self.folder / "mosquitto.log", self.port)
        reload = ["sh", "-c", f"kill -HUP {self.enter_context(broker).popen.pid}"]
        self.configure(external=link, mosquitto=named | {"reload_command": reload})

    def configure(self, **broker):
        self.config.write_text(yaml.safe_dump({"web": {"port": self.web_port}, "broker": broker}))

    def unit(self, *arguments):
        result = subprocess.run(
            [*LOCOWATCH, "unit", *arguments, "-c", self.config], capture_output=True, text=True, check=False
        )
        assert result.returncode == 0, result.stderr
        return result.stdout.strip()

    def add(self, unit):
        """The link that its new agent config holds."""
        path = self.folder / self.unit("add", unit, "--class", "generic")
        wait_for(lambda: self.http.get(f"/api/v1/locomotives/{unit}").status_code == 200, "the registration")
        return BrokerLink(username=unit, **yaml.safe_load(path.read_text())["broker"])

    def last_sample(self, unit):
        return self.http.get(f"/api/v1/locomotives/{unit}").json()["last_sample"]


@pytest.mark.parametrize("kind", ["embedded", "mosquitto"])
def test_a_unit_is_added_kept_to_its_own_topics_and_revoked_with_no_restart(tmp_path, kind):
    with Depot(tmp_path) as depot, Clients() as clients:
        depot.start(kind)
        one, two = depot.add("one"), depot.add("two")
        victim = clients.listener(two, topic("two", "ack")).up()
        forger = clients.signed_in(one)
        assert not clients.bare(depot.port).connect("two", one.password.get_secret_value())
        assert not clients.bare(depot.port).connect("collector", one.password.get_secret_value())

        def batch(sequence):
            rows = Batch.from_columns([system_clock() - 5000], {"engine_speed_rpm": 700})
            return data_message(sequence, rows).payload

        forger.publish(topic("two", "data"), batch(1))
        forger.publish(topic("two", "ack"), b"forged")
        forger.publish(topic("one", "data"), batch(1))
        # The broker keeps one client's order, so the forgeries would have come before this.
        stored = wait_for(lambda: depot.last_sample("one"), "the unit's own batch")
        assert depot.last_sample("two") is None
        victim.publish(topic("two", "data"), batch(1))
        wait_for(lambda: victim.heard, "the collector's acknowledgement")
        assert all(isinstance(json.loads(payload), dict) for _, payload in victim.heard)

        depot.unit("revoke", "one")
        forger.until_closed()
        assert not clients.bare(depot.port).connect("one", one.password.get_secret_value())
        assert depot.last_sample("one") == stored and victim.connected

        depot.unit("add", "one", "--replace")
        log = tmp_path / "log.csv"
        log.write_text("time,engine_speed_rpm\n2026-01-05T10:00:00Z,650\n")
        arguments = [*LOCOWATCH, "edge", "-c", tmp_path / "agent-one.yaml", "--replay", log, "--now"]
        with Process(arguments, tmp_path / "agent.log") as agent:
            assert agent.wait() == 0, agent.output
        assert depot.last_sample("one") > stored
