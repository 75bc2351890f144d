"""The line from Vilnius to Klaipėda: real towns, joined by straight track over invented hills."""

import numpy as np

from locowatch.model.batch import Values

STEP_M = 100

# Latitude, longitude and altitude, each approximate.
TOWNS = {
    "Vilnius": (54.670, 25.284, 140),
    "Vievis": (54.776, 24.812, 120),
    "Kaišiadorys": (54.866, 24.456, 85),
    "Jonava": (55.083, 24.274, 65),
    "Kėdainiai": (55.305, 23.975, 50),
    "Radviliškis": (55.808, 23.540, 120),
    "Šiauliai": (55.923, 23.315, 125),
    "Telšiai": (55.992, 22.245, 130),
    "Plungė": (55.920, 21.850, 115),
    "Kretinga": (55.890, 21.225, 30),
    "Klaipėda": (55.721, 21.135, 10),
}
_LATITUDES, _LONGITUDES, _ALTITUDES = np.array(list(TOWNS.values())).T
_LEGS_M = 111_200 * np.hypot(np.diff(_LATITUDES), np.diff(_LONGITUDES) * np.cos(np.radians(_LATITUDES[1:])))
# Track runs on beyond both ends, for the yards there.
_STATIONS_M = 3000 + np.concatenate([[0], np.cumsum(_LEGS_M)])
STATIONS_M: dict[str, float] = dict(zip(TOWNS, _STATIONS_M.tolist(), strict=True))

_GRID_M = np.arange(0, _STATIONS_M[-1] + 3000, STEP_M)
_KNOTS_M = np.concatenate([[0], _STATIONS_M, [_GRID_M[-1]]])


def _along(at_towns: Values, beyond: float) -> Values:
    ends = np.concatenate([[at_towns[0] - beyond], at_towns, [at_towns[-1] - beyond]])
    values: Values = np.interp(_GRID_M, _KNOTS_M, ends)
    return values


def _heights() -> Values:
    """Hills fade out towards each station, so that yards are nearly level."""
    from_station = np.abs(_GRID_M[:, np.newaxis] - _STATIONS_M).min(axis=1)
    hills = 6.0 * np.sin(_GRID_M / 1750) + 1.5 * np.sin(_GRID_M / 610 + 1)
    heights: Values = _along(_ALTITUDES, 0) + hills * np.clip((from_station - 1500) / 4000, 0, 1)
    return heights


_HEIGHTS = _heights()
_PLACES = (_along(_LATITUDES, 0.027), _along(_LONGITUDES, 0), _HEIGHTS)
# Rise per metre towards Klaipėda, for each step of the line.
GRADIENTS: Values = np.gradient(_HEIGHTS, STEP_M)


def locate(position_m: Values) -> tuple[Values, Values, Values]:
    """Latitude, longitude and altitude."""
    latitude, longitude, altitude = (np.interp(position_m, _GRID_M, each) for each in _PLACES)
    return latitude, longitude, altitude


def gradient(position_m: Values) -> Values:
    return np.interp(position_m, _GRID_M, GRADIENTS)
