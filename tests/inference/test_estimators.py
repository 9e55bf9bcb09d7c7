from dataclasses import replace

import numpy as np
import pytest
from worlds import random_region, world

import harness
from harness.experiment.simulation import first_view, simulate
from harness.inference import gaussian
from harness.inference.backtest import weekly_forecasts
from harness.inference.filter import ALPHA, EFFECT, MIXING, Filter
from harness.inference.fitting import ESTIMATORS, Estimate, filter_estimate, fit_estimator
from harness.inference.history import History
from harness.inference.hypotheses import HYPOTHESES
from harness.inference.losses import LOSSES
from harness.inference.minimise import minimise
from harness.inference.tracker import first_filter
from shcr_policies.adaptive import Adaptive
from shcr_policies.none import Nothing
from shcr_policies.oracle import Oracle

NOISY = {"noise": "negative_binomial", "delay": 3}


class Uneven(harness.Policy):
    privileged = True

    def allocate(self, view):
        self.view = view
        return harness.share(view, view.population * view.rng.random(len(view.counties)) ** 3)


def last_view(setting, replicate=0):
    policy = Uneven()
    simulate(setting, policy, replicate=replicate)
    return policy.view


@pytest.mark.parametrize("kind", ["none", "screening", "vaccination"])
@pytest.mark.parametrize(
    ("region", "alpha", "lambda_"),
    [
        ("massachusetts", 0.2, 100),
        ("massachusetts", 0.45, 5),
        ("hubei", 0.3, 50),
        ("hubei", 0.4, 20),
    ],
)
def test_total_forecast_recovers_noise_free_parameters(region, alpha, lambda_, kind):
    intervention = {"budget": 0} if kind == "none" else {"kind": kind}
    model = {"alpha": alpha, "lambda": lambda_, "days": 11}
    view = last_view(
        world(region, model=model, intervention=intervention, observation={"delay": 2})
    )
    belief = harness.estimate(view)
    assert belief.alpha == pytest.approx(alpha, rel=0.01)
    assert belief.lambda_ == pytest.approx(lambda_, rel=0.05)
    np.testing.assert_allclose(belief.hidden, view.truth.hidden, rtol=0.02)


def test_the_losses_are_the_printed_formulas():
    view = first_view(
        world(random_region(1), model={"history_days": 6}, observation={"noise": "poisson"})
    )
    history, size = History.of(view), view.population
    assert view.reports.min() > 0
    h, stay = view.reports / (size * 0.16), 1 - 0.16 - 1 / 15
    p = 1 - np.prod(1 - 0.4 * view.network.weights(20) * h[:, None, :], axis=2)
    first = sum(
        ((np.log(h[t] / h[0]) + (1 - stay) * t - (p / h)[:t].sum(axis=0)) ** 2).sum()
        for t in range(6)
    )
    forecast = [h[0]]
    for t in range(5):
        forecast.append(p[t] + stay * forecast[-1])
    second = np.abs(size * (h[1:].sum(axis=0) - np.sum(forecast[1:], axis=0))).sum()
    for name, printed in {"log_forecast": first, "total_forecast": second}.items():
        assert LOSSES[name](history)(np.array([0.4]), np.array([20.0]))[0] == pytest.approx(
            printed, 1e-3
        )


def test_log_forecast_has_the_bias_of_its_logarithm():
    view = first_view(world(random_region(0, 1), model={"alpha": 0.5, "history_days": 5}))
    removal = 0.16 + 1 / 15
    expected = removal + np.log(1 + 0.5 - removal)
    assert harness.estimate(view, "log_forecast").alpha == pytest.approx(expected, rel=0.02)


def test_a_moving_window_follows_a_lockdown():
    setting = world(model={"alpha": 0.4}, change={"x": {"day": 15, "alpha_factor": 0.5}})
    assert harness.estimate(last_view(setting), window=10).alpha == pytest.approx(0.2, rel=0.01)


@pytest.mark.parametrize("name", LOSSES)
@pytest.mark.parametrize("seed", range(5))
def test_no_point_of_a_fine_grid_beats_the_minimum(name, seed):
    view = first_view(world(model={"history_days": 11}, observation=NOISY), replicate=seed)
    assert (view.reports == 0).any()
    loss, limit = LOSSES[name](History.of(view)), view.network.lambda_max
    alpha, lambda_ = minimise(loss, view.network)
    assert 0 <= lambda_ <= limit
    grid = np.meshgrid(np.linspace(0, 1, 101), np.linspace(0, limit, 61))
    assert (
        loss(np.array([alpha]), np.array([lambda_]))[0] <= loss(*map(np.ravel, grid)).min() + 1e-9
    )


def test_cautions_name_limits_and_loose_lambda():
    assert Estimate((0.3, 0.2, 0.4), (50, 40, 60)).cautions(100) == []
    assert Estimate((1, 0.9, 1), (100, 20, 100)).cautions(100) == [
        "alpha sits on its upper limit",
        "lambda sits on its upper limit",
        "the data do not pin lambda down",
    ]


@pytest.mark.parametrize("name", ESTIMATORS)
def test_intervals_widen_with_noise(name):
    def width(**observation):
        view = first_view(world("hubei", model={"history_days": 8}, observation=observation))
        alpha, low, high = fit_estimator(name, History.of(view), 0, 8).estimate.alpha
        assert low <= alpha <= high
        return high - low

    assert width(noise="negative_binomial", dispersion=2) > 1.3 * width(noise="poisson")


def test_a_backtest_uses_no_later_data():
    history = History.of(last_view(world(model={"days": 26}, observation={"noise": "poisson"})))
    changed = replace(history, reports=history.reports.copy(), screening=history.screening.copy())
    changed.reports[8:] *= 3
    changed.screening[8:] = 0
    (known, first), (_, later) = weekly_forecasts(history, 8)
    (_, second), (_, changed_later) = weekly_forecasts(changed, 8)
    assert known == 8
    for name in first:
        np.testing.assert_array_equal(first[name], second[name])
        assert not np.allclose(later[name], changed_later[name])


@pytest.mark.parametrize("kind", ["screening", "vaccination"])
def test_the_filters_model_equals_the_agents(kind):
    setting = world(model={"alpha": 0.35, "mixing": 0.8}, intervention={"kind": kind})
    view, size = last_view(setting), setting.region.population
    history = History.of(view)
    bank = Filter(history, 0, HYPOTHESES[:1])
    bank.shared[0, [ALPHA, MIXING, EFFECT]] = 0.35, 0.8, 1
    bank.local[0, 0] = np.log(np.maximum(setting.initial[:, 1] / size, 1e-30))
    bank.susceptible[0] = setting.initial[:, 0] / size
    path, susceptible = bank.project(history, 29)
    np.testing.assert_allclose(path[-1, 0] * size, view.truth.hidden, rtol=2e-4)
    np.testing.assert_allclose(susceptible[0] * size, view.truth.susceptible, rtol=1e-5)


def test_the_blocked_update_is_the_kalman_update():
    rng = np.random.default_rng(0)
    roots = rng.normal(size=(2, 6, 6))
    blocks = [
        gaussian.Block(np.array(members), None, (root @ root.T)[None], rng.normal(size=(1, 6, 2)))
        for members, root in zip(([0, 3], [1, 2]), roots, strict=True)
    ]
    shared, direct = np.array([[2.0, 0.3], [0.3, 1.0]]), rng.normal(size=(4, 2))
    innovation, precision = rng.normal(size=4), rng.uniform(1, 3, 4)
    # The whole state: kind k of county i at 4 k + i, then the shared unknowns.
    loading, own = np.vstack([np.zeros((12, 2)), np.eye(2)]), np.zeros((14, 14))
    for block in blocks:
        rows = (4 * np.arange(3)[:, None] + block.members).ravel()
        loading[rows], own[np.ix_(rows, rows)] = block.loading[0], block.covariance[0]
    prior = own + loading @ shared @ loading.T
    seen = np.hstack([np.eye(4), np.zeros((4, 4)), np.eye(4), direct])
    spread = seen @ prior @ seen.T + np.diag(1 / precision)
    gain = prior @ seen.T @ np.linalg.inv(spread)

    update = gaussian.observe(
        blocks, shared[None], (0, 2), direct[None], innovation[None], precision[None]
    )
    np.testing.assert_allclose([*update.moves.ravel(), *update.shared_move[0]], gain @ innovation)
    np.testing.assert_allclose(update.shared_covariance[0], (prior - gain @ seen @ prior)[12:, 12:])
    density = -(innovation @ np.linalg.solve(spread, innovation) + np.linalg.slogdet(spread)[1]) / 2
    assert update.log_density[0] == pytest.approx(density)


@pytest.mark.parametrize("counties", [8, 70])
def test_the_filter_follows_a_drifting_alpha_under_its_own_testing(counties):
    change = {"x": {"day": 5, "ramp_days": 10, "alpha_factor": 0.6}}
    setting = world(
        random_region(4, counties),
        model={"alpha": 0.4, "days": 40},
        change=change,
        observation=NOISY,
    )
    view = last_view(setting)
    history = History.of(view)
    bank = first_filter(history)
    bank.catch_up(history)
    assert filter_estimate(bank, history).alpha[0] == pytest.approx(0.24, abs=0.04)
    assert 1 / bank.counts.overdispersion == pytest.approx(5, rel=0.5)
    belief = harness.Tracker().update(view)
    assert np.abs(np.log(belief.hidden / view.truth.hidden)).mean() < 0.3


@pytest.mark.parametrize(("region", "budget"), [("massachusetts", 100_000), ("hubei", 500_000)])
def test_adaptive_keeps_nearly_all_of_the_oracles_gain(region, budget):
    setting = world(
        region,
        model={"history_days": 14, "mixing": 0.8},
        intervention={"budget": budget, "max_rate": 0.1},
        observation=NOISY,
    )
    none, oracle = (
        simulate(setting, policy()).metrics()["hidden_days"] for policy in (Nothing, Oracle)
    )
    ours = np.mean([simulate(setting, Adaptive(), 0, k).metrics()["hidden_days"] for k in range(8)])
    assert 0.97 <= (none - ours) / (none - oracle) <= 1
