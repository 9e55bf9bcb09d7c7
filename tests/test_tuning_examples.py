"""The examples of docs/tuning.md, with fewer trials and replicates."""

import math
import runpy
from pathlib import Path

import pytest


def example(name):
    return runpy.run_path(str(Path(__file__).parents[1] / "examples" / "tuning" / f"{name}.py"))


def averted(results):
    assert results.failures.empty
    return results.summary.set_index("policy")["averted"]


def test_a_tuned_rule_beats_its_defaults_on_fresh_seeds(here):
    found = averted(example("tune")["main"](trials=8, replicates=5))
    assert found["tuned"] > found["untuned"]


def test_training_improves_on_the_agents_start_which_is_population(here):
    found = averted(example("train")["main"](generations=4, candidates=15, replicates=5))
    assert found["agent"] > 1.01 * found["population"]


def test_the_budget_that_is_found_averts_the_share():
    budget = example("budget")
    even, greedy = (budget["needed"](name, replicates=3) for name in ("population", "greedy"))
    assert budget["averted"]("greedy", greedy, 3) == pytest.approx(0.3, abs=0.002)
    assert greedy < even
    assert budget["needed"]("none", replicates=3) == math.inf
