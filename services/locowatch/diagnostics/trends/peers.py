"""Compares a unit with the others of its class, at the duty and conditions that they share."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from locowatch.diagnostics.trends.cells import Cells
from locowatch.diagnostics.trends.daily import PEAK_BAND
from locowatch.diagnostics.trends.indicators import Indicator

MIN_PEERS = 2
_DAYS = 5

# For each band of duty, lightest first: [score, duty, each condition…].
Signature = list[list[float]]


class Standing(NamedTuple):
    peers: int
    difference: float
    """Its reading less its peers' median; in per cent for a logarithmic indicator."""
    worse: bool
    """By as much as would be a notable drift."""


def signature_of(cells: Cells) -> Signature:
    recent = (cells.day >= cells.days[-_DAYS:][0]) & (cells.band != PEAK_BAND)
    terms = np.column_stack([cells.score, cells.influences])
    bands = [recent & (cells.band == band) for band in np.unique(cells.band[recent])]
    return [(cells.blocks[rows] @ terms[rows] / cells.blocks[rows].sum()).round(3).tolist() for rows in bands]


def standing(indicator: Indicator, own: Signature, others: Iterable[Signature]) -> Standing | None:
    """None where too few have worked as it has."""
    gaps = [gap for other in others if (gap := _gap(indicator, own, other)) is not None]
    if len(gaps) < MIN_PEERS:
        return None
    gap = float(np.median(gaps))
    difference = 100 * (indicator.reading(gap) - 1) if indicator.logarithmic else indicator.reading(gap)
    return Standing(len(gaps), round(difference, 1), gap >= indicator.notable)


def _gap(indicator: Indicator, own: Signature, other: Signature) -> float | None:
    """At the heaviest duty that both have done in like conditions."""
    theirs = np.array(other).T
    if len(theirs) != len(indicator.signals):
        return None
    slack = indicator.duty.step / 10
    for score, duty, *conditions in reversed(own):
        their_score, their_duty, *their_conditions = (np.interp(duty, theirs[1], row) for row in theirs)
        pairs = zip(indicator.conditions, conditions, their_conditions, strict=False)
        if abs(duty - their_duty) <= slack and all(abs(a - b) <= each.span / 2 for each, a, b in pairs):
            return float(score - their_score)
    return None
