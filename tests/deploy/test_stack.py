"""The services of compose.yaml as plain processes, with only paths and addresses remapped."""

import os
import re
import shutil
import ssl
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import httpx
import pytest
import yaml

from tests.support.influxdb import InfluxServer
from tests.support.needs import ROOT, program
from tests.support.processes import LOCOWATCH, Process, free_port, wait_for

HOST = "depot.example"


def set_up(deploy, *hosts):
    return subprocess.run([deploy / "setup.sh", *hosts], capture_output=True, text=True)


def made(deploy):
    paths = [deploy / ".env", *(deploy / "site").rglob("*")]
    return {path: path.read_bytes() for path in paths if path.is_file()}


def services(deploy):
    """With the variables filled in as Compose does."""
    values = dict(line.split("=", 1) for line in (deploy / ".env").read_text().splitlines())
    text = re.sub(
        r"\$\{(\w+):\?[^}]*\}", lambda match: values[match[1]], (deploy / "compose.yaml").read_text()
    )
    return yaml.safe_load(text)["services"]


@pytest.fixture
def deploy(tmp_path):
    program("openssl")
    folder = tmp_path / "deploy"
    shutil.copytree(ROOT / "deploy", folder, ignore=shutil.ignore_patterns("site", ".env"))
    result = set_up(folder, HOST, "192.0.2.7")
    assert result.returncode == 0, result.stderr
    return folder


def test_secrets_are_private_distinct_and_made_once(deploy):
    first = made(deploy)
    assert not any(path.stat().st_mode & 0o077 for path in first)
    assert len(set(re.findall(r"=([0-9a-f]{48})\n", (deploy / ".env").read_text()))) == 6
    assert set_up(deploy, "other.example").returncode == 0
    assert made(deploy) == first

    (deploy / "site/depot/console.crt").unlink()
    assert set_up(deploy, HOST).returncode == 0
    assert [path.name for path, body in made(deploy).items() if body != first[path]] == ["console.crt"]


def test_the_certificates_name_the_hosts_and_pass_strict_checks(deploy):
    depot = deploy / "site/depot"
    verify = ["openssl", "verify", "-x509_strict", "-purpose", "sslserver", "-CAfile", depot / "depot-ca.crt"]
    for name in (["-verify_hostname", HOST], ["-verify_hostname", "mosquitto"], ["-verify_ip", "192.0.2.7"]):
        subprocess.run([*verify, *name, depot / "console.crt", depot / "mosquitto/broker.crt"], check=True)


def test_a_bad_host_is_refused(deploy):
    assert "is no host name" in set_up(deploy, "https://depot").stderr
    assert "give the name" in set_up(deploy).stderr


def test_every_mounted_folder_exists_and_belongs_to_its_user(deploy):
    for service in services(deploy).values():
        for source in (volume.partition(":")[0] for volume in service["volumes"]):
            if source.startswith("./site") and "user" in service:
                owners = {path.stat().st_uid for path in [deploy / source, *(deploy / source).rglob("*")]}
                assert owners == {int(service["user"].partition(":")[0])} != {0}
            elif source.startswith("./"):
                assert (deploy / source).stat().st_mode & 0o005 == 0o005


def test_the_dashboards_link_to_this_depots_console(deploy):
    service, folder = services(deploy)["dashboards"], deploy / "site/dashboards"
    command = [*LOCOWATCH, *service["command"][:-1], folder]
    subprocess.run(command, cwd=deploy / "site/depot", env=os.environ | service["environment"], check=True)
    assert [f"https://{HOST}:8443/" in path.read_text() for path in folder.iterdir()] == [True] * 5


def test_a_unit_added_to_the_running_stack_delivers_over_tls(deploy, tmp_path):
    stack, depot = services(deploy), deploy / "site/depot"
    broker_port, web_port, influx = free_port(), free_port(), InfluxServer(tmp_path / "influxdb")
    mounts = [volume.split(":")[:2] for volume in stack["mosquitto"]["volumes"]]
    changes = {inside: str(deploy / outside) for outside, inside in mounts} | {
        "0.0.0.0": "127.0.0.1",
        "host: mosquitto": "host: 127.0.0.1",
        "http://influxdb:8086": influx.url,
        "8883": str(broker_port),
        ":22B3": f":{broker_port:04X}",
        "8443": str(web_port),
    }

    def remap(text):
        return re.sub("|".join(map(re.escape, changes)), lambda match: changes[match[0]], text)

    def run(*arguments):
        environment = os.environ | stack["locowatch"]["environment"]
        result = subprocess.run(
            arguments, cwd=depot, env=environment, capture_output=True, text=True, timeout=90
        )
        assert result.returncode == 0, result.stderr
        return result.stdout

    config = deploy / "mosquitto/mosquitto.conf"
    # Started by root, it would become a user who cannot read the test's folder.
    config.write_text(("user root\n" if os.geteuid() == 0 else "") + remap(config.read_text()))
    (depot / "fleet.yaml").write_text(remap((depot / "fleet.yaml").read_text()))
    path = {"PATH": f"{Path(program('mosquitto')).parent}{os.pathsep}{os.environ['PATH']}"}
    broker = Process(map(remap, stack["mosquitto"]["entrypoint"]), tmp_path / "broker.log", broker_port, path)
    serve = [*LOCOWATCH, "serve", "-c", depot / "fleet.yaml"]
    server = Process(serve, tmp_path / "serve.log", web_port, stack["locowatch"]["environment"])
    (tmp_path / "log.csv").write_text(
        "time,engine_speed_rpm\n" + "".join(f"2026-03-02T00:00:{row:02}Z,{600 + row}\n" for row in range(50))
    )

    run(*LOCOWATCH, *stack["broker-files"]["command"])
    with ExitStack() as running:
        for process in (influx, broker, server):
            running.enter_context(process)
        run(*map(remap, stack["mosquitto"]["healthcheck"]["test"][1:]))
        run(sys.executable, *map(remap, stack["locowatch"]["healthcheck"]["test"][2:]))

        add = [
            "unit",
            "add",
            "u1",
            "--class",
            "generic",
            "--broker",
            "127.0.0.1",
            "--ca-file",
            "depot-ca.crt",
        ]
        run(*LOCOWATCH, *add, "-c", "fleet.yaml")
        run(*LOCOWATCH, "edge", "-c", "agent-u1.yaml", "--replay", tmp_path / "log.csv")

        token = (depot / "data/admin-token").read_text().strip()
        answer = httpx.get(
            f"https://127.0.0.1:{web_port}/api/v1/locomotives/u1",
            headers={"Authorization": f"Bearer {token}"},
            verify=ssl.create_default_context(cafile=depot / "depot-ca.crt"),
            trust_env=False,
        )
        assert answer.json()["last_sample"].startswith("2026-03-02T00:00:49")
        wait_for(lambda: {"name": "locowatch"} in influx.query("SHOW DATABASES"), "the database")
        count = "SELECT count(engine_speed_rpm) FROM samples"
        wait_for(lambda: [row["count"] for row in influx.query(count)] == [50], "history")
        assert Path(run(*LOCOWATCH, "backup", "-c", "fleet.yaml", deploy / "site/backups").strip()).is_file()
        assert broker.stop() == 0
