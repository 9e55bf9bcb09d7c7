import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog
from worlds import hard_world, random_region, world

from harness import Planner, Policy
from harness.experiment.simulation import first_view, gini, simulate
from harness.planning.bound import lower_bound
from harness.planning.dynamics import follow
from harness.planning.knapsack import knapsack, level
from harness.planning.problem import ITEM, as_problem
from harness.plugins.loading import load_policies

KINDS = ["screening", "vaccination"]


class Fixed(Policy):
    def __init__(self, plan):
        self.plan = plan

    def allocate(self, view):
        return self.plan[view.day]


def items_of(worth, cost, ceiling):
    items = np.zeros(len(worth), ITEM)
    items["order"] = np.arange(len(worth))
    items["worth"], items["cost"], items["ceiling"] = worth, cost, ceiling
    return items


def random_plan(view, rng):
    shares = rng.dirichlet(np.full(len(view.counties), 0.3), view.days_left)
    return np.minimum(shares * view.budgets[:, None], view.capacity)


@pytest.mark.parametrize("seed", range(25))
def test_the_knapsack_matches_linprog(seed):
    rng = np.random.default_rng(seed)
    worth, cost, ceiling = rng.random(9).round(1), rng.uniform(1, 100, 9), rng.uniform(0.1, 1, 9)
    floor, items = 0.05 * (seed % 2), items_of(worth, cost, ceiling)
    budget = cost.sum() * rng.uniform(0.05, 0.8)
    items["order"], rates = rng.permutation(9), items["rate"]
    knapsack(items, floor, budget)
    best = linprog(-worth * cost, [cost], [budget], bounds=[(floor, top) for top in ceiling])
    assert worth * cost @ rates == pytest.approx(-best.fun, rel=1e-9)
    assert cost @ rates <= budget * (1 + 1e-12)
    assert ((floor <= rates) & (rates <= ceiling + 1e-15)).all()


def test_levelling_shifts_clips_and_spends_the_budget():
    items = items_of([9, 0.5, -4], [1, 2, 1], 0.6)
    assert level(items, 0.1, 1.3) == pytest.approx(0.2)
    np.testing.assert_allclose(items["rate"], [0.6, 0.3, 0.1])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(6))
def test_the_planners_model_equals_the_agents(seed, kind):
    setting = hard_world(seed, kind, days=25)
    view = first_view(setting)
    plan = random_plan(view, np.random.default_rng(seed))
    simulated = simulate(setting, Fixed(plan)).metrics()["hidden_days"]
    assert Planner(view, view.truth).hidden_days(plan) == pytest.approx(simulated, rel=1e-11)


def test_the_matrix_form_for_large_regions_is_close_to_the_agents():
    setting = world(random_region(0, 90))
    view = first_view(setting)
    problem, plan = as_problem(view, view.truth, view.capacity), Planner(view, view.truth).quick()
    simulated = simulate(setting, Fixed(plan)).metrics()["hidden_days"]
    modelled = follow(problem, plan / view.population)
    assert modelled == pytest.approx(simulated, rel=1e-5)
    assert lower_bound(view) < simulated


@pytest.mark.parametrize("seed", range(60))
def test_no_plan_is_below_the_bound(seed):
    rng = np.random.default_rng(seed)
    view = first_view(
        hard_world(seed, counties=int(rng.integers(1, 7)), days=int(rng.integers(2, 25)))
    )
    plans = Planner(view, view.truth)
    candidates = [plans.best(), plans.quick(), plans.frank_wolfe(), random_plan(view, rng)]
    costs = [plans.hidden_days(plan) for plan in candidates]
    assert 0.5 * costs[0] < lower_bound(view) <= min(costs)
    assert costs[0] <= min(costs) * (1 + 1e-6)


@pytest.mark.parametrize(
    "sections",
    [
        {"intervention": {"budget": 0}},
        {"intervention": {"sensitivity": 0}},
        {"model": {"alpha": 0}},
        {"model": {"alpha": 0}, "intervention": {"budget": 1e9}},
        {"model": {"alpha": 1, "days": 90}},
    ],
)
def test_the_bound_holds_at_the_extremes(sections):
    view = first_view(world(**sections))
    plans = Planner(view, view.truth)
    assert 0 <= lower_bound(view) <= plans.hidden_days(plans.best()) + 1e-9


@pytest.mark.parametrize(
    "sections",
    [
        {"intervention": {"kind": "vaccination"}},
        {"model": {"transmission": "random"}},
        {"intervention": {"delivery_days": 1}},
        {"experiment": {"objective": "infections"}},
    ],
)
def test_the_bound_is_empty_outside_its_assumptions(sections):
    assert lower_bound(first_view(world(**sections))) is None


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(4))
def test_the_best_plan_matches_trying_every_corner(seed, kind):
    sections = {"model": {"days": 6, "mixing": 0.9}, "intervention": {"kind": kind, "budget": 3000}}
    view = first_view(world(random_region(seed, 3), **sections))
    plans = Planner(view, view.truth)
    corners = itertools.product(3000 * np.eye(3), repeat=6)
    assert plans.hidden_days(plans.best()) <= min(map(plans.hidden_days, corners)) * (1 + 1e-9)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", ["frank_wolfe", "frank_wolfe_informed", "adaptive", "oracle"])
def test_more_fairness_lowers_gini_down_to_the_population_plan(name, kind, tmp_path):
    setting = world(
        model={"history_days": 7, "days": 15}, intervention={"kind": kind, "max_rate": 0.1}
    )
    entries = load_policies(
        [{"use": name, "fairness": [0, 0.3, 3, 30, 1e6]}, "population"], tmp_path
    )
    *fair, even = (simulate(setting, entry.build()).metrics() for entry in entries)
    assert (np.diff([metrics["gini"] for metrics in fair]) < 0).all()
    assert fair[-1]["gini"] < 1e-5
    assert fair[-1]["hidden_days"] == pytest.approx(even["hidden_days"], rel=1e-6)
    assert fair[0]["hidden_days"] < even["hidden_days"]


def test_fairness_means_the_same_at_any_scale():
    region = random_region(2)
    larger = replace(region, population=100 * region.population, new_cases=10 * region.new_cases)
    views = [first_view(world(each)) for each in (region, larger)]
    ginis = [gini(Planner(v, v.truth, fairness=1).quick(), v.population) for v in views]
    assert ginis[0] == pytest.approx(ginis[1], rel=0.05)


@pytest.mark.parametrize("fairness", [0, 0.05])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", ["frank_wolfe", "frank_wolfe_informed", "adaptive", "oracle"])
def test_every_county_gets_min_rate_and_none_more_than_max_rate(name, kind, fairness, tmp_path):
    setting = world(model={"days": 10}, intervention={"kind": kind, "max_rate": 0.05})
    (entry,) = load_policies([{"use": name, "min_rate": 0.01, "fairness": fairness}], tmp_path)
    outcome = simulate(setting, entry.build())
    assert (outcome.served / outcome.population).min() >= 0.01 - 1e-12
    assert outcome.trimmed.max() < 1e-6
    np.testing.assert_allclose(outcome.served.sum(axis=1), setting.budgets)


def test_counties_of_equal_worth_share_alike():
    items = items_of([0, 2, 0, 0], [1, 1, 2, 3], np.ones(4))
    knapsack(items, 0.0, 4.0)
    np.testing.assert_allclose(items["rate"], [0.5, 1, 0.5, 0.5])


def test_a_very_long_horizon_does_not_overflow_the_surrogate():
    view = first_view(world(model={"alpha": 0.9, "days": 1500}))
    plan = Planner(view, view.truth, fairness=1e9).frank_wolfe(3)
    np.testing.assert_allclose(plan[0] / view.population, 0.02, rtol=1e-3)
