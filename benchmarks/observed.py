"""What following real cases costs: `python -m benchmarks.observed`."""

import datetime as dt
import resource
from dataclasses import replace

from threadpoolctl import threadpool_limits

from benchmarks.common import finish, recipe_region, seconds, show, target
from harness.data.region import Region
from harness.experiment.simulation import simulate
from harness.model.settings import Settings
from harness.model.world import World, build_world
from shcr_policies.greedy import Greedy


def world_of(region: Region, epidemic: str) -> World:
    sections = {
        "model": {"epidemic": epidemic, "network": "commuting", "history_days": 28},
        "intervention": {"budget_share": 0.015, "max_rate": 0.1},
        "observation": {"delay": 3},
    }
    return build_world(region, Settings.model_validate(sections))


def costs(name: str) -> tuple[int, float, float, float]:
    """Counties, and seconds for an ordinary run, an observed one, and one that finds its alphas."""
    region = replace(recipe_region(name), start=dt.date(2020, 5, 20))
    ordinary, observed = world_of(region, "equations"), world_of(region, "observed")
    repeats = 3 if len(region.counties) > 1000 else 21
    return (
        len(region.counties),
        seconds(lambda: simulate(ordinary, Greedy()), repeats),
        seconds(lambda: simulate(observed, Greedy()), repeats),
        seconds(lambda: simulate(world_of(region, "observed"), Greedy()), repeats),
    )


if __name__ == "__main__":
    with threadpool_limits(1):
        found = [costs(name) for name in ("us-state-jhu", "texas-roads", "us-counties")]
    show(
        {
            "Counties": f"{size:,}",
            "An ordinary run, ms": f"{1000 * usual:,.1f}",
            "An observed run": f"{later / usual:.2f} times",
            "A cell's first, which finds the alphas": f"{first / usual:.2f} times",
        }
        for size, usual, later, first in found
    )
    ratio = max(later / usual for _, usual, later, _ in found)
    target(f"an observed run costs at most twice an ordinary one ({ratio:.2f})", ratio <= 2)
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    target(f"all US counties fit in 2 GB, reading included ({memory:.0f} MB)", memory <= 2000)
    finish()
