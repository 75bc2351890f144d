"""A position in words: by the nearest place of the config, or else in degrees."""

import math
from collections.abc import Sequence

import numpy as np

from locowatch.model.map_config import Place
from locowatch.web.formats import number
from locowatch.web.i18n import _

_KM_PER_DEGREE = 111.2
_AT_KM = 1
_NEAR_KM = 100


class Gazetteer:
    def __init__(self, places: Sequence[Place]) -> None:
        self._names = [place.name for place in places]
        self._latitudes = np.array([place.latitude_deg for place in places])
        self._longitudes = np.array([place.longitude_deg for place in places])

    def describe(self, latitude: float, longitude: float) -> str:
        return self._by_place(latitude, longitude) or _in_degrees(latitude, longitude)

    def _by_place(self, latitude: float, longitude: float) -> str | None:
        if not self._names:
            return None
        # Over 100 km the earth is flat enough.
        north = latitude - self._latitudes
        east = ((longitude - self._longitudes + 180) % 360 - 180) * math.cos(math.radians(latitude))
        distances_km = np.hypot(north, east) * _KM_PER_DEGREE
        nearest = int(distances_km.argmin())
        name, km = self._names[nearest], float(distances_km[nearest])
        if km > _NEAR_KM:
            return None
        if km < _AT_KM:
            return name
        points = (_("N"), _("NE"), _("E"), _("SE"), _("S"), _("SW"), _("W"), _("NW"))
        point = points[round(math.degrees(math.atan2(east[nearest], north[nearest])) / 45) % 8]
        return _("%(km)s km %(point)s of %(place)s") % {"km": number(km), "point": point, "place": name}


def _in_degrees(latitude: float, longitude: float) -> str:
    north, east = _("N") if latitude >= 0 else _("S"), _("E") if longitude >= 0 else _("W")
    return f"{abs(latitude):.3f}°\u202f{north} {abs(longitude):.3f}°\u202f{east}"
