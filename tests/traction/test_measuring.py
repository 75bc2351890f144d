import numpy as np
import pytest

from locowatch.model.batch import Batch, merge
from locowatch.model.profiles import find_profile
from locowatch.simulator.faults import Fault
from locowatch.simulator.locomotive import Locomotive
from locowatch.store.queries.traction import recent_days
from locowatch.store.tables.traction import traction_days
from locowatch.traction.characteristic import characteristic
from locowatch.traction.daily import DailyTraction
from locowatch.traction.load_profile import load_profile
from locowatch.traction.measure import measure
from locowatch.traction.questions import Question, RatingQuestion
from locowatch.traction.rating import rating
from tests.support.depot import MIDNIGHT, LocalDepot
from tests.support.traction import days_of, pulling, setting_with

HEATING = {"heating_voltage_v": 3000, "heating_current_a": 100}


@pytest.mark.parametrize(
    ("class_id", "step_s", "lacking"),
    [
        ("tep70m", 45, ""),
        ("2m62m", 60, "throttle_pct"),
        ("tem-tmh", 30, ""),
        ("tem-lth", 1, "generator_power_kw"),
    ],
)
def test_a_weak_unit_is_measured_and_rated_down(class_id, step_s, lacking):
    faults = [Fault("power_loss", MIDNIGHT, size=0.15)]
    weak = Locomotive(find_profile(class_id), seed=5, start_ms=MIDNIGHT, faults=faults, roster="busy")
    samples, truth = weak.run_with_truth(2 * 86_400 if class_id.startswith("tem") else 43_200)
    columns = {name: values[::step_s] for name, values in samples.columns.items() if name != lacking}
    setting = setting_with(class_id, u=[Batch.from_columns(samples.time_ms[::step_s], columns)])

    found = characteristic(setting, Question(unit="u", regime="short-time"))
    assert found.share_of_class_pct == pytest.approx(85, rel=0.03)
    assert found.measurement.by_engine_speed == (lacking == "throttle_pct")
    band = max(found.bands, key=lambda band: band.readings)
    there = (truth.column("throttle_pct") == 100) & (np.abs(truth.column("speed_kmh") - band.speed_kmh) < 0.3)
    assert band.effort_kn == pytest.approx(np.median(truth.column("tractive_effort_kn")[there]), rel=0.03)
    own = rating(setting, RatingQuestion(unit="u", sections=1)).masses(5)[4]
    new = rating(setting, RatingQuestion(class_name=class_id, sections=1)).masses(5)[4]
    assert 0.79 < own / new < 0.85


@pytest.mark.parametrize(
    "run",
    [
        pulling(2000, minutes=3),
        pulling(2000, throttle_pct=87.5),
        pulling(2000, speed_kmh=12),
        pulling(2000, speed_kmh=None),
        pulling(2000, throttle_pct=None, engine_speed_rpm=None),
        pulling(300, throttle_pct=None, dynamic_brake_pct=50),
        pulling(1500, throttle_pct=np.tile(np.repeat([100, 0], 12), 50)),
    ],
)
def test_too_little_data_is_said_and_the_class_curve_used(run):
    found = characteristic(setting_with(u=[run]), Question(unit="u"))
    assert (found.about.basis, found.measurement) == ("derived", None)
    assert "too little data" in found.about.warnings[0]
    assert all(point.effort_kn == point.class_kn for point in found.points)


def test_load_being_taken_up_and_wheel_slip_are_left_out():
    spell = np.concatenate([np.linspace(300, 2000, 30), np.full(60, 2000), np.full(10, 900), np.zeros(20)])
    run = pulling(np.tile(spell, 10), throttle_pct=np.tile(100 * (spell > 0), 10))
    assert measure(days_of(run)).power_kw == pytest.approx(2000, rel=0.005)


def test_speed_from_a_slower_source_is_held():
    speed = np.where(np.arange(1200) % 5, np.nan, 85)
    assert measure(days_of(pulling(2000, speed_kmh=speed))).readings == 1185


def test_a_change_of_power_leaves_the_days_before_it_out():
    runs = [pulling(2400, day) for day in range(10)] + [pulling(2040, 10)]
    found = characteristic(setting_with(u=runs), Question(unit="u"))
    assert found.measurement.power_kw == 2040
    assert "2400 kW before 2026-03-12" in found.about.warnings[0]


def test_a_loss_too_new_to_measure_is_a_warning():
    runs = [pulling(2400), pulling(1200, 1, minutes=3)]
    assert "only 1200 kW" in characteristic(setting_with(u=runs), Question(unit="u")).about.warnings[0]


def test_power_that_falls_with_speed_is_followed():
    found = measure(days_of(pulling(2400, minutes=60), pulling(2000, 1, speed_kmh=145), pulling(2400, 2)))
    assert found.power_at(np.array([60.0, 85, 145, 160])).tolist() == [2400, 2400, 2000, 2000]


def test_heating_is_neither_taken_for_weakness_nor_deducted_twice():
    both = setting_with(u=[pulling(2400), pulling(2100, 1, **HEATING)])
    assert characteristic(both, Question(unit="u")).share_of_class_pct == 100
    heated = characteristic(both, Question(unit="u", heating=True)).points[85]
    assert heated.effort_kn == heated.class_kn
    winter = characteristic(setting_with(u=[pulling(2100, **HEATING)]), Question(unit="u"))
    assert winter.measurement.power_kw == 2100
    assert "not credited" in " ".join(winter.about.notes)


def test_last_summer_s_power_does_not_outrank_this_winter_s():
    assert measure(days_of(pulling(2400), pulling(1500, 60, **HEATING))).power_kw == 1500


def test_more_power_than_the_engine_has_is_not_believed():
    found = characteristic(setting_with(u=[pulling(4800)]), Question(unit="u"))
    assert found.measurement is None
    assert "more than its engine can give" in found.about.warnings[0]


def test_the_sections_of_a_group_pull_together():
    setting = setting_with("2m62m", "pair", a=[pulling(1000)], b=[])
    pair, alone = (rating(setting, RatingQuestion(unit="a", sections=count)) for count in (None, 1))
    new = rating(setting, RatingQuestion(class_name="2m62m", sections=1))
    assert (pair.about.basis, pair.about.units) == ("partly measured", ["a", "b"])
    assert pair.masses(8)[3] == pytest.approx(alone.masses(8)[3] + new.masses(8)[3], abs=0.2)


@pytest.mark.parametrize(
    ("peak_kw", "hours", "fit"), [(1200, 1, "oversized"), (2400, 1, "fits"), (2400, 9, "at its limit")]
)
def test_the_load_profile_judges_the_engine_s_size(peak_kw, hours, fit):
    idle = pulling(0, 0, minutes=361, step_s=60, engine_speed_rpm=600)
    parked = pulling(0, 1, minutes=361, step_s=60, engine_speed_rpm=0)
    work = pulling(500, 2, minutes=361, step_s=60), pulling(peak_kw, 3, minutes=60 * hours + 1, step_s=60)
    found = load_profile(days_of(idle, parked, *work), 2400)
    assert (found.fit, found.hours, found.usual_peak_kw) == (fit, 12 + hours, peak_kw)
    assert (found.bands[0].hours, found.bands[3].hours) == (6, 6)
    assert load_profile(days_of(idle), 2400).fit == "unknown"


@pytest.fixture(scope="module")
def night():
    """Across midnight, with holes in every signal and a gap in the log."""
    run = Locomotive(find_profile("2m62m"), seed=2, start_ms=MIDNIGHT - 3_600_000, roster="busy").run(9000)
    values = np.where(np.random.default_rng(3).random(run.values.shape) < 0.4, np.nan, run.values)
    holed = Batch(run.time_ms, run.names, values)
    return merge([holed.rows(0, 5000), holed.rows(5400, 9000)])


@pytest.mark.parametrize("rows", [2, 17, 1000])
def test_the_batching_leaves_no_trace(night, rows):
    profile, state, days = find_profile("2m62m"), None, {}
    whole = DailyTraction(profile, None)
    whole.feed(night)
    for piece in night.pieces(rows):
        sums = DailyTraction(profile, state)
        sums.feed(piece)
        state, days = sums.dump(), days | sums.changed
    assert (state, days) == (whole.dump(), whole.changed)
    assert len(days) == 2
    assert measure([day for day, _ in days.values()])


def test_late_samples_give_the_same_days(night, tmp_path):
    stored = []
    for order in ((0, 1, 2, 3), (3, 0, 2, 1)):
        with LocalDepot(tmp_path / str(order[0]), units=[{"id": "u1", "class": "2m62m"}]) as depot:
            for place in order:
                depot.add(night.rows(2200 * place, 2200 * place + 2200))
                depot.settle()
            stored.append(depot.rows(traction_days))
    assert stored[0] == stored[1]
    assert len(stored[0]) == 2


def test_the_window_ends_with_the_last_day_of_work(tmp_path):
    with LocalDepot(tmp_path) as depot:
        for run in (pulling(2400, 0), pulling(2400, 5), pulling(0, 20, engine_speed_rpm=0)):
            depot.add(run)
        with depot.ledger.read() as tx:
            assert [len(recent_days(tx, "u1", count, depot.now_ms)) for count in (5, 6)] == [1, 2]
