import json
import re
import stat

import pytest
import yaml

from locowatch.access.gate import Gate
from locowatch.edge.config import check_agent_config
from locowatch.model.broker_password import is_broker_password
from locowatch.model.errors import ConfigError
from locowatch.site import SiteWatcher, load_site
from tests.support.commands import locowatch
from tests.support.web import PASSWORD, app_for, browser_on, client_for, sign_in

FLEET = "# My own comment.\nunits:\n  - {id: old, class: generic, password: typed-by-hand}\n"
MOSQUITTO = "broker:\n  external: {password: c-word}\n  mosquitto: {password_file: passwd, acl_file: acl%s}\n"


def run(config, *arguments, fails=False, **options):
    result = locowatch(*arguments, "-c", config, **options)
    assert (result.exit_code != 0) == fails, result.output
    return result


@pytest.fixture
def fleet(tmp_path):
    (tmp_path / "fleet.yaml").write_text(FLEET)
    return tmp_path / "fleet.yaml"


def agent_of(fleet, unit):
    return yaml.safe_load((fleet.parent / f"agent-{unit}.yaml").read_text())


def admits(fleet, unit, password):
    return Gate(lambda: load_site(fleet)).check_password(unit, password)


def test_users_and_tokens_are_managed_beside_a_running_server(depot):
    config, browser = depot.config_path, browser_on(app_for(depot))
    assert "12 to 256" in run(config, "user", "add", "ona", "--role", "viewer", input="", fails=True).output
    run(config, "user", "add", "ona", "--role", "viewer", input=PASSWORD + "\r\n")
    assert sign_in(browser, "ona") == 303
    run(config, "user", "role", "ona", "administrator")
    assert browser.get("/access").status_code == 200
    run(config, "user", "password", "ona", input="some other plain words\n")
    assert browser.get("/access").status_code == 303
    assert re.search(r"ona +administrator +2026-", run(config, "user", "list").stdout)
    run(config, "user", "remove", "ona")
    assert json.loads(run(config, "user", "list", "--json").stdout) == {"items": []}

    program = client_for(depot, run(config, "token", "add", "planning").stdout.strip())
    assert (program.get("/api/v1/alarms").status_code, program.get("/access").status_code) == (200, 403)
    assert "planning" in run(config, "token", "list").stdout
    run(config, "token", "revoke", "planning")
    assert program.get("/api/v1/alarms").status_code == 401
    assert "no token named" in run(config, "token", "revoke", "planning", fails=True).output


@pytest.mark.parametrize("unit", ["tem-1", "0123", "null"])
def test_a_new_unit_gets_a_private_agent_config_and_the_depot_only_a_hash(fleet, unit):
    name = '=ČME "1": <b> #2'
    options = ["--class", "ČME3M", "--name", name, "--broker", "depot.example:8883", "--ca-file", "ca.crt"]
    result = run(fleet, "unit", "add", unit, *options)
    path, agent = fleet.parent / f"agent-{unit}.yaml", agent_of(fleet, unit)
    password = agent["broker"].pop("password")
    assert agent["broker"] == {"host": "depot.example", "port": 8883, "tls": {"ca_file": "ca.crt"}}
    assert (agent["unit"], agent["class"], stat.S_IMODE(path.stat().st_mode)) == (unit, "cme3m", 0o600)
    assert password not in result.output + (fleet.parent / "units.d" / f"{unit}.yaml").read_text()
    assert fleet.read_text() == FLEET and load_site(fleet).fleet.units[unit].name == name
    assert admits(fleet, unit, password) and not admits(fleet, "old", password)


def test_the_agent_config_passes_the_check(fleet):
    run(fleet, "unit", "add", "new", "--class", "tep70m")
    assert "new" in check_agent_config(fleet.parent / "agent-new.yaml")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("../up --class generic", "an id has"),
        ("collector-2 --class generic", "reserved"),
        ("OLD --class generic", "more than case"),
        ("new", "needs --class"),
        ("new --class tep7", "did you mean 'tep70m'"),
        ("new --class generic --depot nowhere", "unknown depot"),
        ("new --class generic --tank-l nan", "tank_l"),
        ("new --class generic --broker a:b", "no broker address"),
        ("new --class generic --replace -o FLEET", "is not new's agent config"),
        ("old", "--replace"),
        ("old --replace --class tep70m", "another class"),
    ],
)
def test_a_refused_unit_leaves_nothing_behind(fleet, arguments, cause):
    words = [str(fleet) if word == "FLEET" else word for word in arguments.split()]
    assert cause in run(fleet, "unit", "add", *words, fails=True).output
    assert list(fleet.parent.rglob("*.yaml")) == [fleet] and fleet.read_text() == FLEET


def test_a_unit_of_the_fleet_config_is_revoked_and_issued_anew_without_a_restart(fleet):
    watcher = SiteWatcher(fleet)
    gate = Gate(watcher.current)

    def admitted(password):
        watcher.refresh()
        watcher.refresh()
        return gate.check_password("old", password)

    assert admitted("typed-by-hand")
    run(fleet, "unit", "revoke", "old")
    assert not admitted("typed-by-hand") and "old" in watcher.current().fleet.units
    assert "revoked" in run(fleet, "unit", "list").stdout
    file = fleet.parent / "units.d/old.yaml"
    file.write_text(file.read_text() + "# Modem changed.\n")
    run(fleet, "unit", "add", "old")
    first = agent_of(fleet, "old")["broker"]["password"]
    assert admitted(first) and admitted(first) and not admitted("typed-by-hand")
    run(fleet, "unit", "add", "old", "--replace")
    assert not admitted(first) and admitted(agent_of(fleet, "old")["broker"]["password"])
    assert "# Modem changed." in file.read_text()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("version: 2\nid: old\npassword_hash: null", r"old.yaml:1: version"),
        ("version: 1\nid: other\npassword_hash: null", "must be named other.yaml"),
        ("version: 1\nid: old\npassword_hash: null\nname: X", "belongs in fleet.yaml"),
        ("version: 1\nid: old\npassword_hash: null\nclass: generic", "stands twice"),
    ],
)
def test_a_bad_unit_file_is_named(fleet, text, cause):
    (fleet.parent / "units.d").mkdir()
    (fleet.parent / "units.d/old.yaml").write_text(text)
    with pytest.raises(ConfigError, match=cause):
        load_site(fleet)


def test_a_mistake_elsewhere_does_not_hold_a_revocation_back(fleet):
    watcher = SiteWatcher(fleet)
    run(fleet, "unit", "revoke", "old")
    fleet.write_text(FLEET + "misspelt: 1\n")
    watcher.refresh()
    watcher.refresh()
    assert watcher.problem and not Gate(watcher.current).check_password("old", "typed-by-hand")


def test_mosquittos_files_keep_what_others_wrote_and_their_mode(fleet):
    fleet.write_text(FLEET + MOSQUITTO % "")
    passwd, acl = fleet.parent / "passwd", fleet.parent / "acl"
    passwd.write_text("weather:$6$x$y\ncollector-2:$6$x$z")
    passwd.chmod(0o660)
    acl.write_text("user weather\ntopic weather/#\n")
    assert "once Mosquitto is reloaded" in run(fleet, "unit", "add", "new", "--class", "generic").stderr
    entries = dict(line.split(":") for line in passwd.read_text().splitlines())
    assert list(entries) == ["weather", "collector-2", "collector", "new", "old"]
    assert is_broker_password("c-word", entries["collector"])
    before = passwd.read_text(), acl.read_text()
    run(fleet, "unit", "sync")
    assert (passwd.read_text(), acl.read_text()) == before
    assert re.findall(r"^user (.*)", before[1], re.MULTILINE) == ["weather", "collector", "collector-2"]
    run(fleet, "unit", "revoke", "old")
    assert "old:" not in passwd.read_text() and stat.S_IMODE(passwd.stat().st_mode) == 0o660


@pytest.mark.parametrize(
    ("broker", "cause"),
    [
        ("broker: {external: {password: x}}", "still lets old in"),
        (MOSQUITTO % ", reload_command: ['false']", "goes by the old passwords"),
        (MOSQUITTO.replace("passwd", "absent/passwd") % "", "cannot be written"),
    ],
)
def test_a_revocation_that_did_not_reach_the_broker_fails(fleet, broker, cause):
    fleet.write_text(FLEET + broker)
    assert cause in run(fleet, "unit", "revoke", "old", fails=True).output
