from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from locowatch.diagnostics.rulebook import load_rulebook
from locowatch.diagnostics.trends import indicators as module
from locowatch.diagnostics.trends.daily import DailySums
from locowatch.diagnostics.trends.indicators import load_indicators, shipped_indicators
from locowatch.diagnostics.trends.judge import Track, judge_days
from locowatch.model.batch import Batch
from locowatch.model.errors import ConfigError
from locowatch.model.profiles import builtin_profiles, find_profile
from locowatch.model.times import DAY_MS
from tests.support.depot import MIDNIGHT

BOOK, INDICATORS = load_rulebook(), shipped_indicators()
DAY_0 = MIDNIGHT // DAY_MS


def sums_of(batch, indicators=INDICATORS):
    sums = DailySums(indicators, 450, None)
    sums.feed(batch)
    return sums


def judged(batch, *names, indicators=INDICATORS, profile="tep70m", tracks=None):
    sums, watched = sums_of(batch, indicators).changed, {name: indicators[name] for name in names}
    days = judge_days(watched, BOOK, find_profile(profile), sums, sums, tracks or {})
    return [decision for day in days for decision in day.decisions.values()]


def only(batch, keep):
    return Batch(batch.time_ms[keep], batch.names, batch.values[:, keep])


def changes(made):
    return [("ended" if d.changed.end_ms else "raised", d.outlook.day - DAY_0) for d in made if d.changed]


def ramp(onset, rate, until=1000):
    return lambda day: np.maximum(day - onset, 0) * rate * (day < until)


def test_any_batching_and_restart_gives_the_same_sums(shifts):
    whole = shifts(2)
    whole.values[np.random.default_rng(1).random(whole.values.shape) < 0.3] = np.nan
    expected = sums_of(whole)
    assert all(day.keys() == INDICATORS.keys() for day in expected.changed.values())

    @settings(max_examples=25, deadline=None, derandomize=True, database=None)
    @given(st.sets(st.integers(1, len(whole) - 1), max_size=40))
    def check(cuts):
        state, days = None, {}
        for start, stop in zip([0, *sorted(cuts)], [*sorted(cuts), len(whole)], strict=True):
            sums = DailySums(INDICATORS, 450, state)
            sums.feed(whole.rows(start, stop))
            state, days = sums.dump(), days | sums.changed
        assert (state, days) == (expected.dump(), expected.changed)

    check()


def test_the_state_forgets_the_day_before(shifts):
    both = shifts(2)
    assert sums_of(both).dump() == sums_of(both.rows(360, 720)).dump()


def test_a_cold_or_stopped_engine_teaches_nothing(shifts):
    day = shifts(1)
    stopped = Batch.from_columns(day.time_ms, day.columns | {"engine_speed_rpm": 0})
    warming = Batch.from_columns(day.time_ms, day.columns | {"coolant_temp_c": 50 + np.arange(360) / 1.5})
    assert sums_of(stopped).changed == sums_of(warming.rows(0, 45)).changed == {DAY_0: {}}


@pytest.mark.parametrize("name", INDICATORS)
def test_a_healthy_unit_is_learnt_and_then_has_no_trend(shifts, name):
    made = judged(shifts(20), name)
    assert [each.outlook.status for each in made] == ["learning"] * 4 + ["steady"] * 16
    assert made[2].outlook.evidence.startswith("Too little data: 3 of the 5")
    assert made[-1].outlook.evidence.startswith("No trend in 20 working days")


@pytest.mark.parametrize(
    "healthy",
    [
        {"air": lambda day: np.clip(10 + 3 * (day - 15), 10, 38)},
        {"air": lambda day: 1.5 * day - 10},
        {"heaviest": lambda day: np.where(day < 15, 45, 100)},
        {"coolant": lambda day: 15.0 * (day // 1 == 20)},
        {"coolant": lambda day: 6.0 * (day >= 15)},
    ],
    ids=["heat wave", "spring", "heavier duty", "one hot day", "new sensor"],
)
def test_what_is_no_drift_raises_nothing(shifts, healthy):
    made = judged(shifts(30, **healthy), "coolant")
    assert changes(made) == []
    assert made[-1].outlook.status == "steady"


@pytest.mark.parametrize(
    ("name", "drift", "limit_day"),
    [
        ("coolant", {"coolant": ramp(10, 0.75)}, 30),
        ("coolant", {"clogging": ramp(10, 0.8), "air": 25}, 30),
        ("oil_pressure", {"oil": ramp(10, 0.029)}, 30),
    ],
)
def test_a_drift_gets_one_warning_whose_interval_holds_the_truth(shifts, name, drift, limit_day):
    made = judged(shifts(26, **drift), name)
    [(_, day)] = changes(made)
    assert day <= limit_day - 10
    for each in made[day:]:
        left = each.outlook.left
        assert left.soonest <= limit_day - (each.outlook.day - DAY_0 + 1) <= (left.latest or 180)
    assert left.latest - left.soonest < 12


@pytest.mark.parametrize(("name", "reading"), [("oil_pressure", 250), ("coolant", 88), ("insulation", 3000)])
def test_a_stuck_sensor_is_no_drift(shifts, name, reading):
    batch = shifts(26)
    batch.column(INDICATORS[name].signal)[14 * 360 + 200 :] = reading
    assert changes(judged(batch, name)) == []


def test_an_insulation_monitor_at_full_scale_is_not_stuck(shifts):
    batch = shifts(6)
    batch.column("insulation_kohm")[:] = 10_000
    assert judged(batch, "insulation")[-1].outlook.days_used == 6


def test_insulation_is_projected_by_ratios(shifts):
    profile = find_profile("tep70m")
    limit = INDICATORS["insulation"].limit_scores(np.zeros(1), BOOK.limits(profile), profile)[0]
    made = judged(shifts(24, insulation=ramp(10, (np.log(30_000) + limit) / 20)), "insulation")
    assert len(changes(made)) == 1
    assert 3 <= made[-1].outlook.left.likely <= 8


def test_a_repair_ends_the_warning_and_the_next_drift_gets_its_own(shifts):
    made = judged(
        shifts(42, oil=lambda day: ramp(8, 0.03, until=18)(day) + ramp(32, 0.03)(day)), "oil_pressure"
    )
    assert [kind for kind, _ in changes(made)] == ["raised", "ended", "raised"]
    assert changes(made)[1] == ("ended", 19)
    assert made[19].outlook.status == "learning"


def test_a_drift_that_resumes_begins_after_the_warning_that_ended(shifts):
    tracks = {"oil_pressure": Track(earliest_onset_day=DAY_0 + 15)}
    made = judged(shifts(18, oil=ramp(8, 0.03)), "oil_pressure", tracks=tracks)
    assert made[-1].track.warning.start_ms == MIDNIGHT + 15 * DAY_MS


def test_a_drift_from_the_first_day_is_seen_on_the_fifth(shifts):
    assert changes(judged(shifts(7, oil=ramp(0, 0.04)), "oil_pressure")) == [("raised", 4)]


def test_an_hour_of_log_a_day_is_enough(shifts):
    batch = shifts(16, oil=ramp(8, 0.03))
    made = judged(only(batch, np.arange(len(batch)) % 360 < 60), "oil_pressure")
    assert [kind for kind, _ in changes(made)] == ["raised"]


def test_a_gap_does_not_pass_a_fast_drift_off_as_a_step(shifts):
    batch = shifts(17, insulation=ramp(10, 0.35))
    made = judged(only(batch, ~np.isin(np.arange(len(batch)) // 360, [11, 12, 13])), "insulation")
    assert changes(made) in ([("raised", 15)], [("raised", 14)])


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("insulation", {"insulation": lambda day: 1.0 * (day >= 15) * (day < 18)}),
        ("insulation", {"insulation": lambda day: 6.0 * (day >= 15.4)}),
        ("oil_pressure", {"oil": lambda day: 0.7 * (day >= 15.4)}),
        ("coolant", {"clogging": lambda day: 50.0 * (day // 1 == 15)}),
    ],
    ids=["damp spell", "earth fault", "oil pump", "fan out for a day"],
)
def test_damp_and_acute_faults_are_no_drift(shifts, name, change):
    assert changes(judged(shifts(24, **change), name)) == []


def test_the_fan_shows_a_radiator_that_the_thermostat_hides(shifts):
    batch = shifts(20, clogging=ramp(8, 3), air=-15)
    assert changes(judged(batch, "coolant")) == []
    assert judged(batch, "radiator_fan")[-1].track.warning.evidence.startswith("Radiator fan speed is")
    assert judged(shifts(20, clogging=ramp(8, 8), air=-15), "radiator_fan")[-1].outlook.picture.now == 100


def test_a_fan_that_rests_is_not_stuck(shifts):
    batch = shifts(6)
    batch.column("radiator_fan_pct")[:] = 0
    assert judged(batch, "radiator_fan")[-1].outlook.status == "steady"


def test_two_indicators_of_one_fault_give_one_warning(shifts):
    indicators = {"first": INDICATORS["oil_pressure"], "second": INDICATORS["oil_pressure"]}
    made = judged(shifts(24, oil=ramp(8, 0.03, until=18)), *indicators, indicators=indicators)
    assert [kind for kind, _ in changes(made)] == ["raised", "ended"]
    assert [each.outlook.status for each in made[32:34]] == ["warning", "drifting"]


def test_cool_days_that_hide_a_clogged_radiator_are_no_repair(shifts):
    batch = shifts(32, clogging=ramp(8, 0.7), air=lambda day: np.where((day > 20) & (day < 28), 0, 25))
    assert [kind for kind, _ in changes(judged(batch, "coolant"))] == ["raised"]


def test_a_drift_that_has_stopped_keeps_its_warning_but_loses_its_date(shifts):
    made = judged(shifts(40, oil=lambda day: np.minimum(ramp(8, 0.02)(day), 0.2)), "oil_pressure")
    assert (made[-1].outlook.status, made[-1].outlook.left.likely) == ("warning", None)
    assert "unlikely to reach" in made[-1].outlook.evidence


def test_a_limit_that_only_easy_days_have_kept_off_is_said_so(shifts):
    batch = shifts(20, coolant=ramp(8, 1.4), heaviest=lambda day: np.where(day < 12, 100, 40))
    assert "Such work would now take it past the limit" in judged(batch, "coolant")[-1].outlook.evidence


def test_a_class_without_engine_speeds_uses_the_idle_limit(shifts):
    made = judged(shifts(18, oil=ramp(8, 0.03)), "oil_pressure", profile="generic")
    assert made[-1].outlook.picture.limit == BOOK.limits(find_profile("generic"))["oil_min_idle_kpa"]


def test_every_indicator_has_its_code_and_limits():
    for indicator in INDICATORS.values():
        assert BOOK.codes[indicator.code].severity == "advisory"
        for profile in filter(lambda each: each.motors, builtin_profiles().values()):
            assert {point.name for point in indicator.limit} <= BOOK.limits(profile).keys()


def test_a_further_indicator_is_only_data(shifts, tmp_path):
    text = Path(module.__file__).with_name("indicators.yaml").read_text(encoding="utf-8")
    path = tmp_path / "indicators.yaml"
    path.write_text(text.replace("coolant_temp_c", "aux_coolant_temp_c"), encoding="utf-8")
    batch = shifts(20, coolant=ramp(8, 0.7))
    batch = replace(batch, names=tuple(name.replace("coolant", "aux_coolant") for name in batch.names))
    assert judged(batch, "coolant", indicators=load_indicators(path))[-1].track.warning.evidence.startswith(
        "Auxiliary"
    )

    path.write_text(text.replace("coolant_temp_c", "colant_temp_c"), encoding="utf-8")
    with pytest.raises(ConfigError, match="did you mean 'coolant_temp_c'"):
        load_indicators(path)
