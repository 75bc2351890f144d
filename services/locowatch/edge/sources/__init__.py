"""Where live readings come from. Another package adds a type with a `Source` and an entry point."""

from collections.abc import Sequence

from locowatch.edge.sources.base import POLL_S, Source, keep_reading
from locowatch.edge.sources.meter import Meter
from locowatch.model.errors import ConfigError
from locowatch.model.signals import Catalogue, builtin_catalogue
from locowatch.model.source_config import (
    BinarySource,
    CanSource,
    DbcSource,
    J1939Source,
    JsonSource,
    LineSource,
    ModbusSource,
    NmeaSource,
    PackageSource,
    SourceConfig,
    package_source,
)

__all__ = ["POLL_S", "Meter", "PackageSource", "Source", "keep_reading", "make_sources"]


def make_sources(configs: Sequence[SourceConfig], catalogue: Catalogue | None = None) -> list[Source]:
    """Checks the configs, and opens nothing. `catalogue` holds the agent's own signals too."""
    devices = [each.serial.device for each in configs if isinstance(each, LineSource) and each.serial]
    if shared := [device for device in devices if devices.count(device) > 1]:
        raise ConfigError(
            f"two sources name {shared[0]}; for several Modbus devices on one line, "
            "use one source and give their registers a device_id"
        )
    buses = [(each.interface, str(each.channel)) for each in configs if isinstance(each, CanSource)]
    known = builtin_catalogue() if catalogue is None else catalogue
    return [_make(config, known, list(dict.fromkeys(buses))) for config in configs]


def _make(config: SourceConfig, catalogue: Catalogue, buses: list[tuple[str, str]]) -> Source:
    """Each type's libraries are loaded only where it is used."""
    match config:
        case J1939Source() | DbcSource():
            from locowatch.edge.sources.can_bus import CanBus

            return CanBus(config, catalogue, buses.index((config.interface, str(config.channel))) + 1)
        case ModbusSource():
            from locowatch.edge.sources.modbus import ModbusPoller

            return ModbusPoller(config, catalogue)
        case NmeaSource():
            from locowatch.edge.sources.nmea import GpsReceiver

            return GpsReceiver(config)
        case BinarySource():
            from locowatch.edge.sources.binary import BinaryLine

            return BinaryLine(config, catalogue)
        case JsonSource():
            from locowatch.edge.sources.json_gateway import JsonGateway

            return JsonGateway(config, catalogue)
    source = package_source(config.type)(config)
    if not isinstance(source, Source):
        raise ConfigError(f"the class for the source type {config.type!r} must extend Source")
    return source
