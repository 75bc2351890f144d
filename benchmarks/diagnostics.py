"""Scores the shipped rules, and bare thresholds, on two sources of trips: python -m benchmarks.diagnostics"""

import argparse
import time
from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from itertools import product
from statistics import median

import numpy as np
import yaml

from benchmarks import diagnostics_crude as crude
from benchmarks.diagnostics_faults import SCENARIOS
from locowatch.diagnostics.diagnoser import Diagnoser
from locowatch.diagnostics.rulebook import load_rulebook, rulebook_from_texts
from locowatch.model.batch import SENSOR_SOURCE, Batch
from locowatch.model.profiles import builtin_profiles
from locowatch.simulator.faults import Fault
from locowatch.simulator.locomotive import Locomotive

# Rules are worked on with --tuning only.
TUNING_SEED, SCORING_SEED = 1000, 1_700_000
PROFILES = [each for each in builtin_profiles().values() if each.motors]
AMBIENTS = (-30, -10, 15, 35)
START_MS = 1_767_225_600_000
# A fault begins while the engine still warms up, or later in the shift, and is followed for so long.
ONSETS_S, FOLLOWED_S = (2400, 7200, 7200), 3 * 3600

# The same limits on single readings: no operating state, peers, delay or root cause.
_BARE = {
    "coolant_overheat": "coolant_temp_c > coolant_max_c",
    "aux_coolant_overheat": "aux_coolant_temp_c > aux_coolant_max_c",
    "coolant_pressure_low": "coolant_pressure_kpa < coolant_min_kpa",
    "oil_overheat": "oil_temp_c > oil_max_c",
    "oil_pressure_low": "oil_pressure_kpa < oil_min_idle_kpa",
    "engine_overspeed": "engine_speed_rpm > engine_max_rpm",
    "exhaust_overheat": "exhaust_temp_c > exhaust_max_c",
    "generator_overcurrent": "generator_current_a > generator_trip_a",
    "generator_overvoltage": "generator_voltage_v > generator_trip_v",
    "generator_overheat": "generator_winding_temp_c > generator_max_c",
    "rectifier_overheat": "rectifier_temp_c > rectifier_max_c",
    "motor_overheat": "motor_temp_c > motor_max_c",
    "bearing_overheat": "motor_bearing_temp_c > bearing_max_c",
    "brake_resistor_overheat": "brake_resistor_temp_c > brake_resistor_max_c",
    "insulation_low": "insulation_kohm < insulation_min_kohm",
    "motor_fan_stopped": "motor_fan_speed_rpm < fan_min_rpm",
    "battery_not_charging": "battery_voltage_v < charging_floor_v",
    "battery_flat": "battery_voltage_v < battery_flat_v",
    "aux_voltage_abnormal": "aux_deviation_pct > aux_tolerance_pct",
    "main_reservoir_low": "main_reservoir_kpa < reservoir_min_kpa",
    "sensor_implausible": "refused(reading)",
}


def bare_book(book):
    rules = {
        name: book.rules[name].model_dump(include={"code", "title", "component", "each"}) | {"when": when}
        for name, when in _BARE.items()
    }
    overlay = yaml.safe_dump({"rules": rules, "disable": [name for name in book.rules if name not in rules]})
    return rulebook_from_texts([*book.texts, overlay], book.catalogue)


@dataclass
class Score:
    """One book on one source of trips."""

    hours: float = 0
    running_hours: float = 0
    false: Counter = field(default_factory=Counter)
    trials: dict = field(default_factory=lambda: defaultdict(list))
    """By fault: whether it was observable, the delay in seconds or None, and the other alarms."""

    def healthy(self, batch, alarms):
        seconds = np.diff(batch.time_ms).clip(0, 10_000) / 1000
        self.hours += seconds.sum() / 3600
        self.running_hours += seconds[batch.column("engine_speed_rpm")[1:] > 300].sum() / 3600
        self.false.update(
            f"{each.name} {each.component}" for each in alarms if each.raised_ms >= batch.start_ms
        )

    def faulty(self, label, wanted, alarms, onset_ms, shown_ms):
        named = {f"{each.name} {each.component}": each for each in alarms[::-1] if each.raised_ms >= onset_ms}
        hit = named.pop(wanted, None)
        delay_s = max(0, hit.raised_ms - (shown_ms or onset_ms)) / 1000 if hit else None
        self.trials[label].append((shown_ms is not None, delay_s, sorted(named)))

    def summary(self):
        trials = [each for group in self.trials.values() for each in group]
        seen = [each for each in trials if each[0]]

        def share(group, test):
            return f"{sum(map(test, group))}/{len(group)} ({100 * sum(map(test, group)) / len(group):.1f} %)"

        return (
            f"named, of observable {share(seen, lambda each: each[1] is not None)}; "
            f"of all injected {share(trials, lambda each: each[1] is not None)}; "
            f"with no other alarm {share(seen, lambda each: each[1] is not None and not each[2])}; "
            f"{self.false.total()} false alarms in {self.hours:.0f} h ({self.running_hours:.0f} running), "
            f"{1000 * self.false.total() / self.hours:.1f} per 1,000 h"
        )


def logged(batch, every_s):
    """Without the control computer's codes, which would give some faults away."""
    batch = replace(batch, reports=tuple(each for each in batch.reports if each.source == SENSOR_SOURCE))
    kept = batch.time_ms % (1000 * every_s) == 0
    time_ms = batch.time_ms[kept]
    rows = time_ms.searchsorted([each.time_ms for each in batch.reports]).clip(0, len(time_ms) - 1)
    reports = (
        each._replace(time_ms=int(time_ms[row])) for each, row in zip(batch.reports, rows, strict=True)
    )
    return Batch(time_ms, batch.names, batch.values[:, kept], tuple(reports))


def first_stretch(mask, seconds):
    """The row at which the mask first begins to hold for so long."""
    counts = np.cumsum(np.append(0, mask))
    rows = np.flatnonzero(counts[seconds:] - counts[:-seconds] == seconds)
    return int(rows[0]) if len(rows) else None


def simulated_healthy(books, scores, seed, days):
    for index, (profile, ambient) in enumerate(product(PROFILES, AMBIENTS)):
        random = np.random.default_rng(seed + index)
        starts = START_MS + 1000 * random.integers(0, days * 86_400, 3 * days)
        gaps = [Fault("data_gap", int(at), int(at + 1000 * random.integers(20, 3600))) for at in starts]
        locomotive = Locomotive(profile, seed=seed + index, start_ms=START_MS, ambient_c=ambient, faults=gaps)
        diagnosers = [Diagnoser(book, profile) for book in books]
        for day in range(days):
            batch = logged(locomotive.run(86_400), 10 if (day + index) % 2 else 1)
            for diagnoser, score in zip(diagnosers, scores, strict=True):
                score.healthy(batch, diagnoser.feed(batch))


def simulated_faults(books, scores, seed):
    for index, (scenario, profile, every_s) in enumerate(product(SCENARIOS, PROFILES, (1, 10))):
        limits, onset_s = books[0].limits(profile), ONSETS_S[index % len(ONSETS_S)]
        onset_ms, trial_s = START_MS + 1000 * onset_s, onset_s + FOLLOWED_S
        if scenario.kind == "heating_failure" and not profile.heating_power_kw:
            continue
        if scenario.kind == "current_leakage" and not limits["current_mismatch_pct"]:
            continue
        size = scenario.size(profile, limits) if scenario.size else None
        samples, truth = Locomotive(
            profile,
            seed=seed + index,
            start_ms=START_MS,
            ambient_c=AMBIENTS[(index + index // 4) % 4],
            roster="parked" if scenario.kind == "flat_battery" else "shifts",
            faults=[Fault(scenario.kind, onset_ms, component=scenario.component, size=size)],
        ).run_with_truth(trial_s)
        row = first_stretch(scenario.shows(truth.rows(onset_s, trial_s).columns, limits), scenario.for_s)
        batch, label = logged(samples, every_s), f"{scenario.kind} {scenario.component}".strip()
        for book, score in zip(books, scores, strict=True):
            alarms = Diagnoser(book, profile).feed(batch)
            score.faulty(
                label, scenario.alarm, alarms, onset_ms, None if row is None else onset_ms + 1000 * row
            )


def crude_trips(books, scores, seed, rounds):
    onset_ms, end_ms = (1000 * each for each in crude.FAULT_S)
    plan = product([None] * rounds + list(crude.FAULTS), PROFILES, AMBIENTS)
    for index, (fault, profile, ambient) in enumerate(plan):
        batch, observable = crude.trip(profile, seed + index, ambient, fault)
        for book, score in zip(books, scores, strict=True):
            if fault:
                alarms = Diagnoser(book, profile).feed(batch.between(0, end_ms + 600_000))
                wanted = " ".join(crude.FAULTS[fault][2:])
                score.faulty(fault, wanted, alarms, onset_ms, onset_ms if observable else None)
            else:
                score.healthy(batch, Diagnoser(book, profile).feed(batch))


def report(title, rules, bare):
    print(f"\n{title}\n  rules: {rules.summary()}\n  bare:  {bare.summary()}")
    print(f"  false alarms of the rules: {dict(rules.false) or 'none'}\n")
    print(
        "| Fault | Injected | Observable | Named | Median delay, s | Longest, s "
        "| Bare: named | Delay, s | Other alarms |"
    )
    print("|---" * 9 + "|")
    for label, trials in rules.trials.items():
        delays, bare_delays = (
            [delay for seen, delay, _ in group if seen and delay is not None]
            for group in (trials, bare.trials[label])
        )
        others = Counter(name for each in trials for name in each[2])
        cells = (
            label,
            len(trials),
            sum(each[0] for each in trials),
            len(delays),
            *((f"{median(delays):.0f}", f"{max(delays):.0f}") if delays else ("", "")),
            len(bare_delays),
            f"{median(bare_delays):.0f}" if bare_delays else "",
            ", ".join(f"{name} × {count}" for name, count in others.items()),
        )
        print("| " + " | ".join(map(str, cells)) + " |")


def speed(book):
    profile = PROFILES[0]
    batch = Locomotive(profile, roster="busy").run(43_200)
    state, pieces = None, list(batch.rows(0, 20_000).pieces(20))
    begun = time.process_time()
    for piece in pieces:
        diagnoser = Diagnoser(book, profile, state)
        diagnoser.feed(piece)
        state = diagnoser.dump()
    live_s, begun = time.process_time() - begun, time.process_time()
    Diagnoser(book, profile).feed(batch)
    rate = batch.sample_count / (time.process_time() - begun)
    print(
        f"\n{len(batch.names)} signals: {1000 * live_s / len(pieces):.2f} ms for 20 rows and the state, ",
        end="",
    )
    print(f"{rate / 1e6:.0f} million samples/s on a backlog, a snapshot of {len(state)} bytes")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tuning", action="store_true", help="a shorter run, on seeds that are never scored")
    parser.add_argument("--only", choices=("simulator", "crude"))
    options = parser.parse_args()
    seed = TUNING_SEED if options.tuning else SCORING_SEED
    book = load_rulebook()
    books = (book, bare_book(book))
    if options.only != "crude":
        scores = (Score(), Score())
        simulated_healthy(books, scores, seed, days=2 if options.tuning else 5)
        simulated_faults(books, scores, seed + 100)
        report("Simulator", *scores)
    if options.only != "simulator":
        scores = (Score(), Score())
        crude_trips(books, scores, seed, rounds=12 if options.tuning else 25)
        report("Crude generator", *scores)
    speed(book)


if __name__ == "__main__":
    main()
