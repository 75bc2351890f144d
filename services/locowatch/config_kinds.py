"""The kinds of YAML file that users write: how each is recognised and checked, and its schema's name."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from pydantic import BaseModel

from locowatch.diagnostics.rulebook import RuleFile, load_rulebook
from locowatch.edge.config import check_agent_config
from locowatch.frames.j1939.tables import load_tables
from locowatch.model.agent_config import AgentConfig
from locowatch.model.errors import ConfigError
from locowatch.model.fleet_config import FleetConfig
from locowatch.model.j1939_config import J1939Options, ParameterTable
from locowatch.model.profiles import ClassProfile, load_profile
from locowatch.model.yamlfile import YamlFile
from locowatch.site import load_site


class Kind(NamedTuple):
    name: str
    model: type[BaseModel]
    check: Callable[[Path], str]
    """Loads the file as its user would, and says in a few words what it holds."""


def _check_fleet(path: Path) -> str:
    fleet = load_site(path).fleet
    return f"units: {len(fleet.units)}, depots: {len(fleet.depots)}"


def _check_class(path: Path) -> str:
    profile = load_profile(path)
    try:
        load_rulebook().limits(profile)
    except ConfigError as error:
        raise YamlFile(path).error(("limits",), str(error)) from None
    return f"class {profile.id}"


def _check_rules(path: Path) -> str:
    return f"rules, with the shipped ones: {len(load_rulebook([path]).rules)}"


def _check_parameters(path: Path) -> str:
    load_tables(J1939Options(parameters=(path,)))
    return "read after the built-in table"


KINDS = (
    Kind("fleet-config", FleetConfig, _check_fleet),
    Kind("agent-config", AgentConfig, check_agent_config),
    Kind("class-profile", ClassProfile, _check_class),
    Kind("rule-file", RuleFile, _check_rules),
    Kind("j1939-parameters", ParameterTable, _check_parameters),
)


def check_file(path: Path) -> str:
    content = YamlFile(path).content
    keys = set(content) if isinstance(content, dict) else set()

    def shared_keys(kind: Kind) -> int:
        return len(keys & {field.alias or name for name, field in kind.model.model_fields.items()})

    kind = max(KINDS, key=shared_keys)
    if not shared_keys(kind):
        raise ConfigError(f"{path}: holds no key that Locowatch knows; `locowatch init DIR` writes examples")
    return f"valid {kind.name.replace('-', ' ')} ({kind.check(path)})"
