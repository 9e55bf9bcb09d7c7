"""The compiled forms of the paper's estimators."""

from dataclasses import replace

import numpy as np
import pytest
from worlds import world

from harness.experiment.simulation import first_view
from harness.inference.history import History
from harness.inference.interpolation import interpolated
from harness.inference.losses import LOSSES, free_run
from harness.inference.minimise import minimise
from harness.model.exchange import infection_risk
from harness.model.step import risk


@pytest.mark.parametrize("others", [0, 1e-300, 1e-9, 0.01, 1, 5, 1e6])
def test_the_shared_risk_is_exact_to_rounding(others):
    assert risk(1.0, 1.0, 0.0, -1.0, float(others)) == pytest.approx(-np.expm1(-others), 1e-12, 0)


@pytest.mark.parametrize("scale", [1e-14, 0.5])
@pytest.mark.parametrize("n", [1, 63, 64, 150])
def test_the_exact_risk_is_the_product_at_any_size(n, scale):
    rng = np.random.default_rng(n)
    links = rng.random((n, n)) / n * (1 - np.eye(n))
    coupling, alpha, h = links - np.diag(links.sum(axis=1)), rng.random(n), scale * rng.random(n)
    coupling.flags.writeable = alpha.flags.writeable = False
    terms = alpha[:, None] * (np.eye(n) + 0.9 * coupling) * h
    expected = -np.expm1(np.log1p(-terms).sum(axis=1))
    np.testing.assert_allclose(infection_risk(coupling, 0.9, alpha, h), expected, 1e-12)


@pytest.mark.parametrize("days", [3, 8, 60])
def test_the_published_loss_is_that_of_the_free_run_however_long_the_window(days):
    history = History.of(first_view(world(model={"history_days": days})))
    points = np.random.default_rng(0).random((2, 5)) * [[1], [history.network.lambda_max]]
    runs = [free_run(history, history.hidden()[0], *point, days - 1) for point in points.T]
    errors = history.reports[1:].sum(axis=0) - np.sum(runs * history.detection()[1:], axis=1)
    found = LOSSES["published"](history)(*points)
    np.testing.assert_allclose(found, np.abs(errors).sum(axis=1), 1e-8)


def test_only_a_smooth_function_is_replaced_by_its_series():
    def smooth(alpha, lambda_):
        return np.column_stack([np.exp(alpha * lambda_ / 5), alpha**3])

    def kinked(alpha, lambda_):
        return np.abs(alpha - 0.3)[:, None]

    series, points = interpolated(smooth, 5.0), (np.array([0, 0.3, 1]), np.array([5, 1.7, 0]))
    assert series is not smooth
    np.testing.assert_allclose(series(*points), smooth(*points), atol=1e-12)
    assert interpolated(kinked, 5.0) is kinked


def test_progress_adds_up_to_one():
    history, shares = History.of(first_view(world(model={"history_days": 5}))), []
    minimise(LOSSES["total_forecast"](history), history.network, shares.append)
    assert len(shares) > 1
    assert sum(shares) == pytest.approx(1)


@pytest.mark.parametrize("share", [1e-5, 0.02, 0.4])
def test_the_total_forecast_is_the_same_by_its_series_and_term_by_term(share):
    history, rng = (
        History.of(first_view(world(model={"history_days": 8}))),
        np.random.default_rng(0),
    )
    reports = share * rng.random(history.reports.shape) * history.detection()
    loss = LOSSES["total_forecast"](replace(history, reports=reports))
    points = rng.random((2, 50)) * [[1], [history.network.lambda_max]]
    found, (terms, series, _, daily) = loss(*points), loss.arrays
    loss.arrays = terms, series, np.inf, daily
    np.testing.assert_allclose(found, loss(*points), 1e-11)
