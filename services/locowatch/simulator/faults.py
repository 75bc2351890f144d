"""Faults as data, and how strong each is at a given time."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from locowatch.model.base import suggestion
from locowatch.model.batch import CONTROL_SOURCE, ActiveCode, Times, Values
from locowatch.model.errors import InputError
from locowatch.model.j1939_names import MAX_SPN, format_code, parse_code
from locowatch.simulator.machine import Machine

ENGINE_SOURCE = "j1939:0"
FANS = 2
# What the example parameter table can carry.
MAX_CONTROL_CODE = 64_255
_FORTNIGHT_S = 14 * 86_400


class Kind(NamedTuple):
    size: float = 1.0
    ramp_s: float = 0.0
    part: str = ""
    """What its component names: a numbered part, a signal or a code."""
    is_share: bool = False
    """Whether its size is a share of a whole, and so at most 1."""


# docs/simulator.md says what each size means.
KINDS = {
    "coolant_overheat": Kind(30),
    "aux_coolant_overheat": Kind(45),
    "coolant_pressure_low": Kind(0.95, 60, is_share=True),
    "oil_overheat": Kind(45),
    "oil_pressure_low": Kind(0.75, 10, is_share=True),
    "engine_overspeed": Kind(1.2, 5),
    "boost_low": Kind(0.6, 10, is_share=True),
    "exhaust_hot": Kind(280),
    "power_loss": Kind(0.3, is_share=True),
    "motor_imbalance": Kind(0.35, part="motor", is_share=True),
    "motor_open_circuit": Kind(part="motor", is_share=True),
    "brake_open_circuit": Kind(part="motor", is_share=True),
    "current_leakage": Kind(0.2, is_share=True),
    "over_current": Kind(1.2),
    "over_voltage": Kind(1.2),
    "generator_hot": Kind(130),
    "rectifier_hot": Kind(90),
    "motor_hot": Kind(160, part="motor"),
    "bearing_hot": Kind(90, part="motor"),
    "brake_resistor_hot": Kind(550, part="resistor"),
    "insulation_low": Kind(250),
    "fan_failure": Kind(part="fan", is_share=True),
    "wheel_slip": Kind(15, part="axle"),
    "wheel_slide": Kind(0.6, part="axle", is_share=True),
    "no_charging": Kind(is_share=True),
    "flat_battery": Kind(5, 1800),
    "aux_voltage_low": Kind(0.22, is_share=True),
    "heating_failure": Kind(0.35, is_share=True),
    "air_leak": Kind(4),
    "weak_compressor": Kind(0.97, is_share=True),
    "radiator_drift": Kind(22, _FORTNIGHT_S),
    "oil_pressure_drift": Kind(0.55, _FORTNIGHT_S, is_share=True),
    "insulation_drift": Kind(150, _FORTNIGHT_S),
    "fuel_drain": Kind(300, 600),
    "fuel_counter_reset": Kind(),
    "gauge_off_with_engine": Kind(is_share=True),
    "sensor_stuck": Kind(part="signal"),
    "sensor_implausible": Kind(part="signal"),
    "sensor_missing": Kind(part="signal"),
    "data_gap": Kind(),
    "dm1": Kind(part="dm1"),
    "control_code": Kind(part="code"),
}
_CONTROL_CODES = {"insulation_low": "227", "fan_failure": "846"}


@dataclass(frozen=True, slots=True)
class Fault:
    kind: str
    start_ms: int
    end_ms: int | None = None
    component: str = ""
    """Such as "motor4", "fan1", "axle2", "resistor3", a signal's name, "SPN 110 FMI 0" or "846"."""
    size: float | None = None
    ramp_s: float | None = None
    """How long it takes to grow to its size."""
    section: int = 0

    @property
    def full_size(self) -> float:
        return KINDS[self.kind].size if self.size is None else self.size

    @property
    def full_ms(self) -> int:
        """When it has grown to its size."""
        return self.start_ms + round(1000 * (KINDS[self.kind].ramp_s if self.ramp_s is None else self.ramp_s))

    def is_active(self, time_ms: int) -> bool:
        return self.start_ms <= time_ms and (self.end_ms is None or time_ms < self.end_ms)

    def growth(self, time_ms: Times) -> Values:
        """From 0 outside the fault to 1 at its full size."""
        grown: Values = np.clip((time_ms - self.start_ms + 1) / (self.full_ms - self.start_ms + 1), 0, 1)
        return grown if self.end_ms is None else grown * (time_ms < self.end_ms)


def checked(fault: Fault, machine: Machine, signals: Sequence[str]) -> Fault:
    """The fault, with the first of its numbered parts where it names none."""
    if fault.kind not in KINDS:
        raise InputError(f"unknown fault {fault.kind!r}; {suggestion(fault.kind, KINDS)}")
    kind = KINDS[fault.kind]
    if kind.part in ("motor", "axle", "resistor", "fan") and not fault.component:
        fault = replace(fault, component=f"{kind.part}1")
    if problem := _number_problem(fault, machine) or _component_problem(fault, machine, signals):
        raise InputError(f"fault {fault.kind}: {problem}")
    return fault


def _number_problem(fault: Fault, machine: Machine) -> str:
    if fault.end_ms is not None and fault.end_ms <= fault.start_ms:
        return "it must end after it starts"
    if not 0 <= fault.section < machine.sections:
        return f"section must be from 0 to {machine.sections - 1}"
    if not 0 < fault.full_size < math.inf or not 0 <= (fault.ramp_s or 0) < math.inf:
        return "size must be above 0, and ramp_s at least 0"
    if KINDS[fault.kind].is_share and fault.full_size > 1:
        return "its size is a share, and at most 1"
    if fault.kind == "heating_failure" and not machine.heating_kw:
        return "this class has no train heating"
    return ""


def _component_problem(fault: Fault, machine: Machine, signals: Sequence[str]) -> str:
    part, name = KINDS[fault.kind].part, fault.component
    if not part:
        return "it takes no component" if name else ""
    if part == "dm1":
        code = parse_code(name)
        valid = code and 0 < code[0] < MAX_SPN and name == format_code(*code)
        return "" if valid else "the component must be a code such as 'SPN 110 FMI 0'"
    if part == "code":
        valid_code = re.fullmatch(r"[1-9][0-9]*", name) and int(name) <= MAX_CONTROL_CODE
        return "" if valid_code else f"the component must be a code from 1 to {MAX_CONTROL_CODE}"
    count = FANS if part == "fan" else machine.motors
    choices = signals if part == "signal" else [f"{part}{n}" for n in range(1, count + 1)]
    return "" if name in choices else f"unknown component {name!r}; {suggestion(name, choices)}"


def active_codes(faults: Iterable[Fault], time_ms: int) -> dict[str, tuple[ActiveCode, ...]]:
    """What the engine's ECU and the control computer report, by source."""
    active = [fault for fault in faults if fault.is_active(time_ms) and time_ms >= fault.full_ms]
    engine = {fault.component for fault in active if fault.kind == "dm1"}
    control = {fault.component for fault in active if fault.kind == "control_code"}
    control.update(_CONTROL_CODES[fault.kind] for fault in active if fault.kind in _CONTROL_CODES)
    return {
        ENGINE_SOURCE: tuple(ActiveCode(code, 1, "amber") for code in sorted(engine)),
        CONTROL_SOURCE: tuple(ActiveCode(code) for code in sorted(control)),
    }


class Effects:
    """The faults that touch a stretch of time. Where two of one kind overlap, the stronger counts."""

    def __init__(self, faults: Iterable[Fault], time_ms: Times) -> None:
        first, last = int(time_ms[0]), int(time_ms[-1])
        self.time_ms = time_ms
        self.faults = [
            fault
            for fault in faults
            if fault.start_ms <= last and (fault.end_ms is None or fault.end_ms > first)
        ]

    def of_kind(self, kind: str) -> list[Fault]:
        return [fault for fault in self.faults if fault.kind == kind]

    def size(self, kind: str, component: str = "") -> Values:
        size = np.zeros(len(self.time_ms))
        for fault in self.of_kind(kind):
            if fault.component == component:
                size = np.maximum(size, fault.full_size * fault.growth(self.time_ms))
        return size

    def sizes(self, kind: str, count: int) -> Values:
        """One row for each numbered part, with a single column of zeros where none has the fault."""
        if not self.of_kind(kind):
            return np.zeros((count, 1))
        return np.array([self.size(kind, f"{KINDS[kind].part}{n}") for n in range(1, count + 1)])

    def towards(self, kind: str, healthy: Values, scale: float = 1.0) -> Values:
        """For a kind whose size, times `scale`, is the value that it leads to."""
        for fault in self.of_kind(kind):
            healthy = healthy + (fault.full_size * scale - healthy) * fault.growth(self.time_ms)
        return healthy

    def power_share(self) -> Values:
        """The share of its power that the generator still gives. With a fan out, the control halves it."""
        fan_out = self.sizes("fan_failure", FANS).max(axis=0)
        share: Values = (
            (1 - self.size("power_loss")) * (1 - 0.5 * fan_out) * (1 - 0.3 * self.size("boost_low"))
        )
        return share

    def effort_share(self, motors: int) -> Values:
        """The share of the motors that still pull."""
        share: Values = np.ones(len(self.time_ms)) - self.sizes("motor_open_circuit", motors).mean(axis=0)
        return share
