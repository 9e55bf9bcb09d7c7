"""Commuting estimated from populations and distances: `python -m benchmarks.commuting`.

The estimate is fitted on the ACS flows of the tuning states, and then tried on the other states,
on Italy and on England.
"""

from collections.abc import Iterator
from contextlib import chdir
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from benchmarks.common import data_folder, finish, recipe_region, show, target
from benchmarks.windows import REPORTED, STARTS, TUNING
from harness import Planner
from harness.arrays import Floats
from harness.data.region import Region
from harness.experiment.simulation import first_view
from harness.model.commuting import FITTED, Gravity, estimated_workplaces, known_workplaces
from harness.model.network import network_of
from harness.model.settings import Settings
from harness.model.world import build_world
from harness.report.wording import percent
from harness.scenario.load import load_scenario

UNFITTED = Gravity(size_power=1.2, distance_power=3, softening=0, home=11, home_power=0)
FOLDER = "paper/csse_covid_19_time_series_0721"


def _with_flows(region: Region, commuters: Floats, workers: Floats) -> Region:
    shares = commuters / np.maximum(workers, 1e-9)[:, None]
    np.fill_diagonal(shares, 0)
    return replace(region, flows=shares)


def states() -> Iterator[tuple[str, Region]]:
    """Each state of `real-us` at its later start, with its ACS flows."""
    flows = pd.read_parquet("us_acs_commuting/commute_data_2011-2015.gz.parquet")
    flows[["OFIPS", "DFIPS"]] = flows[["OFIPS", "DFIPS"]].apply(pd.to_numeric, errors="coerce")
    places = pd.read_csv(f"{FOLDER}/time_series_covid19_deaths_US.csv").query("Population > 0")
    scenario = load_scenario("real-us", {"region.start": "2020-05-20"}, ["none"])
    for cell in scenario.cells:
        name, region = cell.columns["case"], scenario.regions[cell.region]
        listed = places[places["Province_State"] == name].dropna(subset="FIPS")
        county = listed.set_index("FIPS")["Admin2"].map(lambda c: region.aliases.get(c, c))  # noqa: B023
        ends = [flows[end].map(county) for end in ("OFIPS", "DFIPS")]
        names = list(region.counties)
        commuters = flows["FLOW"].groupby(ends).sum().unstack().reindex(names, columns=names)
        workers = flows["FLOW"].groupby(ends[0]).sum().reindex(names).fillna(0)
        yield name, _with_flows(region, commuters.fillna(0).to_numpy(), workers.to_numpy())


def italy() -> Region:
    """The matrix has no labels. It follows the rows of geodata.csv, and each row sums to 1."""
    region, matrix = recipe_region("italy"), np.loadtxt("italy/mobility.txt")
    codes = pd.read_csv("italy/geodata.csv")["COD_PROV"]
    order = np.argsort([region.counties.index(region.aliases[str(code)]) for code in codes])
    matrix = matrix[np.ix_(order, order)]
    return _with_flows(region, matrix, matrix.sum(axis=1))


def fitted(regions: list[Region]) -> Gravity:
    """Maximum likelihood. Each state counts equally, and its counties by their people."""
    data = [(r.population, r.distances(), known_workplaces(r)) for r in regions]

    def surprise(values: Floats) -> float:
        return -sum(
            people / people.sum() @ (real * np.log(guess)).sum(axis=1)
            for people, miles, real in data
            for guess in [estimated_workplaces(people, miles, Gravity(*values))]
        )

    return Gravity(*minimize(surprise, [1, 3, 5, 11, 0.3], bounds=[(0, 50)] * 5).x.tolist())


def scores(region: Region) -> dict[str, float]:
    people, real = region.population, known_workplaces(region)
    away, found = 1 - np.eye(len(people)), {}
    for name, gravity in (("Trips in common", FITTED), ("The same, unfitted", UNFITTED)):
        guess = estimated_workplaces(people, region.distances(), gravity)
        common, both = (people @ (f(guess, real) * away).sum(axis=1) for f in (np.minimum, np.add))
        found[name] = 2 * common / both
    guess = estimated_workplaces(people, region.distances())
    found["Travel, real"] = 1 - np.average(real.diagonal(), weights=people)
    found["Travel, estimated"] = 1 - np.average(guess.diagonal(), weights=people)
    return found | plans(region)


def plans(region: Region) -> dict[str, float]:
    """What a planner with the true state keeps on the real flows, by the network it believes."""
    settings = {
        "model": {"network": "commuting", "mixing": 0.4},
        "intervention": {"budget_share": 0.015, "max_rate": 0.1},
    }
    view = first_view(build_world(replace(region, smooth=True), Settings.model_validate(settings)))
    judge, blind = Planner(view, view.truth), replace(region, flows=None)
    paper = network_of(blind, "distances")
    beliefs = {
        "Plan on the estimate": replace(view.truth, network=network_of(blind, "commuting")),
        "On no network": replace(view.truth, lambda_=0.0),
        "On distances": replace(view.truth, network=paper, lambda_=paper.lambda_at(0.5)),
    }
    best = judge.quick()
    nothing = judge.hidden_days(0 * best)
    return {
        name: (nothing - judge.hidden_days(Planner(view, belief).quick()))
        / (nothing - judge.hidden_days(best))
        for name, belief in beliefs.items()
    }


def main() -> None:
    regions = dict(states())
    halves = [[regions[n] for n in half if n not in STARTS] for half in (TUNING, REPORTED)]
    groups = {
        "12 states, fitted on": halves[0],
        "12 other states": halves[1],
        "Italy": [italy()],
        "England": [recipe_region("england")],
    }
    show(
        {"Flows": name, **pd.DataFrame(map(scores, members)).mean().map(percent)}
        for name, members in groups.items()
    )
    found = fitted(halves[0])
    shown = ", ".join(f"{name} {value:.3g}" for name, value in found._asdict().items())
    target(f"the shipped constants are the fit ({shown})", np.allclose(found, FITTED, rtol=0.03))


if __name__ == "__main__":
    with chdir(data_folder()):
        main()
    finish()
