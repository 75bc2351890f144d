"""The demo's fleet config. It is an ordinary one, written anew at each start."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import yaml

from locowatch.private_file import write_private
from locowatch.simulator.demo_fleet import DEPOTS, DemoUnit


def write_config(
    folder: Path, units: Sequence[DemoUnit], passwords: Mapping[str, str], web_port: int, broker_port: int
) -> Path:
    # Names of its own, so that pointing the demo at a real depot's folder harms nothing there.
    path = folder / "demo-fleet.yaml"
    config = {
        "data_dir": "demo-depot",
        "timezone": "Europe/Vilnius",
        "web": {"port": web_port},
        "broker": {"embedded": {"port": broker_port}},
        "depots": [{"id": key, "name": name} for key, name in DEPOTS.items()],
        "units": [
            {
                "id": unit.id,
                "name": unit.name,
                "class": unit.profile.id,
                "depot": unit.depot,
                "group": unit.group,
                "password": passwords[unit.id],
            }
            for unit in units
        ],
    }
    write_private(path, yaml.safe_dump(config, allow_unicode=True, sort_keys=False))
    return path
