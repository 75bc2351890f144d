"""Gives units their credentials and revokes them, in units.d, so that the fleet config is never rewritten."""

import re
import secrets
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import yaml
from filelock import FileLock

from locowatch.broker.mosquitto_files import check_writable, reload_mosquitto, write_files
from locowatch.model.base import ID_PATTERN, suggestion
from locowatch.model.broker_password import hash_broker_password
from locowatch.model.errors import InputError
from locowatch.model.profiles import find_profile
from locowatch.private_file import write_private
from locowatch.site import UNITS_FOLDER, Site, load_site, unit_file
from locowatch.wire.topics import COLLECTOR_USER

_HEADING = "# Written by `locowatch unit`, which from now on changes only the line of password_hash.\n"


@dataclass(frozen=True)
class Draft:
    """A unit's file, checked together with the rest of the config but not yet written."""

    path: Path
    text: str
    site: Site
    """As it will be."""

    def write(self) -> None:
        write_private(self.path, self.text)
        # The server may run as another user, and the hash of a random password gives nothing away.
        self.path.chmod(0o644)


@contextmanager
def editing(config_path: Path) -> Iterator[Site]:
    """One command at a time, so that none writes Mosquitto's files from an older state."""
    folder = config_path.parent / UNITS_FOLDER
    if not folder.exists():
        load_site(config_path)
        folder.mkdir(exist_ok=True)
        folder.chmod(0o755)
    with FileLock(folder / ".lock"):
        site = load_site(config_path)
        if site.config.broker.mosquitto:
            check_writable(site.config.broker.mosquitto)
        yield site


def credentials_of(site: Site, unit_id: str) -> str:
    if unit_id in site.password_hashes:
        return "issued" if site.password_hashes[unit_id] else "revoked"
    return "in the config" if site.passwords.get(unit_id) else "none"


def draft_credentials(
    config_path: Path, site: Site, unit_id: str, description: Mapping[str, object]
) -> tuple[Draft, str]:
    """With the new password. `description` holds the keys of a unit that is not registered yet."""
    if not re.fullmatch(ID_PATTERN, unit_id):
        raise InputError(
            "an id has up to 64 letters A-Z, digits, '-' and '_', starting with a letter or digit"
        )
    external = site.config.broker.external
    if external and unit_id == external.username:
        raise InputError(f"{unit_id!r} is the collector's user at the broker; choose another id")
    described = dict(description)
    if "class" in described:
        described["class"] = find_profile(str(described["class"]), site.fleet.profiles).id
    if unit := site.fleet.units.get(unit_id):
        present = {
            "class": unit.profile.id,
            "name": unit.name,
            "depot": unit.depot.id,
            "group": unit.group,
            "tank_l": unit.profile.tank_l,
        }
        if differing := [key for key, value in described.items() if value != present[key]]:
            own = any(each.id == unit_id for each in site.config.units)
            where = config_path if own else unit_file(config_path, unit_id)
            raise InputError(f"{unit_id} is registered with another {differing[0]}; change that in {where}")
        described = {}
    elif "class" not in described:
        raise InputError(f"{unit_id} is new, so it needs --class; {suggestion('', site.fleet.profiles)}")
    password = secrets.token_urlsafe(24)
    return _draft(config_path, site, unit_id, described, hash_broker_password(password)), password


def draft_revocation(config_path: Path, site: Site, unit_id: str) -> Draft:
    return _draft(config_path, site, site.fleet.unit(unit_id).id, {}, None)


def update_mosquitto(site: Site) -> None:
    files, link = site.config.broker.mosquitto, site.config.broker.external
    if not (files and link and link.password):
        return
    collector = link.username or COLLECTOR_USER
    passwords = {unit: password for unit, password in site.passwords.items() if password}
    write_files(
        files, collector, passwords | {collector: link.password.get_secret_value()}, site.password_hashes
    )
    if files.reload_command:
        reload_mosquitto(files)


def _draft(
    config_path: Path, site: Site, unit_id: str, description: Mapping[str, object], hashed: str | None
) -> Draft:
    path, line = unit_file(config_path, unit_id), f"password_hash: {hashed or 'null'}"
    if unit_id in site.password_hashes:
        text = path.read_text(encoding="utf-8-sig", errors="replace")
        text = re.sub(r"^password_hash:.*$", line, text, flags=re.MULTILINE)
    else:
        keys = yaml.safe_dump(
            {"version": 1, "id": unit_id, **description}, sort_keys=False, allow_unicode=True
        )
        text = f"{_HEADING}{keys}{line}\n"
    draft = Draft(path, text, load_site(config_path, {path: text}))
    if draft.site.password_hashes[unit_id] != hashed:
        raise InputError(f"{path}: password_hash must stand at the start of a line of its own")
    return draft
