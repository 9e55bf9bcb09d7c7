from dataclasses import replace

import numpy as np
import pytest
from worlds import last_view, random_region, world

import harness
from harness.experiment.simulation import first_view
from harness.inference.backtest import weekly_forecasts
from harness.inference.fitting import ESTIMATORS, Estimate, fit_estimator
from harness.inference.history import History
from harness.inference.losses import LOSSES
from harness.inference.minimise import minimise

NOISY = {"noise": "negative_binomial", "delay": 3}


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


def test_the_filter_fits_every_day_of_a_long_window():
    history = History.of(last_view(world("hubei", model={"alpha": 0.24, "days": 80})))
    expected = fit_estimator("filter", history, 0, 70).expected
    np.testing.assert_allclose(
        expected[:70].sum(axis=1), history.reports[:70].sum(axis=1), rtol=0.3
    )


def test_a_backtest_uses_no_later_data():
    history = History.of(last_view(world(model={"days": 26}, observation={"noise": "poisson"})))
    reports, screening = history.reports.copy(), history.screening.copy()
    reports[8:] *= 3
    screening[8:] = 0
    changed = replace(history, reports=reports, screening=screening)
    (known, first, _), (_, later, _) = weekly_forecasts(history, 8)
    (_, second, _), (_, changed_later, _) = weekly_forecasts(changed, 8)
    assert known == 8
    for name in first:
        np.testing.assert_array_equal(first[name], second[name])
        assert not np.allclose(later[name], changed_later[name])


def test_a_backtest_of_weekly_counts_begins_where_a_week_ends():
    history = History.of(last_view(world(model={"days": 30})))
    assert [known for known, *_ in weekly_forecasts(history, 8, period=7)] == [14, 21]
