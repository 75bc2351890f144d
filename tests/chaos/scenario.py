"""The hour that each locomotive records: a refuel, a drain and five faults."""

from random import Random
from typing import NamedTuple

from locowatch.model.batch import Batch
from locowatch.model.profiles import find_profile
from locowatch.model.times import MINUTE_MS, SECOND_MS, system_clock
from locowatch.simulator.faults import Fault
from locowatch.simulator.locomotive import Locomotive

# The depot analyses samples up to an hour ahead of its clock, and holds back the notices of old ones.
# So an hour that starts now can be recorded at any speed.
ROWS = 3600
_REFUEL_AT_MIN = 30
# Kind, component, first minute and last. None of them changes the duty, so the refuel stays in its place.
_FAULTS = (
    ("oil_pressure_low", "", 5, 10),
    ("control_code", "846", 12, 15),
    ("coolant_overheat", "", 16, 28),
    ("fuel_drain", "", 44, 48),
    ("dm1", "SPN 100 FMI 1", 50, 53),
    ("insulation_low", "", 52, 70),
)


class Trip(NamedTuple):
    unit: str
    unit_class: str
    rows: Batch
    codes: list
    """For each row, the active codes of each source."""
    gps: bool
    """Without it, the time comes from the depot."""

    def row_after(self, time_ms):
        return (time_ms - self.rows.start_ms) // SECOND_MS + 1


def make_trips(classes, seed):
    """`classes` gives each unit's class."""
    random = Random(seed)
    start_ms = system_clock() // MINUTE_MS * MINUTE_MS - MINUTE_MS
    trips = []
    for number, (unit, unit_class) in enumerate(classes.items()):
        rows, codes = _hour_with_a_refuel(find_profile(unit_class), random.randrange(2**32))
        rows = rows.shifted(start_ms - rows.start_ms)
        trips.append(Trip(unit, unit_class, rows, codes, gps=number % 2 == 0))
    return trips


def _hour_with_a_refuel(profile, seed):
    scout = Locomotive(profile, seed=seed, roster="busy")
    scout.run(ROWS)
    after_ms = scout.time_ms
    while not (refuels := [event for event in scout.fuel_events if event.start_ms > after_ms]):
        scout.run(ROWS)
    start_ms = refuels[0].start_ms - _REFUEL_AT_MIN * MINUTE_MS
    faults = [
        Fault(kind, start_ms + first * MINUTE_MS, start_ms + last * MINUTE_MS, component, ramp_s=60)
        for kind, component, first, last in _FAULTS
    ]
    locomotive = Locomotive(profile, seed=seed, roster="busy", faults=faults)
    locomotive.run((start_ms - locomotive.start_ms) // SECOND_MS)
    rows = locomotive.run(ROWS)
    codes = [locomotive.active_codes(time_ms) for time_ms in rows.time_ms.tolist()]
    return Batch(rows.time_ms, rows.names, rows.values), codes
