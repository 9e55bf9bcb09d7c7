"""Small regions and worlds for tests."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd

import harness
from harness.data.builtin import builtin_region
from harness.data.region import Region
from harness.experiment.simulation import simulate
from harness.model.settings import Settings
from harness.model.world import build_world
from harness.scenario.document import merge


def random_region(seed, counties=5):
    """A seeded region with one-way distances that differ by direction."""
    rng = np.random.default_rng(seed)
    population = np.round(10 ** rng.uniform(4, 6, counties))
    roads = rng.uniform(10, 80, (counties, counties))
    np.fill_diagonal(roads, 0)
    start = dt.date(2020, 3, 20)
    return Region(
        counties=tuple(f"County {index:04}" for index in range(counties)),
        population=population,
        first_date=start,
        new_cases=np.round(population * 10 ** rng.uniform(-4.5, -3, counties))[None, :],
        earlier_cases=rng.integers(0, 20, counties).astype(float),
        start=start,
        roads=roads,
    )


def world(region="massachusetts", **sections):
    """A world from scenario sections. The budget defaults to 2% of the people."""
    if isinstance(region, str):
        region = builtin_region(region)
    budget = {"budget": 0.02 * float(region.population.sum())}
    sections["intervention"] = budget | sections.get("intervention", {})
    return build_world(region, Settings.model_validate(sections))


def real_region(seed, counties=5, days=70, start=10):
    """A region with a long, messy case file: waves, weekends and a dump."""
    rng, region = np.random.default_rng(seed), random_region(seed, counties)
    waves = np.sin(np.arange(days)[:, None] / rng.uniform(8, 20, counties) + rng.random(counties))
    weekends = np.where(np.arange(days) % 7 < 2, 0.5, 1.2)[:, None]
    cases = rng.poisson(2e-4 * region.population * np.exp(waves) * weekends).astype(float)
    cases[days // 2, 0] *= 3
    return replace(region, new_cases=cases, start=region.first_date + dt.timedelta(start))


def real_scenario(seed=0, **sections):
    """The same region as a scenario with an observed epidemic."""
    region = real_region(seed)
    places = {"lat": 42 + 0.3 * np.arange(5), "lon": -72 + 0.2 * (np.arange(5) % 3)}
    dates = pd.date_range(region.first_date, periods=len(region.new_cases), name="date")
    tables = {
        "region": {
            "counties": pd.DataFrame(
                {"county": region.counties, "population": region.population, **places}
            ),
            "cases": pd.DataFrame(region.new_cases, dates, list(region.counties)).reset_index(),
            "counts": "daily",
            "start": region.start,
        },
        "model": {"epidemic": "observed", "network": "commuting", "days": 10, "history_days": 14},
        "intervention": {"budget_share": 0.015, "max_rate": 0.1},
        "observation": {"delay": 2},
        "experiment": {"policies": ["population", "greedy", "oracle"], "replicates": 2},
    }
    return merge(tables, sections)


def hard_world(seed, kind="screening", counties=5, days=8, **more):
    """An asymmetric network, with every feature that the planner's model covers."""
    rng, region = np.random.default_rng(seed), random_region(seed, counties)
    region = replace(region, new_cases=region.new_cases * rng.choice([1, 30]))
    odds = np.random.default_rng([seed, 1]).uniform(-0.1, 1, (2, counties)).clip(0)
    region = replace(region, features={"sites": 0.2 * odds[0] * region.population, "old": odds[1]})
    effect = float(rng.choice([0.6, 1]))
    sections = {
        "model": {
            "alpha": float(rng.uniform(0.1, 0.65)),
            "mixing": float(rng.random()),
            "days": days,
            "alpha_features": {"population": 0.1},
        },
        "intervention": {
            "kind": kind,
            "budget": float(region.population.sum() * 10 ** rng.uniform(-2.5, -0.7)),
            "max_rate": float(rng.choice([0.1, 1])),
            "sensitivity": effect,
            "efficacy": effect,
        },
        "change": {
            "x": {"day": 1, "alpha_factor": 1.3, "lambda_factor": 0.5, "budget_factor": 0.5}
        },
        "outbreak": {"x": {"day": 1, "county": region.counties[0], "people": 300}},
    }
    return world(region, **merge(sections, more))


class Uneven(harness.Policy):
    privileged = True

    def allocate(self, view):
        self.view = view
        return harness.share(view, view.population * view.rng.random(len(view.counties)) ** 3)


def last_view(setting, replicate=0):
    """The last morning of a run in which the amounts were drawn at random."""
    policy = Uneven()
    simulate(setting, policy, replicate=replicate)
    return policy.view
