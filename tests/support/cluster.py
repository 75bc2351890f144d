"""Collectors and a console as processes of their own, on PostgreSQL, InfluxDB and Mosquitto."""

import yaml

from locowatch.broker.mosquitto import acl_text
from locowatch.store.partitions import PARTITIONS
from tests.support.postgresql import shared_postgres
from tests.support.processes import LOCOWATCH, Process, free_port, wait_for
from tests.support.system import Installation, password_of

COLLECTORS = ("collector-a", "collector-b")


class Cluster(Installation):
    """`server` is the console. All read one config, with the broker's user from the environment."""

    def __init__(self, folder, units, unit_class="generic", postgres=None, lease_s=6):
        super().__init__(folder, True, units, unit_class)
        self.postgres = postgres or shared_postgres()
        self.mosquitto.set_users(self.mosquitto.users | {name: password_of(name) for name in COLLECTORS})
        (folder / "mosquitto" / "mosquitto.acl").write_text(acl_text(COLLECTORS))
        self.config["broker"]["external"] |= {"username": "${BROKER_USER}", "password": "${BROKER_PASSWORD}"}
        self.config["ledger"] = self.postgres.ledger(folder, lease_s=lease_s)
        self.register()
        self.server.arguments += ["--only", "console"]
        self.server.env |= _signing_in_as("nobody")

    def collector(self, name, log=None):
        """Not started. Its start waits for nothing, so that several can start side by side."""
        port = free_port()
        arguments = [*LOCOWATCH, "serve", "-c", self.folder / "fleet.yaml", "--only", "collector"]
        log = self.folder / f"{log or name}.log"
        process = Process([*arguments, "--port", port], log, env=_signing_in_as(name))
        process.url = f"http://127.0.0.1:{port}"
        return process

    def collectors(self):
        return {each["name"]: each for each in self.get("/system")["collectors"]}

    def wait_until_shared_by(self, *names):
        def even():
            found = self.collectors()
            held = [found[name]["partitions"] for name in names if name in found and found[name]["alive"]]
            return list(map(len, held)) == [PARTITIONS // len(names)] * len(names)

        wait_for(even, f"the leases of {names}")

    def plain_config(self):
        """The path of a copy that needs no environment."""
        path = self.folder / "plain.yaml"
        path.write_text(yaml.safe_dump(self.config | {"broker": {"external": {"port": self.broker_port}}}))
        return path


def _signing_in_as(name):
    return {"BROKER_USER": name, "BROKER_PASSWORD": password_of(name)}
