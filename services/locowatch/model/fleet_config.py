"""The depot's config file: the fleet, and how the server runs."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Literal, NamedTuple, Self
from zoneinfo import ZoneInfo

from pydantic import Field, PositiveFloat, SecretStr, model_validator

from locowatch.model.alarm_config import AlarmConfig
from locowatch.model.base import ConfigPath, Id, Label, Port, Strict, ZoneName, suggestion
from locowatch.model.broker_password import HASH_PATTERN
from locowatch.model.errors import ConfigError
from locowatch.model.fleet import Depot, Fleet, Unit
from locowatch.model.fuel_config import FuelConfig
from locowatch.model.history_config import HistoryConfig
from locowatch.model.ledger_config import LedgerConfig
from locowatch.model.link_config import BrokerLink
from locowatch.model.maintenance_config import MaintenanceConfig
from locowatch.model.map_config import MapConfig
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


class MosquittoFiles(Strict):
    password_file: ConfigPath
    acl_file: ConfigPath
    reload_command: tuple[str, ...] = ()
    """Run after each change, without a shell, such as [systemctl, reload, mosquitto]."""


class BrokerConfig(Strict):
    embedded: EmbeddedBrokerConfig = EmbeddedBrokerConfig()
    external: BrokerLink | None = None
    """A broker of your own, such as Mosquitto. The embedded one then does not start."""
    mosquitto: MosquittoFiles | None = None
    """The external broker's files, for `locowatch unit` to keep."""

    @model_validator(mode="after")
    def _check_mosquitto(self) -> Self:
        if self.mosquitto and not (self.external and self.external.password):
            raise ValueError("mosquitto needs external, with the collector's password")
        return self


class DepotConfig(Strict):
    id: Id
    name: Label | None = None
    timezone: ZoneName | None = None
    """Left out, the fleet's."""


class _UnitKeys(Strict):
    id: Id
    """Also its user name at the broker."""
    name: Label | None = None
    depot: Id | None = None
    """Left out, the first depot."""
    group: Label | None = None
    """The name shared by the sections of one locomotive."""
    tank_l: PositiveFloat | None = None
    limits: dict[str, float] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check_id(self) -> Self:
        if self.id.lower().startswith("collector"):
            raise ValueError("ids that start with 'collector' are reserved for the collector's broker user")
        return self


class UnitConfig(_UnitKeys):
    class_id: str = Field(alias="class")
    password: SecretStr | None = None
    """At the broker. `locowatch unit add` makes one that is kept only as a hash, and overrides this."""


class UnitFile(_UnitKeys):
    """units.d/ID.yaml, beside the fleet config."""

    version: Literal[1]
    class_id: str | None = Field(None, alias="class")
    """Left out, the unit is one of the fleet config's, and this file holds only its credentials."""
    password_hash: str | None = Field(pattern=HASH_PATTERN)
    """Null once it is revoked."""


class ListedUnit(NamedTuple):
    """A unit, and where it stands, for errors to point at."""

    config: UnitConfig
    file: YamlFile
    keys: tuple[str | int, ...]


class FleetConfig(Strict):
    version: Literal[1] = 1
    data_dir: ConfigPath = Field(Path("data"), validate_default=True)
    timezone: ZoneName = "UTC"
    web: WebConfig = WebConfig()
    broker: BrokerConfig = BrokerConfig()
    ledger: LedgerConfig = LedgerConfig()
    history: HistoryConfig = HistoryConfig()
    alarms: AlarmConfig = AlarmConfig()
    notifications: NotifyConfig = NotifyConfig()
    fuel: FuelConfig = FuelConfig()
    traction: TractionConfig = TractionConfig()
    maintenance: MaintenanceConfig = MaintenanceConfig()
    map: MapConfig = MapConfig()
    class_files: tuple[ConfigPath, ...] = ()
    rule_files: tuple[ConfigPath, ...] = ()
    signals: dict[SignalName, Signal] = Field(default_factory=dict)
    """Signals beyond the built-in catalogue."""
    class_limits: dict[str, dict[str, float]] = Field(default_factory=dict)
    """Alarm limits for a whole class."""
    depots: tuple[DepotConfig, ...] = ()
    units: tuple[UnitConfig, ...] = ()

    @property
    def can_share(self) -> bool:
        """Whether the ledger, the history and the broker are all servers that several processes can use."""
        return bool(self.ledger.postgresql and self.history.influxdb and self.broker.external)


def resolve_fleet(config: FleetConfig, file: YamlFile, listed: Sequence[ListedUnit]) -> Fleet:
    """`file` is where `config` came from, for errors to point into."""
    _refuse_twins((depot.id, file, ("depots", index)) for index, depot in enumerate(config.depots))
    _refuse_twins((each.config.id, each.file, each.keys) for each in listed)
    depots = {
        depot.id: Depot(depot.id, depot.name or depot.id, ZoneInfo(depot.timezone or config.timezone))
        for depot in config.depots or [DepotConfig(id=Depot.id, name=Depot.name)]
    }
    profiles = dict(builtin_profiles()) | {each.id: each for each in map(load_profile, config.class_files)}

    def find_class(name: str, source: YamlFile, *keys: str | int) -> ClassProfile:
        try:
            return find_profile(name, profiles)
        except ConfigError as error:
            raise source.error(keys, str(error)) from None

    for name, limits in config.class_limits.items():
        profile = find_class(name, file, "class_limits", name)
        profiles[profile.id] = profile.adjusted(limits)

    units, ids = {}, {each.config.id for each in listed}
    for unit, source, keys in listed:
        if unit.group in ids and unit.group != unit.id:
            problem = f"{unit.group!r} is the id of another unit; give the locomotive a name of its own"
            raise source.error((*keys, "group"), problem)
        depot_id = unit.depot or next(iter(depots))
        if depot_id not in depots:
            problem = f"unknown depot {depot_id!r}; {suggestion(depot_id, depots)}"
            raise source.error((*keys, "depot"), problem)
        profile = find_class(unit.class_id, source, *keys, "class").adjusted(unit.limits, unit.tank_l)
        units[unit.id] = Unit(unit.id, unit.name or unit.id, profile, depots[depot_id], unit.group)
    try:
        return Fleet(units, depots, profiles, builtin_catalogue().extended(config.signals))
    except ConfigError as error:
        raise file.error((), str(error)) from None


def _refuse_twins(entries: Iterable[tuple[str, YamlFile, tuple[str | int, ...]]]) -> None:
    seen = set()
    for given, file, keys in entries:
        if given.lower() in seen:
            raise file.error((*keys, "id"), f"{given!r} stands twice; ids must differ by more than case")
        seen.add(given.lower())
