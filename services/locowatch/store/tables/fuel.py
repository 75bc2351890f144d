"""Fuel totals and events, as the meter keeps them at ingest. Only the collector writes here.

Every total is an integer, so any sum of rows is exact. In each row, and so in any sum of rows:

    burnt_ml = counter_ml + rate_ml + level_ml + gap_ml
             = traction_ml + idle_ml + heating_ml + unsplit_ml
    opening_ml + refuelled_ml - burnt_ml - drained_ml - closing_ml = unexplained_ml

A period's opening stock is that of its first row that has one, and its closing stock that of its last.
Time without rows had no data. The last six hours may still change, as the tank level settles.
"""

from typing import Any

from sqlalchemy import BigInteger, Column, Double, Index, String, Table

from locowatch.store.schema import metadata

# The columns that add up, in both `fuel_hours` and `fuel_days`.
TOTALS = (
    "burnt_ml",
    # Its mass, by density and fuel temperature.
    "burnt_g",
    # Burn by method, and the time that each covered. Coverage is the three times over the period.
    "counter_ml",
    "counter_ms",
    "rate_ml",
    "rate_ms",
    "level_ml",
    "level_ms",
    # What the counter says was burnt while no data came, spread evenly over that time.
    "gap_ml",
    "gap_ms",
    # Time with data of any kind.
    "data_ms",
    # Burn by purpose. Idling is standing with the engine running, no traction and no train heating.
    # Unsplit is what no signal assigns, such as the burn in a gap.
    "traction_ml",
    "idle_ml",
    "heating_ml",
    "unsplit_ml",
    # Time with the engine running, and the parts of it spent idling and moving.
    "engine_ms",
    "idle_ms",
    "moving_ms",
    "distance_m",
    # Gross tonne-kilometres of the train (`train_mass_t`, without the locomotive), and the burn
    # while that signal showed a train. Each section of a locomotive counts the whole train.
    "gross_tkm",
    "hauled_g",
    # Electrical energy for traction and for train heating.
    "generator_wh",
    "heating_wh",
    # Time, burn and electrical energy by load band, only while not idling and while a counter or rate
    # measured the burn. Each band is a fifth of full power. Load is the electrical output against the
    # class's, or else the engine's load signal, and then the energy is 0.
    *(f"band{band}_{unit}" for band in range(1, 6) for unit in ("ms", "ml", "wh")),
    # Events count in the hour in which they ended, or if they were found over six hours later, then.
    "refuelled_ml",
    "drained_ml",
    # Fuel missing from the tank (negative: too much in it). Slopes make it swing from hour to hour.
    "unexplained_ml",
)


def _figures() -> list[Column[Any]]:
    return [
        *(Column(name, BigInteger, nullable=False) for name in TOTALS),
        # The stock at the start and the end: the last settled level less the burn since, or null.
        Column("opening_ml", BigInteger),
        Column("closing_ml", BigInteger),
        # The last reading of the engine's hour meter (`engine_hours_h`) in this time, if there was one.
        Column("hour_meter_ms", BigInteger),
    ]


fuel_hours = Table(
    "fuel_hours",
    metadata,
    Column("unit", String, primary_key=True),
    # The start of an hour on the depot's clock. That is a UTC hour, except in zones such as India's.
    Column("hour_ms", BigInteger, primary_key=True),
    # The date at the unit's depot, as "2026-03-29".
    Column("day", String, nullable=False),
    *_figures(),
    # The sample time at which the row was last written: what a rework goes by, and a cursor for exports.
    Column("decided_ms", BigInteger, nullable=False),
    Index(None, "unit", "decided_ms"),
)

# The sums of `fuel_hours` by their `day`, kept in the same transaction. Read these for whole days.
fuel_days = Table(
    "fuel_days",
    metadata,
    Column("unit", String, primary_key=True),
    Column("day", String, primary_key=True),
    *_figures(),
    # So that a unit's days lie together, although they are written day by day.
    sqlite_with_rowid=False,
)

# An event is written once it is over. A rework may replace it, so refer to one by time and not by key.
fuel_events = Table(
    "fuel_events",
    metadata,
    Column("unit", String, primary_key=True),
    # "refuel", "drain", "idle" (for 10 minutes or more) or "stop" (a train that ran at 20 km/h or more,
    # stood for up to two hours and went on; planned or not; never a shunter's).
    Column("kind", String, primary_key=True),
    # A refuel or drain in a gap has the gap's start and end.
    Column("start_ms", BigInteger, primary_key=True),
    Column("end_ms", BigInteger, nullable=False),
    # Filled, lost, or burnt while standing; positive. Null for an idle or stop without counter or rate.
    Column("volume_ml", BigInteger),
    Column("latitude_deg", Double),
    Column("longitude_deg", Double),
    # Refuel and drain: the standard error of the volume.
    Column("error_ml", BigInteger),
    # Idle: the mean over the spell.
    Column("ambient_c", Double),
    # Stop: the speed before braking, and the train's mass if it is a signal.
    Column("speed_kmh", Double),
    Column("mass_t", Double),
    # Stop: the fuel burnt in regaining that speed, beyond what the same distance took before the stop.
    Column("restart_ml", BigInteger),
    Column("decided_ms", BigInteger, nullable=False),
    Index(None, "kind", "start_ms"),
    Index(None, "unit", "decided_ms"),
)
