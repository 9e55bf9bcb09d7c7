"""Tune a rule with Optuna, then judge it on seeds that the search never saw."""

import numpy as np
import optuna

import harness

CELL = {"model.alpha": 0.3, "model.lambda": 20, "intervention.budget": 100_000}


def hotspots(view, days=7, power=1.0):
    """Share by population, leaning towards the counties with most recent cases per head."""
    rate = (view.reports[-days:].sum(axis=0) + 1) / view.population
    return harness.share(view, view.population * (rate / rate.max()) ** power)


def main(trials=40, replicates=200):
    def hidden_days(trial):
        days, power = trial.suggest_int("days", 1, 28), trial.suggest_float("power", 0, 6)
        policy = {"use": hotspots, "days": days, "power": power}
        settings = CELL | {"experiment.seed": 1, "experiment.replicates": 10}
        rows = harness.evaluate("massachusetts", policy, settings=settings)
        return np.mean(rows["hidden_days"].to_numpy())  # a failed run fails the trial

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=0))
    study.optimize(hidden_days, n_trials=trials)
    print(f"Best of {trials}: {study.best_params}, with {study.best_value:,.0f} hidden-days")

    tuned = {"use": hotspots, "label": "tuned", **study.best_params}
    policies = ["population", {"use": hotspots, "label": "untuned"}, tuned, "greedy", "adaptive"]
    fresh = CELL | {"experiment.seed": 2, "experiment.replicates": replicates}
    return harness.run("massachusetts", policies=policies, settings=fresh, report=False)


if __name__ == "__main__":
    print(main())
