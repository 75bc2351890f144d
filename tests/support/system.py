"""A whole installation as real processes, set up through the files and commands that a user has."""

from contextlib import ExitStack

import httpx
import yaml

from tests.support.influxdb import InfluxServer
from tests.support.mosquitto import Mosquitto
from tests.support.processes import LOCOWATCH, Process, free_port, wait_for

TOKEN = "token-for-the-system-tests"


def password_of(user):
    return f"password-of-{user}"


class Installation(ExitStack):
    """`external` means Mosquitto and InfluxDB in place of the embedded broker and history."""

    def __init__(self, folder, external, units=("u1",), unit_class="generic"):
        super().__init__()
        self.folder, self.unit_class = folder, unit_class
        self.web_port = free_port()
        self.url = f"http://127.0.0.1:{self.web_port}"
        self.config = {"web": {"port": self.web_port}}
        self.mosquitto = self.influx = None
        if external:
            users = {user: password_of(user) for user in ("collector", "stranger", *units)}
            self.mosquitto = Mosquitto(folder / "mosquitto", users)
            self.influx = InfluxServer(folder / "influxdb")
            self.broker_port = self.mosquitto.port
            self.config["broker"] = {"external": {"port": self.broker_port, "password": users["collector"]}}
            self.config["history"] = {"influxdb": {"url": self.influx.url}}
        else:
            self.broker_port = free_port()
            self.config["broker"] = {"embedded": {"port": self.broker_port}}
        self.register(*units)
        arguments = [*LOCOWATCH, "serve", "-c", folder / "fleet.yaml"]
        self.server = Process(
            arguments, folder / "serve.log", self.web_port, {"LOCOWATCH_ADMIN_TOKEN": TOKEN}
        )
        self.http = httpx.Client(
            base_url=self.url, headers={"Authorization": f"Bearer {TOKEN}"}, timeout=60, trust_env=False
        )

    def __enter__(self):
        with ExitStack() as started:
            for part in filter(None, (self.mosquitto, self.influx, self.server, self.http)):
                started.enter_context(part)
            # The port is open before the embedded broker is, but nothing answers until all has started.
            if self.server:
                self.http.get("/healthz")
            self.push(started.pop_all())
        return self

    def register(self, *units):
        listed = self.config.setdefault("units", [])
        listed += [{"id": unit, "class": self.unit_class, "password": password_of(unit)} for unit in units]
        (self.folder / "fleet.yaml").write_text(yaml.safe_dump(self.config))

    def agent(self, unit, *options, **config):
        """Started, and killed at the end if it still runs."""
        path = self.folder / f"{unit}.yaml"
        broker = {"port": self.broker_port, "password": password_of(unit)}
        settings = {"unit": unit, "class": self.unit_class, "data_dir": f"{unit}-data", "broker": broker}
        path.write_text(yaml.safe_dump(settings | config))
        return self.enter_context(
            Process([*LOCOWATCH, "edge", "-c", path, *options], self.folder / f"{unit}.log")
        )

    def get(self, path, **parameters):
        response = self.http.get(f"/api/v1{path}", params=parameters)
        assert response.status_code == 200, response.text
        return response.json()

    def items(self, path, **parameters):
        return self.get(path, limit=1000, **parameters)["items"]

    def metric(self, name):
        lines = self.http.get("/metrics").text.splitlines()
        return next(float(line.split()[1]) for line in lines if line.startswith(f"locowatch_{name} "))

    def wait_for_batches(self, count):
        wait_for(lambda: self.metric("batches_total") >= count, f"{count} batches")
