"""`evaluate` gives the rows of `run`, keeps nothing stale, and leaves the caller as it was."""

import random
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from running import SMALL, compute, small, write

import harness
from harness.experiment import simulation
from harness.experiment.simulation import global_generators
from harness.plugins import code

RULE = """
    import harness, power

    def rule(view):
        return harness.share(view, view.population ** power.POWER)
"""


def sloppy(view, budget=1.0):
    if budget == 3:
        raise ZeroDivisionError("no luck")
    return harness.share(view, np.random.rand(len(view.counties)) + budget * random.random())


class Costly(harness.County):
    outcomes = ("cost",)
    cost = 0.0

    def step(self):
        super().step()
        self.cost += self.served * np.random.rand()


def test_the_rows_are_those_of_run(here, caplog):
    cases = [
        {"name": "own", "model": {"county": Costly}},
        {"name": "late", "observation": {"delay": [1, 3]}},
    ]
    scenario, policy = small(case=cases), {"use": sloppy, "budget": [1, 3]}
    rows = harness.evaluate(scenario, policy, settings={"experiment.seed": 7})
    assert not list(here.iterdir())
    assert set(rows["status"]) == {"ok", "failed"}
    assert "ZeroDivisionError: no luck" in caplog.text
    assert_frame_equal(rows, compute("a", scenario, [policy], {"experiment.seed": 7}).results)


@pytest.mark.parametrize("policy", ["population", "greedy"])
@pytest.mark.parametrize("noise", ["none", "poisson"])
def test_copied_rows_are_those_of_run_too(here, policy, noise):
    scenario = small(observation={"noise": noise})
    expected = compute("a", scenario, [policy]).results
    assert_frame_equal(harness.evaluate(scenario, policy), expected, check_exact=True)


def test_without_chance_a_policy_is_not_run_for_every_replicate(here):
    def counted(view, own=False):
        with Path(f"calls-{own}").open("a") as file:
            file.write("x" * (view.day == 0))
        return harness.share(view, view.reports[-1] + own * np.random.default_rng().random(12))

    quiet = small(model={"alpha": 0.3}, observation={"noise": "none"}, experiment={"replicates": 6})
    policy = {"use": counted, "own": [False, True]}
    for rows in (
        lambda: harness.evaluate(quiet, policy),
        lambda: compute("a", quiet, [policy]).results,
    ):
        assert rows().groupby("own")["hidden_days"].nunique().tolist() == [1, 6]
        for own, runs in ((False, 2), (True, 6)):
            assert len(Path(f"calls-{own}").read_text()) == runs
            Path(f"calls-{own}").unlink()


def test_an_edit_between_calls_is_seen(here):
    def result(people, power):
        write("counties.csv", f"county,population,lat,lon\nA,{people},42,-71\nB,9000,42.3,-71\n")
        write("power.py", f"POWER = {power}")
        return harness.evaluate(scenario, "rule.py:rule")["hidden_days"][0]

    write("rule.py", RULE)
    write("cases.csv", "date,county,new_cases\n2021-03-01,A,5\n2021-03-01,B,9\n")
    region = {"counties": "counties.csv", "cases": "cases.csv", "counts": "daily"}
    scenario = small(intervention={"budget": 300}) | {"region": region}
    path = list(sys.path)
    first, *others, again = (result(*each) for each in [(5000, 1), (6000, 1), (5000, 2), (5000, 1)])
    assert first == again
    assert len({first, *others}) == 3
    assert sys.path == path
    assert not {"rule", "power"} & sys.modules.keys()


def test_an_installed_policy_that_has_changed_is_never_run_as_it_was(here, monkeypatch):
    monkeypatch.setitem(code._first_digests, "shcr_policies", "before an edit")
    monkeypatch.setattr("shcr_policies.population.Population.allocate", lambda *_: [0] * 12)
    with pytest.raises(harness.InputError, match="Restart Python"):
        harness.evaluate(SMALL, "population")
    assert (compute("a", SMALL, ["population"], jobs=1).results["used"] > 0).all()


def test_threads_get_their_own_rows_and_the_callers_generators_are_untouched():
    def rows(seed):
        return harness.evaluate(SMALL, sloppy, settings={"experiment.seed": seed})

    before = global_generators()
    with ThreadPoolExecutor(4) as threads:
        together = list(threads.map(rows, range(8)))
    assert global_generators() == before
    for seed, table in enumerate(together):
        assert_frame_equal(table, rows(seed), check_exact=True)


def test_ctrl_c_stops_it():
    def interrupted(view):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        harness.evaluate(SMALL, interrupted)


def test_in_an_observed_epidemic_a_built_in_policy_runs_once_per_cell(here, monkeypatch):
    days = [f"2021-03-{day:02},{name},{day + 5}" for day in range(1, 31) for name in "AB"]
    write("cases.csv", "\n".join(["date,county,cases", *days]))
    write("counties.csv", "county,population,lat,lon\nA,50000,42,-71\nB,90000,42.3,-71\n")
    scenario = {
        "region": {"counties": "counties.csv", "cases": "cases.csv", "counts": "daily"},
        "model": {"epidemic": "observed", "mixing": 0.3, "days": 8, "history_days": 8},
        "intervention": {"budget": [500, 900]},
        "experiment": {"replicates": 5},
    }
    simulate, ran = simulation.simulate, []

    def counted(world, policy, *more):
        ran.append(type(policy).__name__)
        return simulate(world, policy, *more)

    monkeypatch.setattr(simulation, "simulate", counted)
    results = compute("out", scenario, ["greedy"], {"region.start": "2021-03-05"}).results
    assert list(results["status"]) == ["ok"] * 10
    assert ran.count("Greedy") == 2
