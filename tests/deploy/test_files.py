"""No container can be started here, so these check the files, and that they agree with each other."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from locowatch.model.fleet_config import ServerTls
from tests.support.mosquitto import config_text
from tests.support.needs import ROOT, program

DEPLOY = ROOT / "deploy"
COMPOSE = yaml.safe_load((DEPLOY / "compose.yaml").read_text())
SERVICES = COMPOSE["services"]
FLEET = yaml.safe_load((DEPLOY / "fleet.yaml").read_text())


def test_the_compose_file_follows_the_specification():
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    subprocess.run([*check, DEPLOY / "compose.yaml"], check=True)


def test_the_scripts_pass_shellcheck():
    subprocess.run([program("shellcheck"), *DEPLOY.glob("*.sh"), *DEPLOY.glob("*/*.sh")], check=True)


def test_images_are_pinned_and_what_stays_up_has_a_health_check():
    for service in SERVICES.values():
        assert "build" in service or re.search(r":\d+\.\d+\.\d+$", service["image"])
        assert service["restart"] == "no" or service["healthcheck"]["test"]


def test_only_ports_with_tls_are_published_beyond_loopback():
    ports = [port for service in SERVICES.values() for port in service.get("ports", ())]
    public = {int(port.rpartition(":")[2]) for port in ports if not port.startswith("127.0.0.1:")}
    assert public == {part["port"] for part in (FLEET["web"], FLEET["broker"]["external"]) if part["tls"]}


def test_mosquitto_has_the_settings_that_the_guarantees_are_tested_with():
    site = Path("/mosquitto/site")
    tls = ServerTls(cert_file=site / "broker.crt", key_file=site / "broker.key")
    tested = config_text(
        host="0.0.0.0", port=8883, password_file=site / "passwd", acl_file=site / "acl", tls=tls
    )
    assert (DEPLOY / "mosquitto" / "mosquitto.conf").read_text().partition("\n")[2] == tested


def test_locowatch_and_grafana_use_the_bucket_that_influxdb_makes():
    made, history = SERVICES["influxdb"]["environment"], FLEET["history"]["influxdb"]
    (source,) = yaml.safe_load((DEPLOY / "grafana/datasources/locowatch.yaml").read_text())["datasources"]
    assert history["database"] == source["jsonData"]["dbName"] == made["DOCKER_INFLUXDB_INIT_BUCKET"]
    assert history["org"] == made["DOCKER_INFLUXDB_INIT_ORG"]
    assert (
        SERVICES["locowatch"]["environment"][history["token"][2:-1]]
        == made["DOCKER_INFLUXDB_INIT_ADMIN_TOKEN"]
    )
    assert history["url"] == source["url"] == "http://influxdb:8086"
    secret = source["secureJsonData"]["password"]
    assert SERVICES["grafana"]["environment"][secret[1:]] == made[secret[1:]]
    assert (
        f'--username {source["user"]} --password "{secret}"'
        in (DEPLOY / "influxdb/add-reader.sh").read_text()
    )
    for client, server in (("locowatch", "influxdb"), ("grafana", "influxdb"), ("locowatch", "mosquitto")):
        assert set(SERVICES[client]["networks"]) & set(SERVICES[server]["networks"])


def test_grafana_is_given_the_dashboards_and_the_data_source_that_they_name():
    (source,) = yaml.safe_load((DEPLOY / "grafana/datasources/locowatch.yaml").read_text())["datasources"]
    (provider,) = yaml.safe_load((DEPLOY / "grafana/dashboards/locowatch.yaml").read_text())["providers"]
    assert f"./site/dashboards:{provider['options']['path']}:ro" in SERVICES["grafana"]["volumes"]
    assert f"./site/dashboards:{SERVICES['dashboards']['command'][-1]}" in SERVICES["dashboards"]["volumes"]
    named = set()
    for path in (ROOT / "dashboards").glob("*.json"):
        json.loads(
            path.read_text(), object_hook=lambda part: named.add((part.get("type"), str(part.get("uid"))))
        )
    assert {uid for kind, uid in named if kind == "influxdb"} == {source["uid"]}


def test_the_image_is_built_from_what_the_context_lets_in_and_does_not_run_as_root():
    dockerfile = (DEPLOY / "Dockerfile").read_text()
    copied = {
        name for line in re.findall(r"^COPY (?!--)(.*) \S+$", dockerfile, re.M) for name in line.split()
    }
    assert copied == set(re.findall(r"^!(.*)", (ROOT / ".dockerignore").read_text(), re.M))
    assert all((ROOT / name).exists() for name in copied)
    assert "-c constraints.txt" in dockerfile and re.search(r"^USER [1-9]", dockerfile, re.M)


@pytest.mark.parametrize("name", ["locowatch", "locowatch-edge", "locowatch-backup"])
def test_systemd_accepts_the_unit_and_rates_it_as_confined(name, tmp_path):
    for path in (DEPLOY / "systemd").iterdir():
        text = path.read_text().replace("/opt/locowatch/bin/locowatch", sys.executable)
        (tmp_path / path.name).write_text(text.replace("/sbin/modprobe", sys.executable))
    analyze, units = program("systemd-analyze"), sorted(tmp_path.glob(f"{name}.*"))
    result = subprocess.run([analyze, "verify", *units], capture_output=True, text=True)
    assert result.returncode == 0 and "locowatch" not in result.stderr, result.stderr
    subprocess.run([analyze, "security", "--offline=yes", "--threshold=25", units[0]], check=True)
