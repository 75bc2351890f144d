"""Fuel norms and the cost of a stop, by the numbered formulas of Juraška and Magyla (2004).

Speeds are in km/h and masses in tonnes. The track is long-welded, and the wagons have roller bearings.
"""

from locowatch.model.fuel_config import NormConfig

_CORRECTION = 1.1
_ROTATING_MASS = 0.035
_BRAKING_M_S2 = 0.22
_ENGINE_ON_AT_STOPS = 0.5


def resistance(locomotive_t: float, train_t: float, speed_kmh: float, axle_load_t: float) -> float:
    """Formulas 5, 7 and 13, in kg per tonne."""
    locomotive = 2.4 + 0.009 * speed_kmh + 0.00035 * speed_kmh**2
    wagons = 0.7 + (3 + 0.09 * speed_kmh + 0.002 * speed_kmh**2) / axle_load_t
    return _CORRECTION * (locomotive_t * locomotive + train_t * wagons) / (locomotive_t + train_t)


def stop_fuel_kg(mass_t: float, speed_kmh: float, resistance_kg_t: float) -> float:
    """Formula 20: to stop a train of this mass, with its locomotive, and regain the speed."""
    inertia = 102 * (1 + _ROTATING_MASS) - resistance_kg_t / _BRAKING_M_S2
    return 0.515e-5 * speed_kmh**2 * inertia * mass_t / 100


def train_stop_kg(norm: NormConfig, locomotive_t: float, train_t: float, speed_kmh: float) -> float:
    """Formula 20 with the resistance that the other formulas give."""
    drag = resistance(locomotive_t, train_t, speed_kmh, norm.axle_load_t)
    return stop_fuel_kg(locomotive_t + train_t, speed_kmh, drag)


def trip_norm(
    norm: NormConfig,
    locomotive_t: float,
    train_t: float,
    distance_km: float,
    running_h: float,
    standing_h: float,
    starts: int,
) -> float:
    """Formula 1, in kg per 10,000 gross t·km, at the mean running speed."""
    speed_kmh = distance_km / running_h
    drag = resistance(locomotive_t, train_t, speed_kmh, norm.axle_load_t)
    running = norm.factor * (norm.s + (norm.r + norm.t / train_t) * drag)  # 2 and 4
    each_start_kg = stop_fuel_kg(locomotive_t + train_t, speed_kmh, drag)
    starting = 1e4 * starts * each_start_kg / (train_t * distance_km)  # 14 and 15
    coasting = max(0, 0.775 - 0.0096 * speed_kmh)  # 19, on level track
    idle_share = coasting + _ENGINE_ON_AT_STOPS * standing_h / running_h
    return running + starting + 1e4 * norm.idle_kg_h / (train_t * speed_kmh) * idle_share  # 18
