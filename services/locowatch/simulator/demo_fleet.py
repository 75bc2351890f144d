"""The demo's dozen units."""

from dataclasses import dataclass

from locowatch.model.profiles import ClassProfile, find_profile
from locowatch.model.times import DAY_MS, HOUR_MS
from locowatch.simulator.duty import Roster
from locowatch.simulator.faults import Fault
from locowatch.simulator.locomotive import Locomotive

# Depot ids, and the station of each.
DEPOTS = {"vilnius": "Vilnius", "radviliskis": "Radviliškis", "klaipeda": "Klaipėda"}


@dataclass(frozen=True)
class DemoUnit:
    id: str
    name: str
    profile: ClassProfile
    depot: str
    """A key of `DEPOTS`."""
    group: str | None
    locomotive: Locomotive


def demo_fleet(now_ms: int, history_s: int, roster: Roster = "busy") -> list[DemoUnit]:
    """Each locomotive stands at the start of the history: `run(history_s)` brings it to `now_ms`."""
    start_ms = now_ms - 1000 * history_s

    def active(kind: str, minutes: int, component: str = "") -> Fault:
        return Fault(kind, now_ms - 60_000 * minutes, component=component)

    def past(kind: str, share: float, component: str = "") -> Fault:
        """From `share` of the way through the history, for a sixth of it and at most 25 minutes."""
        begin_ms = start_ms + round(1000 * history_s * share) - 1
        return Fault(kind, begin_ms, begin_ms + 1 + min(1000 * history_s // 6, 1_500_000), component)

    def units(
        class_id: str,
        label: str,
        number: int,
        depot: str,
        *faults: Fault,
        parked: bool = False,
        thirst: float = 1,
    ) -> list[DemoUnit]:
        profile = find_profile(class_id)
        name = f"{label}-{number:04}"
        group = name if profile.sections > 1 else None
        return [
            DemoUnit(
                f"{class_id}-{number:04}{letter.lower()}",
                f"{name} {letter}".strip(),
                profile,
                depot,
                group,
                Locomotive(
                    profile,
                    seed=number,
                    start_ms=start_ms,
                    faults=faults,
                    roster="parked" if parked else roster,
                    thirst=thirst,
                    home=DEPOTS[depot],
                    section=section,
                ),
            )
            for section, letter in enumerate("ABCD"[: profile.sections] if group else [""])
        ]

    worn = Fault("power_loss", now_ms - 60 * DAY_MS, size=0.12)
    drift = Fault("oil_pressure_drift", now_ms - 9 * DAY_MS, ramp_s=21 * 86_400)
    theft = Fault("fuel_drain", now_ms - 50 * HOUR_MS, size=620, ramp_s=1500)
    return [
        *units("tep70m", "TEP-70M", 231, "vilnius", active("motor_open_circuit", 50, "motor4")),
        *units("tep70m", "TEP-70M", 235, "vilnius", past("aux_voltage_low", 0.3), worn, thirst=1.1),
        *units("tep70m", "TEP-70M", 342, "klaipeda", drift),
        *units("2m62m", "2M62M", 704, "radviliskis", past("no_charging", 0.5)),
        *units("tem-tmh", "TEM TMH", 12, "vilnius", active("fan_failure", 20, "fan2")),
        *units("tem-tmh", "TEM TMH", 27, "klaipeda"),
        *units("tem-tmh", "TEM TMH", 33, "radviliskis", theft, parked=True),
        *units("tem-lth", "TEM LTH", 3, "klaipeda", active("dm1", 10, "SPN 97 FMI 15")),
        *units("tem-lth", "TEM LTH", 5, "vilnius", past("dm1", 0.15, "SPN 111 FMI 17")),
        *units("cme3m", "ČME3M", 4512, "radviliskis", active("coolant_overheat", 35)),
        *units("cme3m", "ČME3M", 5187, "klaipeda"),
    ]
