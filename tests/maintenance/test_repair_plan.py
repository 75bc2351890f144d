import itertools
import json
import math
import random
from pathlib import Path

import pytest
from click.testing import CliRunner
from pydantic import ValidationError

from locowatch.cli.main import cli
from locowatch.maintenance import repair_solver
from locowatch.maintenance.repair_costs import depot_score, mean_wait
from locowatch.maintenance.repair_plan import plan_repairs
from locowatch.model.errors import InputError
from locowatch.model.repair_config import Grades, RepairProblem

EXAMPLE = Path(__file__).parents[2] / "examples" / "repair_plan.yaml"
SHOP = {"bays": 1, "repair_h": 16, "repair_cost": 1000}


def problem(units, depots, **keys):
    jobs = [{"id": f"u{n}", "home": "a"} | unit for n, unit in enumerate(units)]
    shops = [{"id": name} | SHOP | depot for name, depot in zip("abc", depots, strict=False)]
    usual = {"lost_per_h": 50, "transfer_cost_per_h": 100, "distances_km": {"a": {"b": 100}}}
    return RepairProblem(units=jobs, depots=shops, **usual | keys)


def drawn(seed):
    draw, alike = random.Random(seed), seed % 4 == 0
    units = [
        {"home": draw.choice("abc"), "class": draw.choice("xxy")}
        | ({} if alike else {"size": draw.choice([1, 1, 2, 3]), "lost_per_h": draw.uniform(0, 200)})
        for _ in range(6)
    ]
    depots = [
        {
            "bays": draw.randint(1, 3),
            "hours_per_week": draw.choice([80, 168]),
            "repair_h": draw.uniform(10, 24),
            "repair_cost": draw.uniform(1000, 4000),
            "unplanned_cost": 5000,
            "quality": draw.random(),
            "classes": classes,
        }
        for classes in (None, None, ["x"])
    ]
    distances = {"a": {"b": draw.uniform(20, 400), "c": 150}, "b": {"c": 90}}
    return problem(units, depots, period_days=draw.uniform(1, 6), distances_km=distances)


def cost_by_hand(given, chosen):
    """Written apart from the cost model, from the documented formulas."""
    sizes, total = [unit.size for unit in given.units], 0
    for unit, depot in zip(given.units, chosen, strict=True):
        load = sum(size for size, other in zip(sizes, chosen, strict=True) if other is depot)
        use = load * depot.repair_h / (depot.bays * depot.hours_per_week * given.period_days / 7)
        if use > 1 or unit.class_id not in (depot.classes or "xy"):
            return math.inf
        hours = depot.repair_h * 168 / depot.hours_per_week
        wait = mean_wait(depot.bays, use) * hours * sum(size**2 for size in sizes) / sum(sizes)
        rate = 50 if unit.lost_per_h is None else unit.lost_per_h
        total += unit.size * (depot.repair_cost + 5000 * (1 - depot.quality))
        total += rate * (unit.size * hours + min(wait, given.period_days * 12))
        total += 2 * given.distance_km(unit.home, depot.id) / 50 * (100 + rate)
    return total


@pytest.mark.parametrize("seed", range(40))
def test_agrees_with_brute_force(seed):
    given = drawn(seed)
    best = min(cost_by_hand(given, chosen) for chosen in itertools.product(given.depots, repeat=6))
    plan = plan_repairs(given, 600)
    assert plan.status == ("infeasible" if best == math.inf else "optimal")
    assert (plan.costs.total if plan.costs else math.inf) == pytest.approx(best, rel=1e-6)


def test_a_plan_too_large_to_prove_says_so_and_no_single_move_betters_it(monkeypatch):
    monkeypatch.setattr(repair_solver, "MAX_EXACT_CHOICES", 0)
    given = drawn(1).model_copy(update={"period_days": 8})
    plan = plan_repairs(given, 600)
    chosen = [given.depots["abc".index(each.depot)] for each in plan.assignments]
    assert plan.status == "unproven"
    assert plan.costs.total == pytest.approx(cost_by_hand(given, chosen))
    for at, depot in itertools.product(range(6), given.depots):
        assert cost_by_hand(given, [*chosen[:at], depot, *chosen[at + 1 :]]) >= plan.costs.total - 0.01


@pytest.mark.parametrize(("bays", "use"), [(1, 0.6), (2, 0.7), (3, 0.8)])
def test_the_wait_is_near_that_of_a_simulated_queue(bays, use):
    draw, free, now, waited = random.Random(1), [0.0] * bays, 0, 0
    for _ in range(500_000):
        now += draw.expovariate(bays * use)
        start = max(now, min(free))
        free[free.index(min(free))] = start + 1
        waited += start - now
    assert mean_wait(bays, use) == pytest.approx(waited / 500_000, rel=0.05)


def test_each_term_and_the_saving():
    cheap = {"repair_cost": 100, "unplanned_cost": 500, "quality": 0.8}
    plan = plan_repairs(problem([{}], [{}, cheap], period_days=2))
    # A third of the bay's time: the wait is a quarter of a repair.
    expected = {
        "planned": 100,
        "unplanned": 100,
        "lost_in_repair": 800,
        "lost_in_queue": 200,
        "transfer": 600,
    }
    assert vars(plan.costs) == pytest.approx(expected | {"total": 1800})
    assert plan.saving == pytest.approx(200)


def test_an_infeasible_plan_names_the_depot_and_the_hours():
    plan = plan_repairs(problem([{"class": "x"}] * 4, [{}, {"classes": ["y"]}], period_days=2))
    assert plan.status == "infeasible"
    assert plan.problems == ["a is short of 16.0 bay hours: it needs 64.0 and has 48.0."]


def test_a_full_bay_fits_and_an_overfull_home_gives_no_saving():
    plan = plan_repairs(problem([{}] * 6, [{}, {}], period_days=2))
    assert [(depot.units, depot.wait_h) for depot in plan.depots] == [(3, 24), (3, 24)]
    assert plan.saving is None
    assert "a is short of 48.0" in plan.problems[0]


def test_a_unit_with_nowhere_to_go_says_why():
    assert "under 'classes'" in plan_repairs(problem([{}], [{"classes": ["y"]}])).problems[0]
    assert "none from z to a" in plan_repairs(problem([{"home": "z"}], [{}])).problems[0]


def test_extremes_give_a_plan_or_a_reason():
    free = problem([{}, {"size": 2}], [{"repair_cost": 0}], lost_per_h=0)
    assert plan_repairs(free).costs.total == 0
    dear = problem([{"lost_per_h": 1e9}, {"lost_per_h": 0}], [{"repair_cost": 1e9}, {"bays": 100}])
    assert plan_repairs(dear).status == "optimal"
    assert plan_repairs(problem([{"size": 100_000}], [{"repair_h": 10_000}])).status == "infeasible"
    with pytest.raises(InputError, match="20,000"):
        plan_repairs(problem([{"size": 100_000}], [{"repair_h": 0.1, "bays": 100}]))
    with pytest.raises(ValidationError, match="500"):
        problem([{}] * 501, [{}])


def test_the_papers_depot_scores_a_middle_level():
    grades = dict.fromkeys(Grades.model_fields, "C") | {"documentation": "B", "environment": "B"}
    assert depot_score(Grades(**grades)) == pytest.approx(0.5 + 0.2 * 4 / 36)


def test_the_example_runs_with_no_server(tmp_path):
    def run(*arguments):
        return CliRunner().invoke(cli, ["maintenance", "repair-plan", *map(str, arguments)])

    plan = json.loads(run(EXAMPLE, "--json", "-o", tmp_path / "plan.xlsx").stdout)["plan"]
    assert plan["saving"] > 0
    assert (tmp_path / "plan.xlsx").exists()
    assert "Revenue lost in the queue" in run(EXAMPLE).stdout
    tight = tmp_path / "tight.yaml"
    tight.write_text(EXAMPLE.read_text("utf-8").replace("period_days: 30", "period_days: 3"), "utf-8")
    refused = run(tight)
    assert (refused.exit_code, "is short of" in refused.stderr) == (1, True)
    assert run().exit_code == 2
