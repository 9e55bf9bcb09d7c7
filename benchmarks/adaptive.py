"""How much of the oracle's gain survives noise: `python -m benchmarks.adaptive`."""

import tempfile
from contextlib import chdir
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.common import computed, data_folder, finish, recipe, recipe_region, show, target
from harness import PlanningPolicy, View
from harness.analysis.paired import interval
from harness.report.run_folder import Contents
from harness.report.wording import percent, with_interval
from harness.scenario.load import load_scenario

RIVALS = ["population", "infection_rate", "frank_wolfe"]
POLICIES = [*RIVALS, "adaptive", "oracle"]
NOISY = {
    "model.history_days": 14,
    "intervention.max_rate": 0.1,
    "observation": {"noise": "negative_binomial", "dispersion": 5, "delay": 3},
}
ALPHAS = [0.2, 0.3, 0.4]
# Each region's default cell in the paper.
PAPER = {"massachusetts": (100, 100_000), "hubei": (50, 200_000)}
OTHERS = ["italy", "spain", "france", "netherlands", "texas-roads", "massachusetts-commuters"]


class Unlinked(PlanningPolicy):
    """Knows the true state, and nothing of who commutes where."""

    privileged = deterministic = True

    def allocate(self, view: View) -> Any:
        return self.planner(view, replace(view.truth, lambda_=0.0)).quick()[0]


def grid(scenario: Any, settings: dict[str, Any]) -> Contents:
    with chdir(data_folder()), tempfile.TemporaryDirectory() as folder:
        return computed(load_scenario(scenario, settings, POLICIES), Path(folder))


def captured(contents: Contents) -> pd.DataFrame:
    return contents.summary.pivot(index="cell", columns="policy", values="captured")[POLICIES[:-1]]


def paper_regions() -> None:
    rows, least, lowest_lead = [], 1.0, 1.0
    for region, (lambda_, budget) in PAPER.items():
        cell = {"model.alpha": ALPHAS, "model.lambda": lambda_, "intervention.budget": budget}
        contents = grid(f"paper-{region}", NOISY | cell | {"experiment.replicates": 100})
        runs, shares = contents.runs, captured(contents)
        kept = runs.averted / runs.averted[:, [-1]]
        leads = interval(kept[:, [3]] - kept[:, 1:3], runs.certain[:, 1:3])
        least, lowest_lead = min(least, shares["adaptive"].min()), min(lowest_lead, leads.low.min())
        for number, alpha in enumerate(ALPHAS):
            row = {"Region": region, "alpha": alpha, **shares.loc[number].map(percent)}
            for column, rival in enumerate(RIVALS[1:]):
                ends = (values[number, column] for values in (leads.mean, leads.low, leads.high))
                row[f"Lead over {rival}"] = with_interval(*ends)
            rows.append(row)
    show(rows)
    target(f"adaptive captures at least 97% ({least:.1%})", least >= 0.97)
    target(f"its paired leads are clear of zero (lowest end {lowest_lead:.1%})", lowest_lead > 0)


def stress() -> None:
    contents = grid("stress", {})
    shares = captured(contents)
    show(
        {"Case": case, **shares.loc[n].map(percent)}
        for n, case in enumerate(contents.cells["case"])
    )
    least, mean = shares["adaptive"].min(), shares["adaptive"].mean()
    target(f"at least 90% in every case of stress ({least:.1%})", least >= 0.9)
    target(f"at least 95% on average ({mean:.1%})", mean >= 0.95)


def other_regions() -> None:
    """Each recipe's region at its start date, with tests for 1.5% of the people a day."""
    rows = []
    cases = [(name, name, recipe(name), {}) for name in OTHERS]
    with_map = recipe(OTHERS[-1]) | {
        "coordinates": {
            "path": "us_county_geo/county_centers.csv",
            "latitude": "pclat10",
            "longitude": "pclon10",
        }
    }
    cases.append(
        ("the same, believing distances", OTHERS[-1], with_map, {"belief.network": "distances"})
    )
    for title, name, section, belief in cases:
        region = recipe_region(name)
        settings = {
            "model": {"alpha": ALPHAS, "mixing": 0.7},
            "intervention.budget": 0.015 * region.population.sum(),
            "experiment.replicates": 10,
        }
        shares = captured(grid({"region": section}, NOISY | settings | belief))
        lowest = percent(shares["adaptive"].min())
        size = len(region.counties)
        rows.append(
            {
                "Region": title,
                "Counties": size,
                **shares.mean().map(percent),
                "adaptive, lowest": lowest,
            }
        )
    show(rows)
    with chdir(data_folder()), tempfile.TemporaryDirectory() as folder:
        scenario = load_scenario(
            {"region": section}, NOISY | settings | belief, [Unlinked, "oracle"]
        )
        summary = computed(scenario, Path(folder)).summary.query("policy == 'Unlinked'")
    print(f"There, the true state without a network captures {summary['captured'].mean():.1%}.")


if __name__ == "__main__":
    paper_regions()
    stress()
    other_regions()
    finish()
