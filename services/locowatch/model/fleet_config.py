"""The depot's config file: the fleet, and how the server runs."""

from collections.abc import Iterable
from pathlib import Path
from typing import Literal, Self
from zoneinfo import ZoneInfo

from pydantic import Field, PositiveFloat, SecretStr, model_validator

from locowatch.model.alarm_config import AlarmConfig
from locowatch.model.base import ConfigPath, Id, Label, Port, Strict, ZoneName, suggestion
from locowatch.model.errors import ConfigError
from locowatch.model.fleet import Depot, Fleet, Unit
from locowatch.model.fuel_config import FuelConfig
from locowatch.model.history_config import HistoryConfig
from locowatch.model.link_config import BrokerLink
from locowatch.model.maintenance_config import MaintenanceConfig
from locowatch.model.notify_config import NotifyConfig
from locowatch.model.profiles import ClassProfile, builtin_profiles, find_profile, load_profile
from locowatch.model.signals import Signal, SignalName, builtin_catalogue
from locowatch.model.traction_config import TractionConfig
from locowatch.model.yamlfile import YamlFile


class ServerTls(Strict):
    cert_file: ConfigPath
    key_file: ConfigPath


class WebConfig(Strict):
    host: str = Field("127.0.0.1", min_length=1)
    port: Port = 8080
    tls: ServerTls | None = None
    public_url: str | None = Field(None, pattern=r"^https?://[^/\s]+/?$")
    """Where people reach the console, for the links in messages and dashboards."""

    @property
    def local_url(self) -> str:
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self.host, self.host)
        return f"{'https' if self.tls else 'http'}://{f'[{host}]' if ':' in host else host}:{self.port}"

    @property
    def url(self) -> str:
        return (self.public_url or self.local_url).rstrip("/")


class EmbeddedBrokerConfig(Strict):
    host: str = Field("127.0.0.1", min_length=1)
    port: Port = 1883
    tls: ServerTls | None = None


class BrokerConfig(Strict):
    embedded: EmbeddedBrokerConfig = EmbeddedBrokerConfig()
    external: BrokerLink | None = None
    """A broker of your own, such as Mosquitto. The embedded one then does not start."""


class DepotConfig(Strict):
    id: Id
    name: Label | None = None
    timezone: ZoneName | None = None
    """Left out, the fleet's."""


class UnitConfig(Strict):
    id: Id
    """Also its user name at the broker."""
    class_id: str = Field(alias="class")
    name: Label | None = None
    depot: Id | None = None
    """Left out, the first depot."""
    group: Label | None = None
    """The name shared by the sections of one locomotive."""
    password: SecretStr | None = None
    """For the embedded broker, which lets no unit in without one."""
    tank_l: PositiveFloat | None = None
    limits: dict[str, float] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check_id(self) -> Self:
        if self.id.lower().startswith("collector"):
            raise ValueError("ids that start with 'collector' are reserved for the collector's broker user")
        return self


class FleetConfig(Strict):
    version: Literal[1] = 1
    data_dir: ConfigPath = Field(Path("data"), validate_default=True)
    timezone: ZoneName = "UTC"
    web: WebConfig = WebConfig()
    broker: BrokerConfig = BrokerConfig()
    history: HistoryConfig = HistoryConfig()
    alarms: AlarmConfig = AlarmConfig()
    notifications: NotifyConfig = NotifyConfig()
    fuel: FuelConfig = FuelConfig()
    traction: TractionConfig = TractionConfig()
    maintenance: MaintenanceConfig = MaintenanceConfig()
    class_files: tuple[ConfigPath, ...] = ()
    rule_files: tuple[ConfigPath, ...] = ()
    signals: dict[SignalName, Signal] = Field(default_factory=dict)
    """Signals beyond the built-in catalogue."""
    class_limits: dict[str, dict[str, float]] = Field(default_factory=dict)
    """Alarm limits for a whole class."""
    depots: tuple[DepotConfig, ...] = ()
    units: tuple[UnitConfig, ...] = ()


def resolve_fleet(config: FleetConfig, file: YamlFile) -> Fleet:
    """`file` is where `config` came from, for errors to point into."""
    _refuse_twins(file, "depots", (depot.id for depot in config.depots))
    _refuse_twins(file, "units", (unit.id for unit in config.units))
    depots = {
        depot.id: Depot(depot.id, depot.name or depot.id, ZoneInfo(depot.timezone or config.timezone))
        for depot in config.depots or [DepotConfig(id=Depot.id, name=Depot.name)]
    }
    profiles = dict(builtin_profiles()) | {each.id: each for each in map(load_profile, config.class_files)}

    def find_class(name: str, *keys: str | int) -> ClassProfile:
        try:
            return find_profile(name, profiles)
        except ConfigError as error:
            raise file.error(keys, str(error)) from None

    for name, limits in config.class_limits.items():
        profile = find_class(name, "class_limits", name)
        profiles[profile.id] = profile.adjusted(limits)

    units = {}
    for index, unit in enumerate(config.units):
        depot_id = unit.depot or next(iter(depots))
        if depot_id not in depots:
            problem = f"unknown depot {depot_id!r}; {suggestion(depot_id, depots)}"
            raise file.error(("units", index, "depot"), problem)
        profile = find_class(unit.class_id, "units", index, "class").adjusted(unit.limits, unit.tank_l)
        units[unit.id] = Unit(unit.id, unit.name or unit.id, profile, depots[depot_id], unit.group)
    try:
        return Fleet(units, depots, profiles, builtin_catalogue().extended(config.signals))
    except ConfigError as error:
        raise file.error((), str(error)) from None


def _refuse_twins(file: YamlFile, section: str, ids: Iterable[str]) -> None:
    seen = set()
    for index, given in enumerate(ids):
        if given.lower() in seen:
            raise file.error(
                (section, index, "id"), f"{given!r} stands twice; ids must differ by more than case"
            )
        seen.add(given.lower())
