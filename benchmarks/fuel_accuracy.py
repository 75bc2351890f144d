"""Scores the fuel meter against known truth: python -m benchmarks.fuel_accuracy [--seed N] [--days N]."""

import argparse
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from benchmarks.fuel_damped import damped_series
from benchmarks.fuel_oracle import oracle_sizes
from benchmarks.fuel_plain import plain_series
from benchmarks.fuel_tanks import START_MS, Series, crude_series
from locowatch.fuel.meter import Meter, MeterSetup
from locowatch.fuel.meter.summary import summarise
from locowatch.model.batch import Batch, merge
from locowatch.model.profiles import ClassProfile, find_profile
from locowatch.model.times import DAY_MS, MINUTE_MS
from locowatch.simulator.faults import Fault
from locowatch.simulator.locomotive import Locomotive
from locowatch.simulator.tank import FuelEvent

CLASSES = ("tep70m", "2m62m", "cme3m")
_GENERATORS: dict[str, Callable[[int, int, float], Series]] = {
    "plain": plain_series,
    "crude": crude_series,
    "damped": damped_series,
}
# On denser rows the oracle is too slow, and has little to explain.
_ORACLE_STEP_S = 300
_OTHERS = (
    *("engine_speed_rpm", "fuel_temp_c", "latitude_deg", "longitude_deg", "generator_power_kw"),
    *("heating_current_a", "heating_voltage_v"),
)
_LEAST = ("fuel_level_l", "speed_kmh")
SIGNALS = {
    "counter": (*_LEAST, *_OTHERS, "fuel_rate_lph", "fuel_total_l"),
    "rate": (*_LEAST, *_OTHERS, "fuel_rate_lph"),
    "level, engine": (*_LEAST, *_OTHERS),
    "level, speed": _LEAST,
    "level alone": _LEAST[:1],
}


@dataclass
class Score:
    days: float = 0
    burn_errors: list[float] = field(default_factory=list)
    true: dict[str, int] = field(default_factory=lambda: defaultdict(int))
    found: dict[str, int] = field(default_factory=lambda: defaultdict(int))
    close_refuels: int = 0
    oracles: dict[bool, int] = field(default_factory=lambda: defaultdict(int))
    """The refuels that the oracle gets close, by whether it knows their times."""
    notes: list[str] = field(default_factory=list)
    false: int = 0

    def add(self, profile: ClassProfile, series: Series, samples: Batch, label: str) -> None:
        summary = summarise(MeterSetup(profile), [samples])
        self.days += (samples.end_ms - samples.start_ms) / DAY_MS
        self.burn_errors.append(summary.totals["burnt_ml"] / 1000 / series.burnt_l - 1)
        left = [event for event in summary.events if event.kind in ("refuel", "drain")]
        for true in series.events:
            start_ms, end_ms = true.start_ms - 15 * MINUTE_MS, true.end_ms + 15 * MINUTE_MS
            hits = [e for e in left if e.kind == true.kind and e.start_ms < end_ms and e.end_ms > start_ms]
            self.true[true.kind] += 1
            litres = (hits[0].volume_ml or 0) / 1000 if hits else 0
            close = _is_close(litres, true)
            self.close_refuels += close
            if hits:
                left.remove(hits[0])
                self.found[true.kind] += 1
            if not hits or (true.kind == "refuel" and not close):
                self.notes.append(f"{label}: {true} measured as {litres:.0f} l")
        self.false += len(left)
        self.notes += [f"{label}: false {event}" for event in left]

    def add_oracles(self, series: Series, samples: Batch) -> None:
        for timed in (False, True):
            self.oracles[timed] += sum(map(_is_close, oracle_sizes(series, samples, timed), series.events))

    def __str__(self) -> str:
        refuels = f"{self.found['refuel']} ({self.close_refuels}) of {self.true['refuel']}"
        drains = f"{self.found['drain']} of {self.true['drain']}"
        burns = " ".join(f"{100 * error:+z.2f}" for error in self.burn_errors)
        oracles = ", ".join(map(str, self.oracles.values()))
        return f"{burns} | {refuels} | {oracles} | {drains} | {self.false} in {self.days:.0f} days"


def _is_close(litres: float, true: FuelEvent) -> bool:
    return true.kind == "refuel" and abs(litres - true.litres) <= max(30, 0.03 * true.litres)


def thinning_error(series: Series, step_s: int) -> float:
    """How far the sum of a thinned rate strays, with no meter at all: its standard deviation over phases."""
    phases = series.samples.time_ms // 1000 % step_s
    sums = np.bincount(phases, series.samples.column("fuel_rate_lph"))
    return float(sums.std() / sums.mean())


def simulated(profile: ClassProfile, seed: int, days: int) -> Series:
    """With a drain of 2.5 to 5 % every other day or so, at a standstill. Every third takes two hours."""
    plain = Locomotive(profile, seed=seed, start_ms=START_MS)
    standing = np.concatenate([plain.run(86_400).column("speed_kmh") == 0 for _ in range(days)])
    stood = np.cumsum(standing)
    random, faults = np.random.default_rng(seed), [Fault("fuel_counter_reset", START_MS + days * DAY_MS // 2)]
    for number, day in enumerate(range(0, days - 1, 2)):
        seconds = 7200 if number % 3 == 2 else 600
        starts = np.arange(day * 86_400 + 3600, (day + 1) * 86_400)
        # The pump stop of ten minutes may come first, and a refuel there must not overlap.
        starts = starts[stood[starts + seconds + 600] - stood[starts - 1200] == seconds + 1800]
        if len(starts):
            size = random.uniform(0.025, 0.05) * (profile.tank_l or 0)
            faults.append(
                Fault("fuel_drain", START_MS + 1000 * int(random.choice(starts)), size=size, ramp_s=seconds)
            )
    unit = Locomotive(profile, seed=seed, start_ms=START_MS, slosh=0.2, faults=faults)
    runs = (unit.run_with_truth(86_400) for _ in range(days))
    pieces = [(only(run.samples, SIGNALS["counter"], 1), run.truth.column("burnt_l")[-1]) for run in runs]
    return Series(merge([piece for piece, _ in pieces]), pieces[-1][1], unit.fuel_events)


def only(batch: Batch, names: tuple[str, ...], step_s: int) -> Batch:
    rows = batch.time_ms // 1000 % step_s == 0
    columns = {name: batch.column(name)[rows] for name in names if name in batch.names}
    return Batch.from_columns(batch.time_ms[rows], columns)


def cases(source: str, seed: int, days: int, units: int) -> Iterator[tuple[ClassProfile, Series]]:
    for number in range(units):
        profile = find_profile(CLASSES[number % len(CLASSES)])
        if source == "simulator":
            yield profile, simulated(profile, seed + number, days)
        else:
            yield profile, _GENERATORS[source](seed + number, days, profile.tank_l or 0)


def speed() -> None:
    setup = MeterSetup(find_profile("tep70m"))
    unit = Locomotive(setup.profile, seed=1)
    day = unit.run(86_400)
    meter, began = Meter(setup), time.process_time()
    meter.feed(day)
    print(f"Backlog: {day.sample_count / (time.process_time() - began) / 1e6:.0f} million samples/s")
    state, pieces = meter.dump(), list(unit.run(20_000).pieces(20))
    began = time.process_time()
    for piece in pieces:
        meter = Meter(setup, state)
        meter.feed(piece)
        meter.hours()
        state = meter.dump()
    each_ms = (time.process_time() - began) / len(pieces) * 1000
    print(f"Live: {each_ms:.2f} ms for 20 rows with restore and dump; state of {len(state)} bytes")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--source", choices=("simulator", *_GENERATORS), default="simulator")
    parser.add_argument("--seed", type=int, default=5000)
    parser.add_argument("--days", type=int, default=30)
    parser.add_argument("--units", type=int, default=3)
    parser.add_argument("--steps", type=int, nargs="+", default=[10, 60, 300], help="seconds between rows")
    parser.add_argument("--signals", nargs="+", choices=SIGNALS, default=list(SIGNALS))
    parser.add_argument("--misses", action="store_true", help="list each miss and false event")
    parser.add_argument("--speed", action="store_true", help="measure speed instead")
    options = parser.parse_args()
    if options.speed:
        speed()
        return
    scores: dict[tuple[int, str], Score] = defaultdict(Score)
    for number, (profile, series) in enumerate(
        cases(options.source, options.seed, options.days, options.units)
    ):
        errors = (f"{thinning_error(series, step_s):.2%} at {step_s} s" for step_s in options.steps)
        print(f"{profile.id} burnt {series.burnt_l:.0f} l; thinning its rate errs by", ", ".join(errors))
        for step_s in options.steps:
            for variant in options.signals:
                samples = only(series.samples, SIGNALS[variant], step_s)
                scores[step_s, variant].add(profile, series, samples, f"{profile.id} {options.seed + number}")
                if step_s >= _ORACLE_STEP_S and "speed_kmh" in samples.names:
                    scores[step_s, variant].add_oracles(series, samples)
    print(
        "| Rows | Signals | Burn errors, % | Refuels (close) | Close by the oracles | Drains | False events |"
    )
    for (step_s, variant), score in scores.items():
        print(f"| {step_s} s | {variant} | {score} |", *score.notes[: 99 * options.misses], sep="\n    ")


if __name__ == "__main__":
    main()
