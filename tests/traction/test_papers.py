"""The formulas against the figures that the papers print, and against chance and brute force."""

import numpy as np
import pytest

from locowatch.model.profiles import ClassProfile
from locowatch.model.traction_config import TractionConfig
from locowatch.traction.demand import power_demand
from locowatch.traction.line import Line, ruling_gradient
from locowatch.traction.questions import DemandQuestion, RatingQuestion, StallQuestion
from locowatch.traction.rating import rating
from locowatch.traction.stall import stall_risk
from locowatch.traction.subject import Setting

# Nikšić, Kaužljar and Magličić (2001), Table 4, less its 150 km/h column, which no force fits.
SPEEDS = (40, 50, 60, 70, 80, 90, 100, 110, 120, 130, 140, 160)
FITTED_NET_KN = (165.84, 165.54, 165.18, 164.74, 164.26, 147.18, 130.29, 116.75, 105.64, 96.28, 88.24, 74.96)
TABLE_4 = [
    (3000, 3000, 3000, 3000, 3000, 3000, 3000, 2789, 2249, 1833, 1508, 1044),
    (3000, 3000, 3000, 3000, 3000, 3000, 2743, 2236, 1840, 1527, 1276, 906),
    (3000, 3000, 3000, 3000, 3000, 2747, 2249, 1861, 1553, 1305, 1103, 798),
    (3000, 3000, 3000, 2904, 2733, 2298, 1902, 1591, 1341, 1137, 969, 712),
    (2776, 2680, 2570, 2451, 2326, 1972, 1645, 1386, 1177, 1005, 862, 641),
    (2359, 2288, 2207, 2117, 2022, 1724, 1447, 1226, 1047, 899, 775, 582),
    (2049, 1994, 1931, 1861, 1786, 1530, 1290, 1098, 942, 812, 703, 531),
    (1808, 1765, 1715, 1658, 1598, 1373, 1162, 992, 854, 739, 642, 488),
    (1616, 1581, 1540, 1494, 1444, 1245, 1056, 904, 780, 677, 590, 451),
    (1460, 1431, 1397, 1358, 1316, 1137, 966, 830, 717, 624, 544, 418),
    (1330, 1305, 1276, 1244, 1208, 1045, 890, 765, 663, 577, 505, 389),
]


def loads(setting=None, **asked):
    found = rating(setting or Setting(), RatingQuestion(**asked))
    return {(row.gradient_permille, row.speed_kmh): row.mass_t for row in found.rows}


def test_table_4_is_reproduced():
    points = [(v, net + 1.64 + 0.0328 * (v / 10) ** 2) for v, net in zip(SPEEDS, FITTED_NET_KN, strict=True)]
    curves = {"continuous": {"source": "fitted", "points": points}}
    profile = ClassProfile(id="hz1142", name="1142", mass_t=82, max_train_mass_t=3000, effort_curves=curves)
    table = loads(Setting(profiles={"hz1142": profile}), class_name="hz1142", train="four-axle-coaches")
    ours = [[table[gradient, speed] for speed in SPEEDS] for gradient in range(11)]
    assert np.abs(np.array(ours) - TABLE_4).max() <= 1.5


@pytest.mark.parametrize(
    ("train", "drag"),
    [
        ("heavy-freight", 0.0238),
        ("two-axle-coaches", 0.04),
        ("four-axle-coaches", 0.0222),
        ("high-comfort-coaches", 0.0159),
    ],
)
def test_the_1141_follows_tables_1_and_2(train, drag):
    table = loads(class_name="hz1141", train=train)
    assert set(table) == {(gradient, speed) for gradient in range(31) for speed in range(10, 121, 10)}
    for (gradient, v), mass in table.items():
        effort = 176 if v <= 37 else 221 * (8 + 0.1 * v) / (8 + 0.18 * v)
        effort = effort if v <= 82 else 294.65 - 1.675 * v if v <= 94 else 481105 / (v * v - 84.4 * v + 2597)
        net = effort - 1.64 - 0.0328 * (v / 10) ** 2
        exact = (100 * net - 82 * gradient) / (1.5 + drag * (v / 10) ** 2 + gradient)
        assert -1e-6 <= min(exact, 3000) - mass <= 0.1001


@pytest.mark.parametrize("name", ["hz1141", "hz1141-140"])
def test_the_published_ranges_join(name):
    for curve in Setting().classes[name].effort_curves.values():
        for piece in curve.pieces[:-1]:
            assert curve.at(piece.to_kmh + 1e-6) == pytest.approx(curve.at(piece.to_kmh), rel=0.02)


def test_the_cap_is_the_class_s_then_the_config_s_then_the_question_s():
    capped = Setting(TractionConfig(max_train_mass_t=2500))
    assert loads(class_name="hz1141")[0, 40] == 3000
    assert loads(capped, class_name="hz1141")[0, 40] == 2500
    assert loads(capped, class_name="hz1141", cap_t=3500)[0, 40] == 3500
    assert loads(capped, class_name="hz1141", cap_t=0)[0, 40] > 8000
    assert 4000 < loads(class_name="2m62m")[8, 20] < 5000


def test_regime_heating_and_rail_move_the_table_the_right_way():
    usual = loads(class_name="tep70m")
    assert loads(class_name="tep70m", regime="short-time")[10, 30] > usual[10, 30]
    assert loads(class_name="tep70m", heating=True)[10, 100] < 0.83 * usual[10, 100]
    assert loads(class_name="tep70m", adhesion="poor")[10, 40] < usual[10, 40]
    assert usual[30, 160] == 0


def test_siroky_s_example():
    """10.5 MN with heavy-freight resistance and 6 % for turning parts; his gradient share is left out."""
    asked = {"mass_t": 10_500 / 9.81 - 90, "speed_kmh": 30, "acceleration_ms2": 0.1, "gradient_permille": 0}
    rows = power_demand(Setting(), DemandQuestion(class_name="tem-lth", **asked)).rows
    assert [row.distance_m for row in rows] == pytest.approx([39, 154, 347], abs=1)
    assert [row.traction_kw for row in rows] == pytest.approx([365, 734, 1109], rel=0.02)
    assert [row.acceleration_kw / row.traction_kw for row in rows] == pytest.approx([0.86] * 3, abs=0.015)


def test_the_parts_of_the_demand_add_up():
    found = power_demand(Setting(), DemandQuestion(class_name="tep70m", heating=True, gradient_permille=10))
    row = found.rows[-1]
    assert row.gradient_kw == pytest.approx(533 * 9.81 * 0.01 * 80 / 3.6, abs=0.1)
    assert row.supply_kw == 400
    parts = row.resistance_kw, row.gradient_kw, row.acceleration_kw, row.losses_kw, row.auxiliary_kw, 400
    assert sum(parts) == pytest.approx(row.total_kw, abs=0.4)
    assert not found.enough
    assert power_demand(Setting(), DemandQuestion(class_name="tep70m", acceleration_ms2=0)).enough


@pytest.mark.parametrize("seed", range(5))
def test_the_ruling_gradient_agrees_with_a_search_by_the_metre(seed):
    random = np.random.default_rng(seed)
    lengths, gradients = random.integers(50, 1500, 12), random.uniform(-15, 15, 12)
    radii = random.choice([np.inf, 350, 1400], 12)
    for direction, sign in (("forward", 1), ("back", -1)):
        means = np.convolve(np.repeat(sign * gradients + 700 / radii, lengths), np.ones(800) / 800, "valid")
        found = ruling_gradient(Line(lengths.astype(float), gradients, radii), 800, direction)
        assert found.gradient_permille == pytest.approx(means.max(), abs=0.001)
        assert means[round(1000 * found.from_km)] == pytest.approx(means.max(), abs=0.001)


@pytest.mark.parametrize(("mass_t", "rail"), [(4000, "dry"), (4500, "dry"), (4100, "wet"), (3600, "poor")])
def test_stall_risk_agrees_with_monte_carlo(mass_t, rail):
    config = TractionConfig(effort_scatter_pct=4, resistance_scatter_pct=3)
    question = StallQuestion(class_name="2m62m", mass_t=mass_t, gradient_permille=8.1, adhesion=rail)
    found = stall_risk(Setting(config), question)
    random = np.random.default_rng(1)
    luck = random.normal(1, 0.04, 200_000) / random.normal(1, 0.03, 200_000)
    v = np.arange(1, 1001) / 10
    grip = {"dry": 1, "wet": 0.7, "poor": 0.5}[rail] * 240 * 9.81 * (0.161 + 7.5 / (44 + v))
    effort = np.minimum(np.minimum(2 * 220 * 20.5 / v, 2 * 379.5), grip)

    def needed(mass):
        return (mass * (9.6 + 0.0238 * (v / 10) ** 2) + 240 * (10.1 + 0.04 * (v / 10) ** 2)) / 100 / effort

    steady = np.append(0, v)[np.searchsorted(needed(mass_t), luck)]
    assert found.hold_probability == pytest.approx((steady >= 20.5).mean(), abs=0.004)
    assert found.stall_probability == pytest.approx((steady == 0).mean(), abs=0.008)
    ours = found.steady_speed.low_kmh, found.steady_speed.likely_kmh, found.steady_speed.high_kmh
    assert ours == pytest.approx(np.quantile(steady, [0.05, 0.5, 0.95]), abs=0.21)
    assert (luck < needed(found.heaviest_train_t)[204]).mean() == pytest.approx(0.05, abs=0.002)


def test_bureika_s_case_needs_about_a_tenth_less_speed():
    asked = {"class_name": "2m62m", "gradient_permille": 8.1}
    balanced = stall_risk(Setting(), StallQuestion(**asked)).balanced_train_t
    found = stall_risk(Setting(), StallQuestion(mass_t=balanced, **asked))
    assert 4000 < balanced < 5000
    assert found.hold_probability == pytest.approx(0.5, abs=0.01)
    assert 0.07 < 1 - found.steady_speed.at_risk_kmh / found.speed_kmh < 0.1
