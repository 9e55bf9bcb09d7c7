"""Cost from 12 to 3,143 counties, with the whole network: `python -m benchmarks.national`.

Populations and places are real. Cases are drawn at random, because no one case file has a row
for every county.
"""

import json
import resource
import subprocess
import sys
from functools import partial
from unittest.mock import patch

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks.common import data_folder, finish, seconds, show, target
from harness import Planner, available
from harness.experiment.simulation import first_view, simulate_entry
from harness.planning import sweep
from harness.scenario.load import Scenario, load_scenario

SIZES = (12, 50, 250, 1000, 3143)


def scenario_of(counties: int, policy: str) -> Scenario:
    """The counties nearest Boston, of the 3,143 in the 2010 census."""
    folder = data_folder() / "us_county_geo"
    table = pd.read_csv(folder / "county_centers.csv").dropna(subset=["pclat10"])
    people = pd.read_csv(folder / "CountyPopulation.csv").set_index("FIPS")["Population"]
    table = table.assign(
        county="c" + table["fips"].astype(str),
        population=table["fips"].map(people).fillna(people.median()),  # a few codes have changed
        latitude=table["pclat10"],
        longitude=table["pclon10"],
        away=np.hypot(table["pclat10"] - 42.3, table["pclon10"] + 71.1),
    ).nsmallest(counties, "away")
    assert len(table) == counties
    rng = np.random.default_rng(0)
    cases = rng.poisson(table["population"] * rng.lognormal(-10.5, 1, counties))
    region = {
        "counties": table[["county", "population", "latitude", "longitude"]],
        "cases": pd.DataFrame({"county": table["county"], "date": "2020-04-01", "cases": cases}),
        "counts": "daily",
        "min_distance": 10,
    }
    sections = {
        "region": region,
        "model": {"history_days": 14, "mixing": 0.7},
        "intervention": {"budget": 0.015 * table["population"].sum(), "max_rate": 0.1},
        "observation": {"noise": "negative_binomial", "delay": 3},
    }
    return load_scenario(sections, policies=[policy])


def one_run(counties: int, policy: str) -> dict[str, float]:
    scenario = scenario_of(counties, policy)
    run = partial(simulate_entry, scenario.world(scenario.cells[0]), scenario.policies[0], 1, 0)
    took = seconds(run, 3 if counties < 1000 else 1)
    return {"seconds": took, "memory": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3}


def quick_plan(counties: int) -> tuple[float, float, int]:
    """Seconds for a quick plan, seconds for its matrix-vector products alone, and their number."""
    scenario = scenario_of(counties, "none")
    view = first_view(scenario.world(scenario.cells[0]))
    with (  # the rounds run as Python here, so that their passes can be counted
        patch.object(sweep, "_rounds", sweep._rounds.py_func),
        patch.object(sweep, "forward", wraps=sweep.forward) as forward,
        patch.object(sweep, "backward", wraps=sweep.backward) as backward,
    ):
        Planner(view, view.truth).quick()
    passes = forward.call_count + backward.call_count
    coupling, vector, count = view.network.coupling, view.population, passes * view.days_left

    def products() -> None:
        for number in range(count):
            _ = vector @ coupling if number % 2 else coupling @ vector

    return seconds(lambda: Planner(view, view.truth).quick(), 3), seconds(products, 3), count


def main() -> None:
    policies, rows = list(available().policies["name"]), {}
    command = [sys.executable, "-m", "benchmarks.national", str(SIZES[-1])]
    largest = {name: json.loads(subprocess.check_output([*command, name])) for name in policies}
    plans = {size: quick_plan(size) for size in SIZES}
    rows["a quick plan"] = [f"{took:.2g}" for took, _, _ in plans.values()] + [""]
    for name in policies:
        times = [one_run(size, name)["seconds"] for size in SIZES[:-1]] + [largest[name]["seconds"]]
        rows[name] = [f"{float(f'{took:.2g}'):g}" for took in times] + [
            f"{largest[name]['memory']:.0f}"
        ]
    headings = ["Seconds, by counties", *(f"{size:,}" for size in SIZES), "Peak MB"]
    show(dict(zip(headings, [name, *cells], strict=True)) for name, cells in rows.items())
    took, bare, count = plans[SIZES[-1]]
    target(
        f"a quick plan takes at most 3 times its {count} products ({took / bare:.2f})",
        took <= 3 * bare,
    )
    memory = max(figures["memory"] for figures in largest.values())
    target(f"each policy fits in 2 GB ({memory:.0f} MB)", memory <= 2000)
    finish()


if __name__ == "__main__":
    with threadpool_limits(1):  # as in a worker
        print(json.dumps(one_run(int(sys.argv[1]), sys.argv[2]))) if sys.argv[1:] else main()
