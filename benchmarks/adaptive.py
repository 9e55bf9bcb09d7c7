"""How much of the oracle's gain survives noise: `python -m benchmarks.adaptive`."""

import tempfile
from contextlib import chdir
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.common import computed, data_folder, finish, show, target
from harness import Belief, PlanningPolicy, View
from harness.analysis.paired import interval
from harness.report.run_folder import Contents
from harness.report.wording import percent, with_interval
from harness.scenario.load import load_scenario

RIVALS = ["population", "infection_rate", "greedy", "greedy_central", "frank_wolfe"]
POLICIES = [*RIVALS, "adaptive", "oracle"]
NOISY = {
    "model.history_days": 14,
    "intervention.max_rate": 0.1,
    "observation": {"noise": "negative_binomial", "dispersion": 5, "delay": 3},
}
ALPHAS = [0.2, 0.3, 0.4]
# Each region's default cell in the paper.
PAPER = {"massachusetts": (100, 100_000), "hubei": (50, 200_000)}


class Blind(PlanningPolicy):
    """Never reads a report: it plans for a flat epidemic with the same rate everywhere."""

    deterministic = True

    def allocate(self, view: View) -> Any:
        if view.day == 0:
            belief = Belief(
                susceptible=view.population,
                hidden=1e-4 * view.population,
                alpha=view.beta + view.gamma,
                lambda_=view.network.lambda_at(0.5),
                beta=view.beta,
                gamma=view.gamma,
                network=view.network,
            )
            self.plan = self.planner(view, belief).quick()
        return self.plan[view.day]


def grid(scenario: Any, settings: dict[str, Any], *more: Any) -> Contents:
    with chdir(data_folder()), tempfile.TemporaryDirectory() as folder:
        return computed(load_scenario(scenario, settings, [*more, *POLICIES]), Path(folder))


def captured(contents: Contents) -> pd.DataFrame:
    return contents.summary.pivot(index="cell", columns="policy", values="captured")[
        contents.labels[:-1]
    ]


def paper_regions() -> None:
    rows, least, lowest_lead = [], 1.0, 1.0
    for region, (lambda_, budget) in PAPER.items():
        cell = {"model.alpha": ALPHAS, "model.lambda": lambda_, "intervention.budget": budget}
        contents = grid(f"paper-{region}", NOISY | cell | {"experiment.replicates": 100})
        runs, shares = contents.runs, captured(contents)
        kept = runs.averted / runs.averted[:, [-1]]
        leads = interval(kept[:, [-2]] - kept[:, 3:5], runs.certain[:, 3:5])
        least, lowest_lead = min(least, shares["adaptive"].min()), min(lowest_lead, leads.low.min())
        for number, alpha in enumerate(ALPHAS):
            row = {"Region": region, "alpha": alpha, **shares.loc[number].map(percent)}
            for column, rival in enumerate(RIVALS[3:]):
                ends = (values[number, column] for values in (leads.mean, leads.low, leads.high))
                row[f"Lead over {rival}"] = with_interval(*ends)
            rows.append(row)
    show(rows)
    target(f"adaptive captures at least 97% ({least:.1%})", least >= 0.97)
    target(f"its paired leads are clear of zero (lowest end {lowest_lead:.1%})", lowest_lead > 0)


def stress() -> None:
    contents = grid("stress", {}, Blind)
    shares = captured(contents)
    show(
        {"Case": case, **shares.loc[n].map(percent)}
        for n, case in enumerate(contents.cells["case"])
    )
    told = ["network" not in cell.settings.get("belief", {}) for cell in contents.manifest.cells]
    least, mean = shares["adaptive"][told].min(), shares["adaptive"][told].mean()
    target(f"at least 90% in each case whose network it is told ({least:.1%})", least >= 0.9)
    everywhere = shares["adaptive"].mean()
    text = f"at least 95% on average ({mean:.1%} in those, {everywhere:.1%} in all)"
    target(text, min(mean, everywhere) >= 0.95)


if __name__ == "__main__":
    paper_regions()
    stress()
    finish()
