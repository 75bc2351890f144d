"""The kinds of YAML file that users write: how each is recognised and checked, and its schema's name."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from pydantic import BaseModel

from locowatch.diagnostics.cases import CaseFile
from locowatch.diagnostics.rulebook import RuleFile, load_rulebook
from locowatch.edge.config import check_agent_config
from locowatch.frames.j1939.tables import load_tables
from locowatch.model.agent_config import AgentConfig
from locowatch.model.binary_config import FrameLayout
from locowatch.model.dbc_config import DbcMapping
from locowatch.model.errors import ConfigError
from locowatch.model.fleet_config import FleetConfig, UnitFile
from locowatch.model.j1939_config import J1939Options, ParameterTable
from locowatch.model.json_record import JsonMapping
from locowatch.model.mapping import TableMapping, load_mapping
from locowatch.model.modbus_config import RegisterMap
from locowatch.model.profiles import ClassProfile, load_profile
from locowatch.model.repair_config import RepairProblem
from locowatch.model.yamlfile import YamlFile, load_yaml
from locowatch.site import load_site

_SEE_AGENT = "check the agent config that names it, too, for its signals and units"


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


def _check_mapping(path: Path) -> str:
    return f"columns: {len(load_mapping(path).columns)}"


def _check_cases(path: Path) -> str:
    return f"rules: {len(load_yaml(path, CaseFile).tests)}; `locowatch rules test` runs them"


def _plain(name: str, model: type[BaseModel], more: str = _SEE_AGENT) -> Kind:
    """A kind that is checked in full only where it is used."""

    def check(path: Path) -> str:
        load_yaml(path, model)
        return more

    return Kind(name, model, check)


KINDS = (
    Kind("fleet-config", FleetConfig, _check_fleet),
    Kind("agent-config", AgentConfig, check_agent_config),
    Kind("class-profile", ClassProfile, _check_class),
    Kind("rule-file", RuleFile, _check_rules),
    Kind("j1939-parameters", ParameterTable, _check_parameters),
    Kind("rule-cases", CaseFile, _check_cases),
    Kind("table-mapping", TableMapping, _check_mapping),
    _plain("modbus-map", RegisterMap),
    _plain("frame-layout", FrameLayout),
    _plain("dbc-mapping", DbcMapping),
    _plain("json-mapping", JsonMapping),
    _plain("unit-file", UnitFile, "check the fleet config beside its folder, too"),
    _plain("repair-plan", RepairProblem, "`locowatch maintenance repair-plan` solves it"),
)


def check_file(path: Path) -> str:
    content = YamlFile(path).content
    keys = set(content) if isinstance(content, dict) else set()

    def shared_keys(kind: Kind) -> int:
        return len(keys & {field.alias or name for name, field in kind.model.model_fields.items()})

    most = max(map(shared_keys, KINDS))
    if not most:
        raise ConfigError(f"{path}: holds no key that Locowatch knows; `locowatch init DIR` writes examples")
    # Several kinds fit a file that has little more than `signals`.
    errors = []
    for kind in (each for each in KINDS if shared_keys(each) == most):
        try:
            return f"valid {kind.name.replace('-', ' ')} ({kind.check(path)})"
        except ConfigError as error:
            errors.append(error)
    raise min(errors, key=lambda error: str(error).count("\n"))
