"""Scores the shipped rules, and bare thresholds, on two sources of trips: python -m benchmarks.diagnostics"""

import argparse
import time
from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from itertools import product
from statistics import median
from typing import NamedTuple

import numpy as np
import yaml

from benchmarks import diagnostics_crude as crude
from benchmarks.diagnostics_faults import SCENARIOS
from locowatch.diagnostics.diagnoser import Diagnoser
from locowatch.diagnostics.rulebook import load_rulebook, rulebook_from_texts
from locowatch.model.batch import SENSOR_SOURCE, Batch, merge
from locowatch.model.profiles import ClassProfile, builtin_profiles
from locowatch.simulator.faults import Fault
from locowatch.simulator.locomotive import Locomotive

# Never tune on this seed. After a change to the rules, score on one that has not been used.
SCORING_SEED = 3_900_000
PROFILES = [each for each in builtin_profiles().values() if each.motors]
AMBIENTS = (-30, -10, 15, 35)
START_MS = 1_767_225_600_000
# A fault begins while the engine still warms up, or later in the shift.
ONSETS_S = (2400, 7200, 7200)
# It is followed for so long after it first acts, and given so long to meet the duty in which it does.
FOLLOWED_S, AWAITED_S = 3 * 3600, 48 * 3600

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


class Trial(NamedTuple):
    label: str
    alarm: str
    profile: ClassProfile
    batch: Batch
    onset_ms: int
    acted_ms: int | None


class Outcome(NamedTuple):
    acted: bool
    delay_s: float | None
    """From when the fault first acted. None if it was not named."""
    since_onset_s: float | None
    others: list[str]


@dataclass
class Score:
    """One book on one source of trips."""

    hours: float = 0
    running_hours: float = 0
    false: Counter = field(default_factory=Counter)
    outcomes: dict[str, list[Outcome]] = field(default_factory=lambda: defaultdict(list))

    def healthy(self, batch, alarms):
        seconds = np.diff(batch.time_ms).clip(0, 10_000) / 1000
        self.hours += seconds.sum() / 3600
        self.running_hours += seconds[batch.column("engine_speed_rpm")[1:] > 300].sum() / 3600
        self.false.update(
            f"{each.name} {each.component}" for each in alarms if each.raised_ms >= batch.start_ms
        )

    def faulty(self, trial, alarms):
        named = {
            f"{each.name} {each.component}": each for each in alarms[::-1] if each.raised_ms >= trial.onset_ms
        }
        delay_s = since_onset_s = None
        if hit := named.pop(trial.alarm, None):
            delay_s = max(0, hit.raised_ms - (trial.acted_ms or trial.onset_ms)) / 1000
            since_onset_s = (hit.raised_ms - trial.onset_ms) / 1000
        outcome = Outcome(trial.acted_ms is not None, delay_s, since_onset_s, sorted(named))
        self.outcomes[trial.label].append(outcome)

    def summary(self):
        injected = [each for group in self.outcomes.values() for each in group]
        named = [each for each in injected if each.delay_s is not None]

        def share(count):
            return f"{count} ({100 * count / len(injected):.1f} %)"

        return (
            f"of {len(injected)} injected, named {share(len(named))}, "
            f"within 3 h of injection {share(sum(each.since_onset_s <= FOLLOWED_S for each in named))}, "
            f"with no other alarm {share(sum(not each.others for each in named))}, "
            f"missed and never acted {sum(not each.acted and each.delay_s is None for each in injected)}; "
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


def simulated_healthy(seed, days):
    """Each locomotive's class and its days."""
    for index, (profile, ambient) in enumerate(product(PROFILES, AMBIENTS)):
        random = np.random.default_rng(seed + index)
        starts = START_MS + 1000 * random.integers(0, days * 86_400, 3 * days)
        gaps = [Fault("data_gap", int(at), int(at + 1000 * random.integers(20, 3600))) for at in starts]
        locomotive = Locomotive(profile, seed=seed + index, start_ms=START_MS, ambient_c=ambient, faults=gaps)
        yield profile, [logged(locomotive.run(86_400), 10 if (day + index) % 2 else 1) for day in range(days)]


def simulated_faults(book, seed, rounds):
    for index, (_, scenario, profile, every_s) in enumerate(
        product(range(rounds), SCENARIOS, PROFILES, (1, 10))
    ):
        limits, onset_s = book.limits(profile), ONSETS_S[index % len(ONSETS_S)]
        onset_ms = START_MS + 1000 * onset_s
        if scenario.kind == "heating_failure" and not profile.heating_power_kw:
            continue
        if scenario.kind == "current_leakage" and not limits["current_mismatch_pct"]:
            continue
        size = scenario.size(profile, limits) if scenario.size else None
        locomotive = Locomotive(
            profile,
            seed=seed + index,
            start_ms=START_MS,
            ambient_c=AMBIENTS[(index + index // 4) % 4],
            roster="parked" if scenario.kind == "flat_battery" else "shifts",
            faults=[Fault(scenario.kind, onset_ms, component=scenario.component, size=size)],
        )
        pieces, truths, row = [locomotive.run(onset_s)], [], None
        while row is None and len(truths) * FOLLOWED_S < AWAITED_S:
            samples, truth = locomotive.run_with_truth(FOLLOWED_S)
            pieces.append(samples)
            truths.append(truth)
            row = first_stretch(scenario.acts(merge(truths).columns, limits), scenario.for_s)
        if row is not None:
            pieces.append(locomotive.run(max(0, row - (len(truths) - 1) * FOLLOWED_S)))
        yield Trial(
            f"{scenario.kind} {scenario.component}".strip(),
            scenario.alarm,
            profile,
            logged(merge(pieces), every_s),
            onset_ms,
            None if row is None else onset_ms + 1000 * row,
        )


def crude_healthy(seed, rounds):
    for index, (_, profile, ambient) in enumerate(product(range(rounds), PROFILES, AMBIENTS)):
        yield profile, [crude.trip(profile, seed + index, ambient)[0]]


def crude_faults(seed, rounds):
    onset_ms, end_ms = (1000 * each for each in crude.FAULT_S)
    for index, (_, fault, profile, ambient) in enumerate(
        product(range(rounds), crude.FAULTS, PROFILES, AMBIENTS)
    ):
        batch, acted = crude.trip(profile, seed + index, ambient, fault)
        if acted:
            batch = batch.between(0, end_ms + 600_000)
        else:
            batch, acted = crude.trip(profile, seed + index, ambient, fault, stays=True)
        alarm = " ".join(crude.FAULTS[fault][2:])
        yield Trial(fault, alarm, profile, batch, onset_ms, onset_ms if acted else None)


def score(books, healthy, trials):
    scores = {book: Score() for book in books}
    for profile, batches in healthy:
        for book in books:
            diagnoser = Diagnoser(book, profile)
            for batch in batches:
                scores[book].healthy(batch, diagnoser.feed(batch))
    for trial in trials:
        for book in books:
            scores[book].faulty(trial, Diagnoser(book, trial.profile).feed(trial.batch))
    return scores.values()


def report(title, rules, bare):
    print(f"\n{title}\n  rules: {rules.summary()}\n  bare:  {bare.summary()}")
    print(f"  false alarms of the rules: {dict(rules.false) or 'none'}\n")
    print(
        "| Fault | Injected | Named | Median delay, s | Longest, s | Longest from injection, min "
        "| Bare: named | Bare: delay, s | Other alarms |"
    )
    print("|---" * 9 + "|")
    for label, outcomes in rules.outcomes.items():
        named = [each for each in outcomes if each.delay_s is not None]
        delays = [each.delay_s for each in named]
        bare_delays = [each.delay_s for each in bare.outcomes[label] if each.delay_s is not None]
        others = Counter(name for each in outcomes for name in each.others)
        waits = (median(delays), max(delays), max(each.since_onset_s for each in named) / 60) if named else ()
        cells = (
            label,
            len(outcomes),
            len(named),
            *([f"{each:.0f}" for each in waits] or [""] * 3),
            len(bare_delays),
            f"{median(bare_delays):.0f}" if bare_delays else "",
            ", ".join(f"{name} × {count}" for name, count in others.items()),
        )
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)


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
    parser.add_argument("--seed", type=int, default=SCORING_SEED, help="give another one while tuning")
    parser.add_argument("--rounds", type=int, default=2, help="of two or three minutes of CPU each")
    parser.add_argument("--only", choices=("simulator", "crude"))
    options = parser.parse_args()
    seed, fault_seed, rounds = options.seed, options.seed + 50_000, options.rounds
    book = load_rulebook()
    books = (book, bare_book(book))
    if options.only != "crude":
        trips = simulated_healthy(seed, days=4 * rounds), simulated_faults(book, fault_seed, rounds)
        report("Simulator", *score(books, *trips))
    if options.only != "simulator":
        trips = crude_healthy(seed, 25 * rounds), crude_faults(fault_seed, rounds)
        report("Crude generator", *score(books, *trips))
    speed(book)


if __name__ == "__main__":
    main()
