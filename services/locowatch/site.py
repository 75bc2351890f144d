"""A depot's config with everything that it names, loaded and checked together."""

import hashlib
import logging
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from zoneinfo import ZoneInfo

from locowatch.diagnostics.rulebook import RuleBook, load_rulebook
from locowatch.model.errors import ConfigError
from locowatch.model.fleet import Fleet, Unit
from locowatch.model.fleet_config import FleetConfig, ListedUnit, UnitConfig, UnitFile, resolve_fleet
from locowatch.model.profiles import ClassProfile, builtin_profiles, find_profile
from locowatch.model.section import Section
from locowatch.model.times import DAY_MS
from locowatch.model.yamlfile import YamlFile

log = logging.getLogger(__name__)

UNITS_FOLDER = "units.d"

_READ_AT_START = ("data_dir", "web", "broker", "ledger", "history")


@dataclass(frozen=True)
class Site:
    config: FleetConfig
    fleet: Fleet
    rulebook: RuleBook
    password_hashes: Mapping[str, str | None] = field(default_factory=dict)
    """Of the units that have a file in units.d. None means revoked."""

    @cached_property
    def passwords(self) -> dict[str, str | None]:
        """The passwords that stand in the fleet config, of the units that have no file in units.d."""
        return {
            unit.id: unit.password.get_secret_value() if unit.password else None
            for unit in self.config.units
            if unit.id not in self.password_hashes
        }

    def regime(self, unit: Unit) -> str:
        """A digest of the rules and limits by which the unit is judged."""
        text = self.rulebook.digest + unit.profile.model_dump_json(exclude_defaults=True)
        return hashlib.sha256(text.encode()).hexdigest()[:20]

    def zone(self, depot: str | None = None) -> ZoneInfo:
        """That of the depot, or the one that all depots share, or else the fleet's."""
        zones = {each.zone for each in self.fleet.depots.values() if not depot or each.id == depot}
        return zones.pop() if len(zones) == 1 else ZoneInfo(self.config.timezone)

    def retained_from(self, now_ms: int) -> int:
        """The start of the first UTC day whose samples are kept."""
        days = self.config.history.retention_days
        return 0 if days is None else max(0, now_ms // DAY_MS - days) * DAY_MS


def unit_file(config_path: Path, unit_id: str) -> Path:
    return config_path.parent / UNITS_FOLDER / f"{unit_id}.yaml"


def load_site(path: Path, drafts: Mapping[Path, str] | None = None) -> Site:
    """`drafts` are the texts of unit files, to be tried before they are written."""
    file = YamlFile(path)
    config = file.validate(FleetConfig)
    listed, hashes = _read_units(config, file, drafts or {})
    fleet = resolve_fleet(config, file, listed)
    rulebook = load_rulebook(config.rule_files, fleet.catalogue)

    def check_limits(profile: ClassProfile, source: YamlFile, *keys: str | int) -> None:
        try:
            rulebook.limits(profile)
        except ConfigError as error:
            raise source.error(keys, f"class {profile.id}: {error}") from None

    adjusted = {find_profile(name, fleet.profiles).id: name for name in config.class_limits}
    for profile in fleet.profiles.values():
        if profile.id in adjusted:
            check_limits(profile, file, "class_limits", adjusted[profile.id])
        elif profile is not builtin_profiles().get(profile.id):
            check_limits(profile, file, "class_files")
    for unit, source, keys in listed:
        check_limits(fleet.units[unit.id].profile, source, *keys, "limits")
    for _, section in config:
        if isinstance(section, Section):
            section.check(fleet, file)
    return Site(config, fleet, rulebook, {unit: hashes[unit] for unit in fleet.units if unit in hashes})


def _read_units(
    config: FleetConfig, file: YamlFile, drafts: Mapping[Path, str]
) -> tuple[list[ListedUnit], dict[str, str | None]]:
    listed = [ListedUnit(unit, file, ("units", index)) for index, unit in enumerate(config.units)]
    hashes = {}
    try:
        paths = sorted({*_unit_files(file.path), *drafts})
    except OSError as error:
        raise ConfigError(f"{error.filename}: cannot be read: {error.strerror}") from None
    for path in paths:
        source = YamlFile(path, drafts.get(path))
        unit = source.validate(UnitFile)
        if unit.id != path.stem:
            raise source.error(("id",), f"the file of {unit.id!r} must be named {unit.id}.yaml")
        hashes[unit.id] = unit.password_hash
        described = unit.model_dump(exclude={"version", "password_hash"}, exclude_unset=True)
        if unit.class_id is not None:
            listed.append(ListedUnit(UnitConfig(**described), source, ()))
        elif stray := sorted(described.keys() - {"id", "class_id"}):
            raise source.error((stray[0],), f"without 'class' this key belongs in {file.path.name}")
    return listed, hashes


def _unit_files(config_path: Path) -> list[Path]:
    """An unreadable folder is an error: taken for empty, it would bring revoked passwords back."""
    try:
        paths = list((config_path.parent / UNITS_FOLDER).iterdir())
    except FileNotFoundError:
        return []
    return [path for path in paths if path.suffix == ".yaml" and not path.name.startswith(".")]


class SiteWatcher:
    """Follows the files, so that a new unit, limit or rule needs no restart. A bad edit is not used."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._site = load_site(path)
        self._loaded = self._seen = self._stamps()
        self.problem: str | None = None

    def current(self) -> Site:
        return self._site

    def refresh(self) -> None:
        """Call every second or so. A change must stand for one call, as editors write in steps."""
        previous, self._seen = self._seen, self._stamps()
        # A bad edit is tried again and again, as the cure may lie in a file that only it names.
        if self._seen != previous or (self._seen == self._loaded and not self.problem):
            return
        self._loaded = self._seen
        try:
            site = load_site(self._path)
        except ConfigError as error:
            if str(error) != self.problem:
                log.error("The changed config is not in use: %s", error)
            self.problem = str(error)
            self._follow_credentials()
            return
        for key in _READ_AT_START:
            if getattr(site.config, key) != getattr(self._site.config, key):
                log.warning("The change to '%s' takes effect at the next start.", key)
        kept = {key: getattr(self._site.config, key) for key in _READ_AT_START}
        self._site = replace(site, config=site.config.model_copy(update=kept))
        self.problem = None
        log.info("Read %s again: %d units.", self._path, len(site.fleet.units))

    def _follow_credentials(self) -> None:
        """A revocation must not wait until a mistake elsewhere is mended."""
        hashes = dict(self._site.password_hashes)
        for unit in self._site.fleet.units:
            if (path := unit_file(self._path, unit)) in self._seen:
                with suppress(ConfigError):
                    hashes[unit] = YamlFile(path).validate(UnitFile).password_hash
        if hashes != self._site.password_hashes:
            self._site = replace(self._site, password_hashes=hashes)

    def _stamps(self) -> dict[Path, tuple[int, int, int] | None]:
        config = self._site.config
        paths = [self._path, *config.class_files, *config.rule_files]
        with suppress(OSError):
            paths += _unit_files(self._path)
        return {path: _stamp(path) for path in paths}


def _stamp(path: Path) -> tuple[int, int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size, status.st_ino
