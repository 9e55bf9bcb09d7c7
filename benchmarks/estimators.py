"""Bias, spread and coverage of the estimators, and backtests: `python -m benchmarks.estimators`.

Add `backtests` to run only those.
"""

import sys
from contextlib import chdir
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import harness
from benchmarks.common import data_folder, finish, recipe, show, target
from harness.experiment.simulation import first_view
from harness.inference.fitting import ESTIMATORS, fit_estimator
from harness.inference.history import History
from harness.scenario.load import load_scenario

ALPHA, LAMBDA, ROWS, REPLICATES = 0.4, 40, 8, 100
FILES = ("texas-roads", "italy", "spain", "england", "netherlands", "france")


def estimates(region: str, noise: str, replicate: int) -> np.ndarray:
    """(estimators, alpha and lambda, estimate and ends), from a start day and 7 more."""
    settings: dict[str, Any] = {
        "model": {"alpha": ALPHA, "lambda": LAMBDA, "history_days": ROWS + 6},
        "observation": {"noise": noise, "delay": 0},
    }
    scenario = load_scenario(region, settings, ["none"])
    history = History.of(first_view(scenario.world(scenario.cells[0]), replicate=replicate))
    fits = [fit_estimator(name, history, 3, ROWS).estimate for name in ESTIMATORS]
    return np.array([[fit.alpha, fit.lambda_] for fit in fits])


def simulated() -> None:
    rows, truth = [], np.array([ALPHA, LAMBDA])
    for region in ("massachusetts", "hubei"):
        for noise in ("none", "poisson", "negative_binomial"):
            tasks = (
                delayed(estimates)(region, noise, k)
                for k in range(1 if noise == "none" else REPLICATES)
            )
            value, low, high = np.moveaxis(np.array(Parallel(-1)(tasks)), -1, 0)
            bias, spread = value.mean(axis=0) / truth - 1, value.std(axis=0) / truth
            covered = ((low <= truth) & (truth <= high)).mean(axis=0)
            for number, name in enumerate(ESTIMATORS):
                row = {"Region": region, "Noise": noise, "Estimator": name}
                for column, parameter in enumerate(("alpha", "lambda")):
                    place, noisy = (number, column), noise != "none"
                    row[f"{parameter} bias"] = f"{bias[place]:+z.1%}"
                    row[f"{parameter} spread"] = f"{spread[place]:.0%}" * noisy
                    row[f"{parameter} coverage"] = f"{covered[place]:.0%}" * noisy
                rows.append(row)
            if noise == "none":
                errors = np.abs(bias[ESTIMATORS.index("total_forecast")])
                text = f"total_forecast in {region}: alpha within 1% and lambda within 5%"
                target(f"{text} ({errors[0]:.2%}, {errors[1]:.2%})", (errors <= [0.01, 0.05]).all())
    show(rows)


def backtests() -> None:
    """On the counts as they were filed, since smoothed ones are easier to forecast."""
    rows, filtered = [], {}
    scenarios: dict[str, Any] = {name: name for name in ("paper-massachusetts", "paper-hubei")}
    scenarios |= {name: {"region": recipe(name)} for name in FILES}
    for name, scenario in scenarios.items():
        with chdir(data_folder()):
            scores = harness.fit(
                scenario, backtest=True, settings={"region.smooth": False}
            ).backtest
        assert scores is not None
        cells = {
            r.estimator: f"{r.relative_error:.2f} ({r.weeks_better})"
            for r in scores[:-1].itertuples()
        }
        ours, baseline = scores.iloc[-2], scores.iloc[-1]
        filtered[name] = ours
        cells["Its coverage"] = f"{ours['coverage']:.0%}"
        cells["Its interval score"] = f"{ours['interval_score'] / baseline['mean_error']:.2f}"
        rows.append({"Cases": name, "Weeks": ours["weeks"], **cells})
    show(rows)
    errors = pd.DataFrame(filtered).T.astype({"relative_error": float})
    mean = np.exp(np.log(errors["relative_error"]).mean())
    worst = errors.loc[errors["weeks"] >= 6, "relative_error"].max()
    target(f"the filter's error is at most 0.9, as a geometric mean ({mean:.2f})", mean <= 0.9)
    target(f"no file of six weeks or more is above 1.05 ({worst:.2f})", worst <= 1.05)


if __name__ == "__main__":
    if "backtests" not in sys.argv:
        simulated()
    backtests()
    finish()
