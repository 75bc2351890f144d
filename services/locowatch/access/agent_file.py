"""A new locomotive's agent config: the commented template, filled in."""

import json
import re
import socket
from importlib.resources import files
from urllib.parse import urlsplit

from locowatch.model.errors import InputError
from locowatch.model.fleet import Unit
from locowatch.model.fleet_config import FleetConfig
from locowatch.model.profiles import load_profile

_ANY_ADDRESS = ("0.0.0.0", "::")


def broker_address(config: FleetConfig, given: str | None) -> tuple[str, int]:
    """Where a locomotive finds the broker: HOST[:PORT] as given, or else as near as the config tells."""
    broker = config.broker.external or config.broker.embedded
    if given is None:
        if broker.host not in _ANY_ADDRESS:
            return broker.host, broker.port
        return urlsplit(config.web.public_url or "").hostname or socket.gethostname(), broker.port
    parts = re.fullmatch(r"(?:([\w.-]+)|\[([0-9A-Fa-f:.]+)\])(?::([0-9]{1,5}))?", given)
    if not parts or not 1 <= (port := int(parts[3] or broker.port)) <= 65535:
        raise InputError(f"{given!r} is no broker address; write HOST or HOST:PORT")
    return parts[1] or parts[2], port


def agent_text(
    config: FleetConfig, unit: Unit, password: str, address: tuple[str, int], ca_file: str | None
) -> str:
    text = files("locowatch").joinpath("templates", "agent.yaml").read_text(encoding="utf-8")
    own_classes = {load_profile(path).id: str(path) for path in config.class_files}
    values = {
        "unit": unit.id,
        "class": own_classes.get(unit.profile.id) or unit.profile.id,
        "data_dir": f"{unit.id}-data",
        "  host": address[0],
        "  port": address[1],
        "  password": password,
    }
    for key, value in values.items():
        text = _replace_line(text, f"{key}:", f"{key}: {json.dumps(value, ensure_ascii=False)}")
    external = config.broker.external
    if not ca_file and external and external.tls and external.tls.ca_file:
        ca_file = str(external.tls.ca_file)
    if ca_file or (external or config.broker.embedded).tls:
        trust = json.dumps({"ca_file": ca_file} if ca_file else {}, ensure_ascii=False)
        text = _replace_line(text, "  # tls:", f"  tls: {trust}")
    return text


def _replace_line(text: str, start: str, line: str) -> str:
    lines = text.split("\n")
    lines[[each.startswith(start) for each in lines].index(True)] = line
    return "\n".join(lines)
