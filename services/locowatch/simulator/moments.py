"""A locomotive second by second, as its devices would tell it, and the pace at which they do."""

import threading
import time
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from locowatch.model.batch import CONTROL_SOURCE, ActiveCode
from locowatch.model.validation import SENSOR_ERROR
from locowatch.simulator.faults import ENGINE_SOURCE
from locowatch.simulator.locomotive import Locomotive

# Moments leave this far into each period, well clear of the edges of an agent's sampling period.
_PHASE = 0.25


class Moment(NamedTuple):
    time_ms: int
    values: Mapping[str, float]
    control_codes: tuple[str, ...] = ()
    engine_codes: tuple[ActiveCode, ...] = ()


def moments(locomotive: Locomotive, seconds: int) -> Iterator[Moment]:
    """Runs the locomotive on."""
    batch = locomotive.run(seconds)
    implausible = [fault for fault in locomotive.faults if fault.kind == "sensor_implausible"]
    for time_ms, row in zip(batch.time_ms.tolist(), batch.values.T, strict=True):
        values = {
            name: value for name, value in zip(batch.names, row.tolist(), strict=True) if value == value
        }
        for fault in implausible:
            if fault.is_active(time_ms):
                # Validation has taken the reading out; on the wire it is the device's error value.
                values.setdefault(fault.component, SENSOR_ERROR)
        codes = locomotive.active_codes(time_ms)
        yield Moment(
            time_ms, values, tuple(each.code for each in codes[CONTROL_SOURCE]), codes[ENGINE_SOURCE]
        )


def await_next_moment(stop: threading.Event, period_s: float) -> bool:
    """False once `stop` is set."""
    return not stop.wait(period_s - (time.time() - _PHASE * period_s) % period_s)
