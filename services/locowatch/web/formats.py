"""Numbers, times and names as the console writes them: the templates' filters."""

import re
from collections.abc import Callable
from datetime import tzinfo

from locowatch.model.signals import Signal
from locowatch.model.times import DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS, format_iso, to_datetime
from locowatch.web.i18n import _

# Where a sensor's resolution is finer than anyone reads.
_DECIMALS_BY_UNIT = {"rpm": 0, "l": 0, "%": 0, "km/h": 0, "m": 0, "h": 1, "l/h": 1, "V": 1, "°": 5}


def number(value: float, decimals: int = 0) -> str:
    """Thousands are set off by a narrow space, which reads the same in every language."""
    return f"{value:z,.{decimals}f}".replace(",", "\u202f").replace("-", "−")


def decimals_of(signal: Signal) -> int:
    given = len(f"{signal.resolution:f}".rstrip("0").partition(".")[2])
    return min(given, _DECIMALS_BY_UNIT.get(signal.unit, 3))


def label(signal: Signal) -> str:
    return _(signal.label)


def reading(value: float, signal: Signal) -> str:
    return number(value, decimals_of(signal))


def duration(span_ms: int) -> str:
    if span_ms < MINUTE_MS:
        return _("%d s") % (max(0, span_ms) // SECOND_MS)
    if span_ms < HOUR_MS:
        return _("%d min") % (span_ms // MINUTE_MS)
    if span_ms < 2 * DAY_MS:
        hours, minutes = divmod(span_ms // MINUTE_MS, 60)
        return _("%(hours)d h %(minutes)d min") % {"hours": hours, "minutes": minutes}
    if span_ms < 730 * DAY_MS:
        return _("%d days") % (span_ms // DAY_MS)
    return _("%d years") % (span_ms // DAY_MS // 365.25)


def days_away(time_ms: int, now_ms: int, zone: tzinfo) -> str:
    """By the calendar, so that it agrees with the date beside it."""
    days = (to_datetime(time_ms, zone).date() - to_datetime(now_ms, zone).date()).days
    if abs(days) <= 1:
        return (_("yesterday"), _("today"), _("tomorrow"))[days + 1]
    span = _("%d days") % abs(days) if abs(days) < 730 else _("%s years") % number(abs(days) / 365.25, 1)
    return (_("in %(span)s") if days > 0 else _("%(span)s ago")) % {"span": span}


def size(count: int) -> str:
    if count < 1_000_000:
        return _("%s kB") % number(-(-count // 1000))
    return _("%s MB") % number(count / 1_000_000, 1)


def local_time(time_ms: int, zone: tzinfo, pattern: str = "%Y-%m-%d %H:%M:%S") -> str:
    return to_datetime(time_ms, zone).strftime(pattern)


def component(name: str) -> str:
    """`motor4` is "Motor 4"."""
    words = re.sub(r"(?<=[a-z])(?=\d+$)", " ", name).replace("_", " ")
    kind, member = re.findall(r"(?s)^(.*?)((?: \d+)?)$", words[:1].upper() + words[1:])[0]
    return f"{kind and _(kind)}{member}"


FILTERS: dict[str, Callable[..., str]] = {
    "number": number,
    "label": label,
    "reading": reading,
    "duration": duration,
    "days_away": days_away,
    "size": size,
    "local_time": local_time,
    "iso": format_iso,
    "component": component,
}
