"""Scores early warning against fixed thresholds: python -m benchmarks.drift crude|simulated [--seed N]"""

import argparse
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import cycle, islice

import numpy as np

from benchmarks.drift_trips import Trip, crude, simulated
from locowatch.diagnostics.rulebook import load_rulebook
from locowatch.diagnostics.trends.cells import Cells
from locowatch.diagnostics.trends.daily import Bands, DailySums
from locowatch.diagnostics.trends.indicators import shipped_indicators
from locowatch.diagnostics.trends.judge import Decision, Judge, Track
from locowatch.model.batch import Batch
from locowatch.model.profiles import find_profile
from locowatch.model.times import DAY_MS, HOUR_MS, MINUTE_MS

CLASSES = ("tep70m", "tem-tmh", "tem-lth", "2m62m", "cme3m")
# The bare thresholds stand this far short of the limit: 5 °C, 40 kPa, and a factor of 3.
MARGINS = {"coolant": 5, "oil_pressure": 40, "insulation": np.log(3)}
BOOK, INDICATORS = load_rulebook(), shipped_indicators()


@dataclass
class Record:
    trip: Trip
    sums: dict[int, dict[str, Bands]] = field(default_factory=dict)
    running_hours: float = 0
    limit_ms: dict[str, int] = field(default_factory=dict)
    """When a reading first passed the limit, logged or not."""
    threshold_ms: dict[str, list[int]] = field(default_factory=lambda: {name: [] for name in INDICATORS})
    """Each day's first logged reading beyond the bare threshold."""


def record(trip: Trip, generator: Callable[[Trip], Iterator[Batch]]) -> Record:
    limits, found = BOOK.limits(trip.profile), Record(trip)
    sums = DailySums(INDICATORS, limits["running_min_rpm"], None)
    for batch in generator(trip):
        logged, step_ms = trip.logged(batch.time_ms), int(batch.time_ms[1] - batch.time_ms[0])
        if logged.any():
            sums.feed(Batch(batch.time_ms[logged], batch.names, batch.values[:, logged]))
        running = batch.column("engine_speed_rpm") >= limits["running_min_rpm"]
        found.running_hours += (running & logged).sum() * step_ms / HOUR_MS
        for name, indicator in INDICATORS.items():
            values = batch.column(indicator.signal)
            scores = indicator.sign * (np.log(np.maximum(values, 1)) if indicator.logarithmic else values)
            excess = scores - indicator.limit_scores(
                batch.column(indicator.duty.signal), limits, trip.profile
            )
            for moment in _first_minute(batch, running & (excess > 0), step_ms):
                found.limit_ms.setdefault(name, moment)
            found.threshold_ms[name] += _first_minute(
                batch, running & logged & (excess > -MARGINS[name]), step_ms
            )
        if trip.onset_day is not None and len(found.limit_ms) == len(INDICATORS):
            break
    found.sums = sums.changed
    return found


def _first_minute(batch: Batch, beyond: np.ndarray, step_ms: int) -> list[int]:
    return batch.time_ms[:: MINUTE_MS // step_ms][beyond.reshape(1440, -1).all(axis=1)][:1].tolist()


def decisions(found: Record, name: str) -> Iterator[Decision]:
    judge, track = Judge(INDICATORS[name], BOOK, found.trip.profile), Track()
    history = Cells.of(INDICATORS[name], {day: sums.get(name, {}) for day, sums in found.sums.items()})
    for day in history.days:
        decision = judge.decide(track, history, int(day))
        track = decision.track
        yield decision


def _raised(made: list[Decision]) -> list[int]:
    return [each.changed.raised_ms for each in made if each.changed and each.changed.end_ms is None]


def score_drifts(records: list[Record], name: str) -> str:
    leads, bare_leads, errors, covered, widths, repeats = [], [], [], [], [], 0
    for found in records:
        onset_ms, limit_ms = found.trip.start_ms + found.trip.onset_day * DAY_MS, found.limit_ms.get(name, 0)
        if limit_ms <= onset_ms:
            continue
        made = [each for each in decisions(found, name) if (each.outlook.day + 1) * DAY_MS < limit_ms]
        raised = [moment for moment in _raised(made) if moment > onset_ms]
        repeats += len(raised) > 1
        bare = [moment for moment in found.threshold_ms[name] if moment > onset_ms]
        for kept, moments in ((leads, raised), (bare_leads, bare)):
            kept.append(max(limit_ms - moments[0], 0) / DAY_MS if moments else 0)
        for outlook in (each.outlook for each in made if each.track.warning and each.outlook.picture):
            true = limit_ms / DAY_MS - outlook.day - 1
            likely, soonest, latest = (np.inf if days is None else days for days in outlook.left)
            errors.append(min(likely, 1000) - true)
            covered.append(soonest <= true <= latest)
            widths.append(min(latest, 180) - min(soonest, 180))
    cells = [name, len(leads)]
    for each in (np.array(leads), np.array(bare_leads)):
        cells += [f"{(each >= 3).sum()}", f"{np.median(each):.1f}"]
    if errors:
        cells += [f"{np.median(np.abs(errors)):.1f}", f"{np.median(errors):+.1f}"]
        cells += [f"{np.mean(covered):.0%} of {len(covered)}", f"{np.median(widths):.0f}", repeats]
    return "| " + " | ".join(map(str, cells)) + " |"


def report(records: list[Record]) -> None:
    drifting = [each for each in records if each.trip.onset_day is not None]
    print(
        "| Ramp, days | Indicator | Drifts | ≥ 3 days ahead | Median lead | Threshold: ≥ 3 days | Its lead",
        end="",
    )
    print(" | Median error | Bias | Interval held | Its width | Raised twice |")
    for ramp in sorted({each.trip.ramp_days for each in drifting}):
        for name in INDICATORS:
            print(f"| {ramp}", score_drifts([each for each in drifting if each.trip.ramp_days == ramp], name))
    healthy = [each for each in records if each.trip.onset_day is None]
    hours = sum(each.running_hours for each in healthy)
    print(f"False warnings in {hours:,.0f} healthy running hours (per 1,000):")
    for name in INDICATORS:
        ours = sum(len(_raised(list(decisions(each, name)))) for each in healthy)
        # Days in a row count once.
        bare = sum(int((np.diff([0, *each.threshold_ms[name]]) > 2 * DAY_MS).sum()) for each in healthy)
        print(f"  {name}: {ours} ({1000 * ours / hours:.3f}); threshold {bare} ({1000 * bare / hours:.3f})")


def trips(generator: str, seed: int) -> Iterator[Trip]:
    ramps, each, healthy, days = ((10, 20, 45), 20, 40, 80) if generator == "crude" else ((8, 16), 5, 5, 20)
    plans = [(10 + n * 7 % (21 if generator == "crude" else 5), ramp) for ramp in ramps for n in range(each)]
    profiles = islice(cycle(map(find_profile, CLASSES)), len(plans) + healthy)
    for n, profile in enumerate(profiles):
        if n < len(plans):
            onset, ramp = plans[n]
            yield Trip(profile, seed + n, onset + 2 * ramp, onset, ramp)
        else:
            yield Trip(profile, seed + n, days)


def main() -> None:
    generators = {"crude": crude, "simulated": simulated}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("generator", choices=generators)
    parser.add_argument(
        "--seed", type=int, default=70_000, help="the first; those below 1,000 were used for tuning"
    )
    arguments = parser.parse_args()
    report(
        [record(trip, generators[arguments.generator]) for trip in trips(arguments.generator, arguments.seed)]
    )
    print(f"{time.process_time():.0f} s of CPU")


if __name__ == "__main__":
    main()
