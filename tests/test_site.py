import pytest

from locowatch.model.errors import ConfigError
from locowatch.model.profiles import builtin_profiles
from locowatch.site import SiteWatcher, load_site

ONE_UNIT = "units:\n  - id: u1\n    class: tep70m\n"


@pytest.fixture
def load(tmp_path):
    def write_and_load(text, encoding="utf-8"):
        (tmp_path / "fleet.yaml").write_bytes(text.encode(encoding))
        return load_site(tmp_path / "fleet.yaml")

    return write_and_load


def test_the_built_in_classes():
    assert set(builtin_profiles()) == {"tep70m", "tem-tmh", "tem-lth", "2m62m", "cme3m", "generic"}


def test_servers_bind_loopback_and_data_lies_beside_the_config(load, tmp_path):
    config = load("").config
    assert (config.web.host, config.broker.embedded.host) == ("127.0.0.1", "127.0.0.1")
    assert config.data_dir == tmp_path / "data"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("web:\n  prot: 80\n", r"fleet.yaml:2: web.prot: unknown key 'prot'; did you mean 'port'\?"),
        ("units:\n  - id: u1\n", r"fleet.yaml:2: units\[0\].class: this key is required"),
        ("units:\n  - id: u1\n    class: tep7m\n", r":3: units\[0\].class: unknown class .* 'tep70m'"),
        ("units:\n  - {id: a/b, class: generic}\n", r"units\[0\].id: use up to 64 letters"),
        ("units:\n  - {id: collector, class: generic}\n", "reserved"),
        (ONE_UNIT + "  - {id: U1, class: generic}\n", r":4: units\[1\].id: 'U1' stands twice"),
        (ONE_UNIT + "  - {id: u2, class: generic, group: u1}\n", r":4: units\[1\].group: 'u1' is the id of"),
        (ONE_UNIT + "    depot: north\n", "unknown depot 'north'"),
        (ONE_UNIT + "    limits: {nonsense: 1}\n", r":4: units\[0\].limits: .*nonsense"),
        (ONE_UNIT + "    tank_l: 5,5\n", "decimal point"),
        (ONE_UNIT + "    password: ${NO_SUCH_VARIABLE}\n", "NO_SUCH_VARIABLE is not set"),
        ("timezone: Vilnius\n", "IANA name"),
        ("timezone: UTC\ntimezone: UTC\n", ":2: timezone: this key stands twice"),
        ("web:\n\tport: 80\n", "not tabs"),
        ("signals: {time: {label: T}}\n", "reserved name"),
        pytest.param("a: " + "[" * 40 + "]" * 40, "levels deep", id="deep"),
        ("a: &a [*a]\n", "aliases expand"),
    ],
)
def test_an_error_names_file_line_key_and_fix(load, text, message):
    with pytest.raises(ConfigError, match=message):
        load(text)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_text_reaches_the_model_as_typed(load, encoding):
    site = load(
        "units:\r\n  - {id: 0123, name: ČME3M 1.10, class: ČME3M, password: 1.10, group: NO}\r\n", encoding
    )
    unit = site.fleet.units["0123"]
    assert (unit.name, unit.group, unit.profile.id, site.passwords) == (
        "ČME3M 1.10",
        "NO",
        "cme3m",
        {"0123": "1.10"},
    )


def test_a_section_with_every_line_commented_out_means_the_defaults(load):
    assert load("web:\n  # port: 1\nunits:\n  # - id: a\nsignals:\n").config.web.port == 8080


def test_a_new_class_needs_only_a_file_and_limits_apply_per_class_and_per_unit(load, tmp_path):
    first, second = list(load("").rulebook.limits(builtin_profiles()["tem-tmh"]))[:2]
    (tmp_path / "hd.yaml").write_text(
        "extends: tem-tmh\nid: tem-hd\nname: TEM TMH HD\nengine_power_kw: 1550\n"
    )
    site = load(
        f"class_files: [hd.yaml]\nclass_limits: {{tem-hd: {{{first}: 1, {second}: 2}}}}\n"
        f"units: [{{id: u1, class: tem-hd, tank_l: 900, limits: {{{second}: 3}}}}]\n"
    )
    profile = site.fleet.units["u1"].profile
    assert (profile.engine_power_kw, profile.motors, profile.tank_l) == (1550, 6, 900)
    assert (profile.limits[first], profile.limits[second]) == (1, 3)


def test_the_watcher_takes_a_good_edit_and_keeps_running_on_a_bad_one(tmp_path):
    path = tmp_path / "fleet.yaml"
    path.write_text("")
    watcher = SiteWatcher(path)
    for text, problem in [(ONE_UNIT, False), ("units: 5\n", True)]:
        path.write_text(text)
        watcher.refresh()
        watcher.refresh()
        assert list(watcher.current().fleet.units) == ["u1"]
        assert bool(watcher.problem) == problem
