from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from running import compute, small
from worlds import random_region, world

import harness
from harness.data.builtin import builtin_region
from harness.experiment.simulation import first_view, simulate
from harness.model.network import inflation, network_of
from harness.planning.bound import lower_bound
from shcr_policies.oracle import Oracle


def with_flows(region, seed):
    rng, size = np.random.default_rng(seed), len(region.counties)
    flows = rng.random((size, size)) * (rng.random((size, size)) < 0.7) * (1 - np.eye(size))
    flows *= rng.choice([0.2, 1], (size, 1)) / np.maximum(flows.sum(axis=1, keepdims=True), 1e-9)
    return replace(region, flows=flows)


@pytest.mark.parametrize("seed", range(24))
def test_contacts_are_two_way_sum_to_one_and_are_never_negative(seed):
    region = random_region(seed, 2 + seed)
    if seed % 3 == 0:
        region = with_flows(region, seed)
    elif seed % 3 == 1:  # an island
        region.roads[0, 1:] = region.roads[1:, 0] = np.inf
    network = network_of(region, "commuting")
    assert network.lambda_max in (1, np.inf)
    for lambda_ in (0, 0.4, 1):
        weights = network.weights(lambda_)
        contacts = region.population[:, None] * weights
        np.testing.assert_allclose(contacts, contacts.T, rtol=1e-10)
        np.testing.assert_allclose(weights.sum(axis=1), 1, rtol=1e-12)
        assert weights.min() >= 0
        assert inflation(region, network, lambda_)[0] == pytest.approx(1)


def two_towns(*flows):
    return harness.build_model(
        {
            "region": {
                "counties": pd.DataFrame({"county": ["A", "B"], "population": [1000, 3000]}),
                "cases": pd.DataFrame({"county": ["A", "B"], "date": "2020-04-01", "cases": 1}),
                "flows": pd.DataFrame(flows, columns=["origin", "destination", "count"]),
                "counts": "daily",
            },
            "model": {"network": "commuting"},
            "intervention": {"budget": 1},
        }
    ).world.network.weights(1)


def test_those_who_leave_or_are_not_listed_mix_at_home():
    # A fifth of A's workers go to B, which holds 3,200 by day, and nobody goes the other way.
    expected = [[0.8 + 0.2 * 200 / 3200, 0.2 * 3000 / 3200], [200 / 3200, 3000 / 3200]]
    listed = two_towns(("A", "A", 400), ("A", "B", 100), ("B", "B", 900))
    leaving = two_towns(("A", "A", 300), ("A", "Far", 100), ("A", "B", 100), ("B", "B", 900))
    unlisted = two_towns(("A", "B", 90), ("B", "A", 0))  # 90 of 450 workers
    shares = two_towns(("A", "B", 0.2), ("B", "A", 0))
    for weights in (listed, leaving, unlisted, shares):
        np.testing.assert_allclose(weights, expected)


def test_lambda_stops_at_one():
    with pytest.raises(harness.InputError, match=r"lambda_max = 1: .* made by day"):
        world(model={"network": "commuting", "lambda": 1.1})


def test_planners_estimators_and_the_bound_work_on_it():
    setting = world("hubei", model={"network": "commuting", "mixing": 0.6, "history_days": 12})
    view = first_view(setting)
    belief = harness.estimate(view)
    assert (belief.alpha, belief.lambda_) == pytest.approx((0.3, 0.6), rel=0.05)
    best = simulate(setting, Oracle()).metrics()["hidden_days"]
    assert 0.95 * best < lower_bound(view) <= best


def test_a_network_that_does_not_conserve_contacts_is_named(here):
    region = builtin_region("massachusetts")
    weights = network_of(region).weights(100)
    multiple = region.population @ weights[:, 4] / region.population[4]
    sentence = f"a case in Franklin infects {multiple:.3g} times"
    scenario = small(model={"lambda": [20, 100], "alpha": 0.3})
    assert sentence in repr(compute("paper", scenario, ["population"]))
    assert sentence in harness.inspect(scenario, {"model.lambda": 100}).notes["text"].iloc[-1]
    scenario = small(model={"network": "commuting"})
    assert "conserve" not in repr(compute("two-way", scenario, ["population"]))
    inspection = harness.inspect(scenario)
    assert inspection.lambda_max == 1
    assert not inspection.notes["text"].str.contains("conserve").any()
