import numpy as np
import pytest

from locowatch.fuel.matching import Refuel, Slip, match_slips
from locowatch.fuel.norms import resistance, stop_fuel_kg, train_stop_kg, trip_norm
from locowatch.fuel.periods import parse_period
from locowatch.fuel.saving import Rate, measured_rate, saving
from locowatch.model.errors import InputError
from locowatch.model.fuel_config import NormConfig, SlipConfig
from locowatch.model.times import HOUR_MS

# Juraška and Magyla (2004), Table 1: km/h, the train's resistance, kg.
TABLE_1 = [
    *[(10, 0.222503515, 1.23), (20, 0.23495536, 4.90), (30, 0.251207909, 11.02), (40, 0.27126116, 19.57)],
    *[(50, 0.295115114, 30.54), (60, 0.322769772, 43.93), (70, 0.354225132, 59.71), (80, 0.389481195, 77.87)],
    *[
        (90, 0.428537961, 98.38),
        (100, 0.471395431, 121.23),
        (110, 0.518053603, 146.39),
        (120, 0.568512478, 173.83),
    ],
]


@pytest.mark.parametrize(("speed", "drag", "kg"), TABLE_1)
def test_formula_20_gives_table_1(speed, drag, kg):
    assert round(stop_fuel_kg(2276, speed, drag), 2) == kg
    # The table holds a fifth of what its formulas give, with a wagon's mass as the axle load.
    assert resistance(276, 2000, speed, 40) / 5 == pytest.approx(drag)


def test_the_norm_is_built_as_printed_and_allows_for_each_start():
    norm = NormConfig(axle_load_t=40)
    running = trip_norm(norm, 276, 2000, 90, 1, 0, starts=0)
    assert running == pytest.approx(4.1 + (9.4 + 4700 / 2000) * 5 * 0.428537961)
    extra_kg = (trip_norm(norm, 276, 2000, 90, 1, 0, starts=2) - running) * 2000 * 90 / 1e4
    assert extra_kg == pytest.approx(2 * train_stop_kg(norm, 276, 2000, 90))


@pytest.mark.parametrize(("before", "after", "pct"), [(10.37, 5.59, 46), (11.86, 6.12, 48), (2.21, 1.7, 23)])
def test_the_published_savings(before, after, pct):
    assert round(saving(Rate(before), Rate(after)).pct) == pct


def test_the_interval_holds_the_true_saving_95_times_in_100():
    random, held = np.random.default_rng(5), 0

    def month(rate):
        hours = random.uniform(4, 20, 25)
        return measured_rate(list(zip(hours * rate * random.normal(1, 0.15, 25), hours, strict=True)))

    for _ in range(1000):
        found = saving(month(10), month(7))
        held += found.low_pct <= 30 <= found.high_pct
    assert 925 <= held <= 970
    assert saving(Rate(10), measured_rate([(7, 1), (8, 1)])).low_pct is None


def verdicts(slips, refuels, all_sections=False):
    slips = [Slip("a", hour * HOUR_MS, hour * HOUR_MS, 1000 * each, all_sections) for hour, each in slips]
    refuels = [Refuel(unit, hour * HOUR_MS, hour * HOUR_MS, 1000 * each) for unit, hour, each in refuels]
    return sorted(match.verdict(SlipConfig()) for match in match_slips(slips, refuels, SlipConfig()))


def test_slips_find_their_refuels():
    assert verdicts([(1, 1000)], [("a", 2, 975)]) == ["agrees"]
    assert verdicts([(1, 1000)], [("a", 2, 900)]) == ["short"]
    assert verdicts([(1, 1000)], [("a", 9, 1000)]) == ["no_refuel", "no_slip"]
    assert verdicts([(1, 1000), (2, 300)], [("a", 1, 300), ("a", 2, 1000)]) == ["agrees", "agrees"]
    assert verdicts([(1, 1000)], [("a", 1, 600), ("a", 2, 400)]) == ["agrees"]
    assert verdicts([(1, 600), (2, 400)], [("a", 2, 1000)]) == ["agrees"]
    assert verdicts([(1, 1000), (1, 1000)], [("a", 1, 1000)]) == ["agrees", "no_refuel"]
    assert verdicts([(1, 1000)], [("a", 1, 500), ("b", 1, 500)], all_sections=True) == ["agrees"]
    assert verdicts([(1, 1000)], [("a", 1, 500), ("b", 1, 500)]) == ["no_slip", "short"]


def test_periods():
    assert str(parse_period("2026-W01")) == "2025-12-29..2026-01-04"
    assert [part.days for part in parse_period("2026-03").split("week")] == [1, 7, 7, 7, 7, 2]
    assert parse_period("2024..2024-02").days == 60
    for bad in ("March", "2026-02-30", "2026-03..2026-02", "0001", "1990..2026", "2026..", "2026-W60"):
        with pytest.raises(InputError):
            parse_period(bad)
