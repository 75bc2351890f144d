import re

import pytest
import yaml

from locowatch.simulator.bus import PARAMETER_TABLE
from tests.support.commands import locowatch
from tests.support.needs import ROOT


def test_init_writes_private_configs_that_pass_the_check_and_share_a_fresh_password(tmp_path):
    passwords = []
    for folder in (tmp_path / "a", tmp_path / "b"):
        assert locowatch("init", folder).exit_code == 0
        assert "valid fleet config" in locowatch("check", folder / "fleet.yaml").stdout
        assert "valid agent config" in locowatch("check", folder / "agent.yaml").stdout
        fleet, agent = (yaml.safe_load((folder / name).read_text()) for name in ("fleet.yaml", "agent.yaml"))
        assert fleet["units"][0]["password"] == agent["broker"]["password"]
        assert (folder / "fleet.yaml").stat().st_mode & 0o077 == 0
        passwords.append(agent["broker"]["password"])
    assert passwords[0] != passwords[1]


def test_the_examples_in_the_fleet_configs_comments_are_valid(tmp_path, monkeypatch):
    monkeypatch.setenv("COLLECTOR_PASSWORD", "x")
    locowatch("init", tmp_path)
    (tmp_path / "my-class.yaml").write_text("extends: tep70m\nid: mine\n")
    (tmp_path / "my-rules.yaml").write_text("disable: [wheel_slip]\n")
    path = tmp_path / "fleet.yaml"
    path.write_text(re.sub(r"# ([a-z_]+: )", r"\1", path.read_text()))
    assert locowatch("check", path).exit_code == 0


def test_init_overwrites_nothing(tmp_path):
    (tmp_path / "agent.yaml").write_text("mine")
    result = locowatch("init", tmp_path)
    assert (result.exit_code, (tmp_path / "agent.yaml").read_text()) == (1, "mine")
    assert not (tmp_path / "fleet.yaml").exists()


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("extends: tep70m\nid: x\nlimits: {coolant_max_c: 99}\n", "valid class profile"),
        ("disable: [wheel_slip]\n", "valid rule file"),
        (PARAMETER_TABLE.read_text(), "valid j1939 parameters"),
        ("unit: a\nbroker: {prot: 1}\n", "file.yaml:2: broker.prot: unknown key"),
        ("unit: a\nclass: tep7m\nbroker: {port: 1}\n", "unknown class"),
        ("just some text", "no key that Locowatch knows"),
    ],
    ids=range(6),
)
def test_check_tells_the_kind_by_the_keys(tmp_path, text, said):
    (tmp_path / "file.yaml").write_text(text)
    result = locowatch("check", tmp_path / "file.yaml")
    assert said in result.output
    assert result.exit_code == (0 if said.startswith("valid") else 1)


@pytest.mark.parametrize("path", sorted((ROOT / "examples").rglob("*.yaml")), ids=lambda path: path.name)
def test_every_example_passes_the_check(path):
    result = locowatch("check", path)
    assert result.exit_code == 0, result.output
