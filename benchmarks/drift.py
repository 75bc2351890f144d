"""Scores early warning against fixed thresholds: python -m benchmarks.drift crude|simulated"""

import argparse
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import cycle

import numpy as np

from benchmarks.drift_trips import Trip, crude, simulated
from locowatch.diagnostics.rulebook import load_rulebook
from locowatch.diagnostics.trends.daily import BLOCK_MIN, Bands, DailySums
from locowatch.diagnostics.trends.indicators import shipped_indicators
from locowatch.diagnostics.trends.judge import Decision, judge_days
from locowatch.model.batch import Batch
from locowatch.model.profiles import find_profile
from locowatch.model.times import DAY_MS, HOUR_MS, MINUTE_MS

CLASSES = ("tep70m", "tem-tmh", "tem-lth", "2m62m", "cme3m")
# The bare thresholds stand this far short of the limit: 5 °C, 40 kPa, and a factor of 3.
MARGINS = {"coolant": 5, "oil_pressure": 40, "insulation": np.log(3)}
WITH_FAN = ("coolant", "radiator_fan")
NOTICE_DAYS = 3
# Three times the noise of one coolant reading from the crude generator.
VISIBLE_C = 1.5
BOOK, INDICATORS = load_rulebook(), shipped_indicators()

# The indicators that are given their signals. The first one's limit is to be foreseen.
Watch = tuple[str, ...]


@dataclass
class Record:
    trip: Trip
    sums: dict[int, dict[str, Bands]] = field(default_factory=dict)
    running_hours: float = 0
    limit_ms: dict[str, int] = field(default_factory=dict)
    """When a reading first passed the limit, logged or not."""
    threshold_ms: dict[str, list[int]] = field(default_factory=lambda: {name: [] for name in MARGINS})
    """Each day's first logged reading beyond the bare threshold."""

    def lead(self, name: str, moments: list[int]) -> float:
        """The days from the first of these moments in the drift to the limit."""
        timely = [moment for moment in moments if self.trip.onset_ms < moment < self.limit_ms[name]]
        return (self.limit_ms[name] - timely[0]) / DAY_MS if timely else 0


def record(trip: Trip, generator: Callable[[Trip], Iterator[Batch]]) -> Record:
    limits, found = BOOK.limits(trip.profile), Record(trip)
    sums = DailySums(INDICATORS, limits["running_min_rpm"], None)
    for batch in generator(trip):
        logged, step_ms = trip.logged(batch.time_ms), int(batch.time_ms[1] - batch.time_ms[0])
        if logged.any():
            sums.feed(Batch(batch.time_ms[logged], batch.names, batch.values[:, logged]))
        running = batch.column("engine_speed_rpm") >= limits["running_min_rpm"]
        found.running_hours += (running & logged).sum() * step_ms / HOUR_MS
        for name, margin in MARGINS.items():
            indicator = INDICATORS[name]
            values, duty = batch.column(indicator.signal), batch.column(indicator.duty.signal)
            scores = np.log(np.maximum(values, indicator.floor)) if indicator.logarithmic else values
            excess = indicator.sign * scores - indicator.limit_scores(duty, limits, trip.profile)
            for moment in _first_minute(batch, running & (excess > 0), step_ms):
                found.limit_ms.setdefault(name, moment)
            found.threshold_ms[name] += _first_minute(batch, running & logged & (excess > -margin), step_ms)
        if trip.onset_day is not None and len(found.limit_ms) == len(MARGINS):
            break
    found.sums = sums.changed
    return found


def _first_minute(batch: Batch, beyond: np.ndarray, step_ms: int) -> list[int]:
    return batch.time_ms[:: MINUTE_MS // step_ms][beyond.reshape(1440, -1).all(axis=1)][:1].tolist()


def decisions(found: Record, watch: Watch) -> list[tuple[str, Decision]]:
    """Of a drifting trip, only those made before the limit."""
    stop_ms = np.inf if found.trip.onset_day is None else found.limit_ms[watch[0]]
    days = [day for day in sorted(found.sums) if (day + 1) * DAY_MS < stop_ms]
    indicators = {name: INDICATORS[name] for name in watch}
    judged = judge_days(indicators, BOOK, found.trip.profile, found.sums, days, {})
    return [made for day in judged for made in day.decisions.items()]


def raised(made: list[tuple[str, Decision]]) -> list[int]:
    return [each.changed.raised_ms for _, each in made if each.changed and each.changed.end_ms is None]


def drifting(records: list[Record], name: str) -> list[Record]:
    trips = [each for each in records if each.trip.onset_day is not None]
    return [each for each in trips if each.limit_ms.get(name, 0) > each.trip.onset_ms]


def score_drifts(records: list[Record], watch: Watch) -> list:
    name, leads, bare_leads, errors, covered, widths, repeats = watch[0], [], [], [], [], [], 0
    for found in drifting(records, name):
        made = decisions(found, watch)
        repeats += len(raised(made)) > 1
        leads.append(found.lead(name, raised(made)))
        bare_leads.append(found.lead(name, found.threshold_ms[name]))
        for outlook in (each.outlook for _, each in made if each.track.warning and each.outlook.picture):
            true = found.limit_ms[name] / DAY_MS - outlook.day - 1
            likely, soonest, latest = (np.inf if days is None else days for days in outlook.left)
            errors.append(min(likely, 1000) - true)
            covered.append(soonest <= true <= latest)
            widths.append(min(latest, 180) - min(soonest, 180))
    row = [" + ".join(watch), len(leads)]
    for each in (np.array(leads), np.array(bare_leads)):
        row += [(each >= NOTICE_DAYS).sum(), f"{np.median(each):.1f}"]
    # The fan's estimate is of another limit.
    if not errors or watch == WITH_FAN:
        return [*row, "", "", "", "", repeats]
    row += [f"{np.median(np.abs(errors)):.1f}", f"{np.median(errors):+.1f}"]
    return [*row, f"{np.mean(covered):.0%} of {len(covered)}", f"{np.median(widths):.0f}", repeats]


def report(records: list[Record], watches: list[Watch]) -> None:
    print(
        "| Ramp, days | Indicator | Drifts | ≥ 3 days ahead | Median lead | Threshold: ≥ 3 days | Its lead"
        " | Median error | Bias | Interval held | Its width | Raised twice |"
    )
    for ramp in sorted({each.trip.ramp_days for each in records if each.trip.onset_day is not None}):
        alike = [each for each in records if each.trip.ramp_days == ramp]
        for watch in watches:
            print("|", " | ".join(map(str, [ramp, *score_drifts(alike, watch)])), "|")
    healthy = [each for each in records if each.trip.onset_day is None]
    hours = sum(each.running_hours for each in healthy)
    print(f"False warnings in {hours:,.0f} healthy running hours:")
    for watch in watches:
        ours = sum(len(raised(decisions(each, watch))) for each in healthy)
        # Days in a row count once.
        bare = sum((np.diff([0, *each.threshold_ms[watch[0]]]) > 2 * DAY_MS).sum() for each in healthy)
        print(f"  {' + '.join(watch)}: {ours}; threshold {bare}")


def report_twins(records: list[Record]) -> None:
    """What the coolant gives away in time, against the same crude trip with a sound radiator."""
    tally: dict[str, list[bool]] = {"no day": [], "one day": [], "more days": []}
    for found in drifting(records, "coolant"):
        trip, days = found.trip, 0
        for clogged, sound in zip(crude(trip), crude(replace(trip, ramp_days=np.inf)), strict=True):
            if clogged.time_ms[0] + (1 + NOTICE_DAYS) * DAY_MS > found.limit_ms["coolant"]:
                break
            excess = clogged.column("coolant_temp_c") - sound.column("coolant_temp_c")
            days += (excess * trip.logged(sound.time_ms)).reshape(-1, BLOCK_MIN).mean(
                axis=1
            ).max() > VISIBLE_C
        lead = found.lead("coolant", raised(decisions(found, ("coolant",))))
        list(tally.values())[min(days, 2)].append(lead >= NOTICE_DAYS)
    print(f"Radiators whose coolant is {VISIBLE_C} °C above their sound twin's in time, and those caught:")
    for seen, caught in tally.items():
        print(f"  on {seen}: {len(caught)}, {sum(caught)}")


def trips(generator: str, seed: int) -> Iterator[Trip]:
    crude_plan, simulated_plan = ((10, 20, 45), 20, 21, 40, 80), ((8, 16), 10, 5, 10, 25)
    ramps, each, onsets, healthy, days = crude_plan if generator == "crude" else simulated_plan
    drifts = [(10 + n * 7 % onsets, ramp) for ramp in ramps for n in range(each)]
    plans = [(onset + 2 * ramp, onset, ramp) for onset, ramp in drifts] + [(days,)] * healthy
    for n, (plan, name) in enumerate(zip(plans, cycle(CLASSES))):
        yield Trip(find_profile(name), seed + n, *plan)


def main() -> None:
    generators = {"crude": crude, "simulated": simulated}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("generator", choices=generators)
    parser.add_argument("--seed", type=int, default=100_000, help="the first; lower ones served for tuning")
    parser.add_argument("--hours", type=float, default=24, help="log only so many hours of each day")
    parser.add_argument("--no-past", action="store_true", help="log nothing before a drift begins")
    arguments = parser.parse_args()
    records = [
        record(
            replace(trip, logged_hours=arguments.hours, past=not arguments.no_past),
            generators[arguments.generator],
        )
        for trip in trips(arguments.generator, arguments.seed)
    ]
    watches = [(name,) for name in MARGINS]
    if arguments.generator == "crude":
        report(records, [*watches, WITH_FAN])
        report_twins(records)
    else:
        report(records, watches)
    print(f"{time.process_time():.0f} s of CPU")


if __name__ == "__main__":
    main()
