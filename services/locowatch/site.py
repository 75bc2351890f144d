"""A depot's config with everything that it names, loaded and checked together."""

import hashlib
import logging
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from locowatch.diagnostics.rulebook import RuleBook, load_rulebook
from locowatch.model.errors import ConfigError
from locowatch.model.fleet import Fleet, Unit
from locowatch.model.fleet_config import FleetConfig, resolve_fleet
from locowatch.model.profiles import ClassProfile, builtin_profiles, find_profile
from locowatch.model.section import Section
from locowatch.model.times import DAY_MS
from locowatch.model.yamlfile import YamlFile

log = logging.getLogger(__name__)

_READ_AT_START = ("data_dir", "web", "broker", "history")


@dataclass(frozen=True)
class Site:
    config: FleetConfig
    fleet: Fleet
    rulebook: RuleBook

    @cached_property
    def passwords(self) -> dict[str, str | None]:
        """Each registered unit's password at the embedded broker."""
        return {
            unit.id: unit.password.get_secret_value() if unit.password else None for unit in self.config.units
        }

    def regime(self, unit: Unit) -> str:
        """A digest of the rules and limits by which the unit is judged."""
        text = self.rulebook.digest + unit.profile.model_dump_json(exclude_defaults=True)
        return hashlib.sha256(text.encode()).hexdigest()[:20]

    def retained_from(self, now_ms: int) -> int:
        """The start of the first UTC day whose samples are kept."""
        days = self.config.history.retention_days
        return 0 if days is None else max(0, now_ms // DAY_MS - days) * DAY_MS


def load_site(path: Path) -> Site:
    file = YamlFile(path)
    config = file.validate(FleetConfig)
    fleet = resolve_fleet(config, file)
    rulebook = load_rulebook(config.rule_files, fleet.catalogue)

    def check_limits(profile: ClassProfile, *keys: str | int) -> None:
        try:
            rulebook.limits(profile)
        except ConfigError as error:
            raise file.error(keys, f"class {profile.id}: {error}") from None

    adjusted = {find_profile(name, fleet.profiles).id: name for name in config.class_limits}
    for profile in fleet.profiles.values():
        if profile.id in adjusted:
            check_limits(profile, "class_limits", adjusted[profile.id])
        elif profile is not builtin_profiles().get(profile.id):
            check_limits(profile, "class_files")
    for index, unit in enumerate(config.units):
        check_limits(fleet.units[unit.id].profile, "units", index, "limits")
    for _, section in config:
        if isinstance(section, Section):
            section.check(fleet, file)
    return Site(config, fleet, rulebook)


class SiteWatcher:
    """Follows the files, so that a new unit, limit or rule needs no restart. A bad edit changes nothing."""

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
            return
        for key in _READ_AT_START:
            if getattr(site.config, key) != getattr(self._site.config, key):
                log.warning("The change to '%s' takes effect at the next start.", key)
        kept = {key: getattr(self._site.config, key) for key in _READ_AT_START}
        self._site = Site(site.config.model_copy(update=kept), site.fleet, site.rulebook)
        self.problem = None
        log.info("Read %s again: %d units.", self._path, len(site.fleet.units))

    def _stamps(self) -> list[tuple[int, int] | None]:
        config = self._site.config
        return [_stamp(path) for path in (self._path, *config.class_files, *config.rule_files)]


def _stamp(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size
