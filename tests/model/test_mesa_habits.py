import pickle

import mesa
import numpy as np
import pytest
from running import compute, small
from worlds import real_scenario

import harness

MESSY = {"underreporting": 0.3, "delay_spread": 1, "weekend_dip": 0.3, "silent_days": 0.1}


def test_a_new_agent_gets_a_fresh_id_also_after_a_pickle():
    model = harness.build_model(small())
    assert model.agents.get("unique_id") == list(range(1, 13))
    assert mesa.Agent(model).unique_id == 13
    assert mesa.Agent(pickle.loads(pickle.dumps(model))).unique_id == 14


@pytest.mark.parametrize(
    ("scenario", "policy"),
    [
        (small(model={"transmission": "random"}, observation=MESSY), "adaptive"),
        (real_scenario(), "greedy"),
    ],
)
def test_a_pickled_model_carries_on_as_the_original(scenario, policy):
    model = harness.build_model(scenario, policy=policy)
    while model.day < 3:
        model.step()
    copy = pickle.loads(pickle.dumps(model))
    model.run_model()
    copy.run_model()
    np.testing.assert_array_equal(copy.allocations, model.allocations)
    assert copy.agents.get("hidden") == model.agents.get("hidden")
    assert copy.steps == model.steps


@pytest.mark.parametrize("value", [-1.0, float("nan"), float("inf")])
def test_a_county_that_loses_count_of_its_people_fails_the_run(value):
    class Broken(harness.County):
        def step(self):
            super().step()
            if (self.name, self.model.day) == ("Essex", 2):
                self.removed = value

    model = harness.build_model(small(model={"county": Broken}))
    with pytest.raises(ValueError, match=f"day 2: Broken.step left Essex with removed = {value:g}"):
        model.run_model()


def test_such_a_run_is_not_ranked(here):
    class Leaky(harness.County):
        def step(self):
            super().step()
            self.hidden -= 50

    results = compute("out", small(model={"county": Leaky}), ["population"])
    assert set(results.results["status"]) == {"failed"}
    assert results.overall["rank"].isna().all()
