"""The demo's fleet config. It is an ordinary one, written anew at each start."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import yaml

from locowatch.private_file import write_private
from locowatch.simulator.demo_fleet import DEPOTS, DemoUnit
from locowatch.simulator.line import TOWNS

# Like the price of fuel below, these figures are made up.
_REPAIR = {
    "tasks": {"service": 1, "repair": 4},
    "lost_per_h": 25,
    "class_lost_per_h": {"tep70m": 80, "2m62m": 55},
    "transfer_cost_per_h": 70,
    "transfer_speed_kmh": 60,
    "depots": [
        {"id": key, "bays": bays, "hours_per_week": week_h, "repair_h": hours, "repair_cost": cost}
        | {"unplanned_cost": 6000, "quality": quality}
        for key, bays, week_h, hours, cost, quality in [
            ("vilnius", 2, 80, 16, 3900, 0.85),
            ("radviliskis", 2, 120, 14, 3900, 0.9),
            ("klaipeda", 1, 80, 18, 3100, 0.85),
        ]
    ],
    "distances_km": {"vilnius": {"radviliskis": 192, "klaipeda": 376}, "radviliskis": {"klaipeda": 184}},
}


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
        "map": {
            "places": [
                {"name": name, "latitude_deg": north, "longitude_deg": east}
                for name, (north, east, _) in TOWNS.items()
            ]
        },
        "fuel": {"price_per_l": 1.25},
        "maintenance": {"repair": _REPAIR},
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
