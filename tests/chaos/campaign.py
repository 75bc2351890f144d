"""Plans the faults, runs a disturbed fleet beside an undisturbed one, and compares them."""

import time
from collections import Counter, deque
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import nullcontext
from dataclasses import dataclass, field
from functools import partial
from random import Random
from typing import NamedTuple

from tests.chaos import outcome as outcomes
from tests.chaos.faults import ANY, KINDS, POWER, SPOOL
from tests.chaos.fleet import Abandoned, Depot, Unit, abandoned
from tests.chaos.scenario import ROWS, make_trips

# Each unit's class, and the faults that it may get beyond those that lose nothing.
UNITS = {
    "exact-1": ("tep70m", ANY),
    "exact-2": ("2m62m", ANY),
    "power": ("tep70m", POWER),
    "spool": ("tep70m", SPOOL),
}
SETUPS = {"mosquitto-influxdb": True, "embedded": False}
# What a fault needs of a trip on average, in batches, and the least that it is given.
_BATCHES_A_FAULT, _FEWEST_BATCHES = 5.5, 3
_LONGEST_BATCH_S = 40
_RECORD_A_BATCH_IN_S = 0.06


class Run(NamedTuple):
    units: list
    outcomes: dict
    hits: Counter


@dataclass
class Report:
    hits: dict = field(default_factory=dict)
    """For each setup, how many faults of each kind hit."""
    totals: Counter = field(default_factory=Counter)
    problems: list = field(default_factory=list)
    real_disks: bool = False


def plan(count, external, random, kinds=KINDS):
    """Each unit's faults, in order. Every kind comes once before any comes twice."""
    kinds = [kind for kind in kinds if external or not kind.external]
    drawn = random.choices(kinds, [kind.weight for kind in kinds], k=max(0, count - len(kinds)))
    plans = {unit: [] for unit in UNITS}
    for kind in sorted([*kinds[:count], *drawn], key=lambda kind: kind.units == ANY):
        able = [unit for unit, (_, role) in UNITS.items() if kind.units in (ANY, role)]
        plans[min(able, key=lambda unit: sum(map(_cost, plans[unit])))].append(kind)
    for faults in plans.values():
        random.shuffle(faults)
    return plans


def _cost(kind):
    """Roughly, in time and in rows."""
    return 2 if kind.units == SPOOL or "disk" in kind.name else 1


def run_campaign(folder, faults, seed, *, setups=tuple(SETUPS), kinds=KINDS, trust_broker=False, log=None):
    abandoned.clear()
    trips = make_trips({unit: unit_class for unit, (unit_class, _) in UNITS.items()}, seed)
    runs = [partial(_run, folder / "undisturbed", trips, False, {unit: [] for unit in UNITS}, seed)]
    for number, setup in enumerate(setups):
        share = len(range(number, faults, len(setups)))
        plans = plan(share, SETUPS[setup], Random(f"{seed} {setup}"), kinds)
        runs.append(partial(_run, folder / setup, trips, SETUPS[setup], plans, seed, trust_broker, log))
    oracle, *disturbed = _together(runs)

    report = Report(real_disks=all(unit.disk.real for run in disturbed for unit in run.units))
    for unit in oracle.units:
        report.problems += [
            f"undisturbed, {unit.trip.unit}: {each}" for each in _oracle_problems(unit, oracle)
        ]
    for setup, run in zip(setups, disturbed, strict=True):
        report.hits[setup] = run.hits
        for unit in run.units:
            name = unit.trip.unit
            found = _problems(unit, run.outcomes[name], oracle.outcomes[name])
            report.problems += [f"{setup}, {name}: {each}" for each in found]
            _add_up(report.totals, unit, run.outcomes[name])
    return report


def _together(functions):
    with ThreadPoolExecutor(len(functions)) as pool:
        futures = [pool.submit(function) for function in functions]
        try:
            wait(futures, return_when=FIRST_EXCEPTION)
        finally:
            if not all(future.done() and not future.exception() for future in futures):
                abandoned.set()
    for future in sorted(futures, key=lambda each: isinstance(each.exception(), Abandoned)):
        future.result()
    return [future.result() for future in futures]


def _run(folder, trips, external, plans, seed, trust_broker=False, log=None):
    most = max(1, *(sum(map(_cost, faults)) for faults in plans.values()))
    batch_s = max(1, min(int(ROWS / most / _BATCHES_A_FAULT), _LONGEST_BATCH_S))
    with Depot(folder, trips, external) as depot:
        depot.open()
        units = [Unit(depot, trip, batch_s, _RECORD_A_BATCH_IN_S / batch_s, trust_broker) for trip in trips]
        hits = _together([partial(_disturb, unit, plans[unit.trip.unit], seed, log) for unit in units])
        depot.server.wait_for(lambda: time.sleep(0.3) or outcomes.is_settled(depot), "the depot to settle")
        depot.server.stop()
        found = {trip.unit: outcomes.read_outcome(depot, trip.unit) for trip in trips}
    return Run(units, found, sum(hits, Counter()))


def _disturb(unit, faults, seed, log):
    """A fault that finds nothing to hit is tried again later."""
    name = f"{unit.depot.folder.name} {unit.trip.unit}"
    waiting, hits = deque(faults), Counter()
    unit.agent.start()
    while waiting:
        kind = waiting.popleft()
        fair_share = unit.rows_left // (sum(map(_cost, waiting)) + 3) - unit.batch_rows
        random = Random(f"{seed} {name} {len(waiting)}")
        with unit.depot.turn if kind.of_depot else nullcontext():
            unit.get_data_flowing()
            row = unit.panel.allowed
            hit = kind.inject(unit, random, max(fair_share, _FEWEST_BATCHES * unit.batch_rows))
        if hit:
            hits[kind.name] += 1
        else:
            waiting.append(kind)
        if log:
            log(f"{name}, row {row}: {kind.name}{'' if hit else ' (missed)'}")
    unit.finish()
    return hits


def _oracle_problems(unit, oracle):
    outcome = oracle.outcomes[unit.trip.unit]
    yield from outcomes.sample_problems(unit, outcome)
    yield from outcomes.notice_problems(outcome, outcome.posted)
    if not outcome.delivered or "refuel" not in {event.kind for event in outcome.findings.fuel_events}:
        yield "the trip has no notice or no refuel to compare"


def _problems(unit, outcome, undisturbed):
    yield from outcomes.sample_problems(unit, outcome)
    if unit.at_risk or unit.power_cuts:
        folder = unit.depot.folder / f"{unit.trip.unit}-in-one-piece"
        findings, notices = outcomes.findings_in_one_piece(folder, unit.trip, outcome), outcome.posted
    else:
        findings, notices = undisturbed.findings, undisturbed.delivered
    yield from outcomes.finding_problems(outcome.findings, findings)
    yield from outcomes.notice_problems(outcome, notices)


def _add_up(totals, unit, outcome):
    cut_off = set().union(*unit.power_cuts)
    totals.update(
        {
            "samples stored": outcome.samples.sample_count,
            "alarm spells": len(outcome.findings.alarms),
            "notices delivered": len(outcome.delivered),
            "litres burnt": sum(hour.burnt_ml for hour in outcome.findings.fuel_hours) // 1000,
            "litres refuelled": sum(hour.refuelled_ml for hour in outcome.findings.fuel_hours) // 1000,
            "rows lost to power cuts": len(cut_off),
            "other rows missing": len(outcomes.missing_rows(unit.trip, outcome) - cut_off),
            "gaps reported": len(outcome.gaps),
        }
    )
    longest = 100 * max(map(len, unit.open_batches), default=0) // unit.batch_rows
    key = "most outside the spool at a kill, % of a batch"
    totals[key] = max(totals[key], longest)
