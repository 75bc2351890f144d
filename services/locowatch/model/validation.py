"""Raw readings to validated ones: in range, rounded to their resolution, and otherwise absent and counted."""

from collections import Counter
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from locowatch.model.batch import SENSOR_SOURCE, ActiveCode, Batch, CodeReport, Values
from locowatch.model.fixedpoint import MAX_DECIMALS
from locowatch.model.signals import Catalogue

# What a decoder puts in a raw batch where the device itself says that its sensor has failed.
SENSOR_ERROR = float("inf")

_SCALE = 10**MAX_DECIMALS


def validate(raw: Batch, catalogue: Catalogue) -> Batch:
    """Call once, where readings enter. Refused readings are also reported under `SENSOR_SOURCE`."""
    if not len(raw):
        return raw
    low, high, step = _bounds(catalogue, raw.names)
    with np.errstate(over="ignore"):
        # Whole millionths divided once give the double nearest to the decimal; adding 0 clears a -0.
        rounded = np.rint(raw.values * _SCALE / step) * step / _SCALE + 0.0
    refused = (rounded < low) | (rounded > high)
    reports = sorted((*raw.reports, *_sensor_reports(raw, refused)), key=lambda report: report.time_ms)
    return Batch(
        raw.time_ms, raw.names, np.where(refused, np.nan, rounded), tuple(reports), _count(raw, refused)
    )


def drop_out_of_range(batch: Batch, catalogue: Catalogue) -> Batch:
    """The depot's check on what an agent says it has validated."""
    low, high, _ = _bounds(catalogue, batch.names)
    refused = (batch.values < low) | (batch.values > high)
    if not refused.any():
        return batch
    values = np.where(refused, np.nan, batch.values)
    return Batch(batch.time_ms, batch.names, values, batch.reports, _count(batch, refused))


@lru_cache(maxsize=256)
def _bounds(catalogue: Catalogue, names: tuple[str, ...]) -> tuple[Values, Values, Values]:
    signals = [catalogue.describe(name) for name in names]
    table = np.array([(each.min, each.max, round(each.resolution * _SCALE)) for each in signals], dtype=float)
    low, high, step = table.reshape(-1, 3).T[:, :, np.newaxis]
    return low, high, step


def _count(raw: Batch, refused: NDArray[np.bool_]) -> dict[str, int]:
    counts = Counter(raw.rejected)
    for row in np.flatnonzero(refused.any(axis=1)):
        errors = int(np.count_nonzero(raw.values[row] == SENSOR_ERROR))
        counts[f"{raw.names[row]}: sensor error"] += errors
        counts[f"{raw.names[row]}: out of range"] += int(np.count_nonzero(refused[row])) - errors
    return dict(+counts)


def _sensor_reports(raw: Batch, refused: NDArray[np.bool_]) -> list[CodeReport]:
    changes = np.flatnonzero((refused[:, 1:] != refused[:, :-1]).any(axis=0)) + 1
    return [
        CodeReport(
            int(raw.time_ms[column]),
            SENSOR_SOURCE,
            tuple(
                ActiveCode(raw.names[row], note=_describe(raw.values[row, column]))
                for row in np.flatnonzero(refused[:, column])
            ),
        )
        for column in (0, *changes)
    ]


def _describe(reading: float) -> str:
    return "sensor error" if reading == SENSOR_ERROR else f"{reading:g}"
