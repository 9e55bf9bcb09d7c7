import numpy as np
import pandas as pd
import pytest
from scipy import stats

from harness.analysis.discovery import check_rule, find_rule, importance
from harness.analysis.overall import lead, overall
from harness.analysis.runs import Runs
from harness.analysis.summary import summarise


def runs_of(certain=False, **hidden_days):
    """Each policy's values are (cells, replicates). NaN is a failed run."""
    values = np.array(list(hidden_days.values()), dtype=float)
    policy, cell, replicate = np.indices(values.shape).reshape(3, -1)
    results = pd.DataFrame(
        {
            "cell": cell,
            "policy": pd.Categorical.from_codes(policy, list(hidden_days)),
            "replicate": replicate,
            "status": np.where(np.isnan(values.ravel()), "failed", "ok"),
            "certain": certain,
            "hidden_days": values.ravel(),
        }
    )
    privileged = np.array([name == "oracle" for name in hidden_days])
    oracle, cells = "oracle" if privileged.any() else None, len(values[0])
    return Runs(results, values[0], privileged, oracle, np.zeros(cells, bool), np.zeros(cells, int))


def summary_of(runs):
    return summarise(runs, ["hidden_days"], np.zeros(len(runs.baseline))).set_index(
        ["cell", "policy"]
    )


def test_intervals_are_paired_and_ties_are_named():
    rng = np.random.default_rng(0)
    none = rng.normal(1000, 200, (1, 12))  # far more spread than the policies' differences
    noise = rng.normal(0, 2, (1, 12))
    a, b = none - 20 + noise, none - 20.1 - noise
    table = summary_of(runs_of(none=none, a=a, b=b, oracle=none - 40)).loc[0]
    expected = stats.ttest_rel(none[0], a[0]).confidence_interval()
    assert tuple(table.loc["a", ["averted_low", "averted_high"]]) == pytest.approx(tuple(expected))
    assert list(table["rank"]) == [4, 2, 2, 1]
    assert list(table["tied_with"]) == ["", "b", "a", ""]
    assert table.loc["a", "captured"] == pytest.approx((none - a).mean() / 40)


def test_noise_does_not_lift_a_policy_above_better_ones():
    costs = {"none": [[100, 100]], "a": [[50, 50]], "b": [[60, 60]], "noisy": [[55, 85]]}
    assert list(summary_of(runs_of(**costs))["rank"]) == [4, 1, 2, 2]


def test_one_replicate_has_an_interval_only_without_chance():
    by_chance, exact = (
        summary_of(runs_of(c, none=[[10]], a=[[8]])).loc[0, "a"] for c in (False, True)
    )
    assert np.isnan(by_chance["averted_low"])
    assert by_chance["tied_with"] == "none"
    assert (exact["averted_low"], exact["averted_high"], exact["tied_with"]) == (2, 2, "")


def test_regret_best_share_and_tail():
    runs = runs_of(
        none=[[100, 100], [1000, 1000]],
        a=[[50, 50], [900, 980]],
        b=[[60, 60], [500, 500]],
        broken=[[1, np.nan], [1, np.nan]],
        oracle=[[40, 40], [400, 400]],
    )
    table = overall(runs, ["hidden_days"]).set_index("policy")
    assert tuple(table.loc["a", ["mean_regret", "worst_regret"]]) == pytest.approx((0.44, 0.88))
    assert tuple(table.loc["b", ["mean_regret", "worst_regret"]]) == pytest.approx((0.1, 0.2))
    assert list(table.loc[["a", "b", "none", "broken"], "best_share"]) == [0.5, 0.5, 0, 0]
    assert table.loc["a", "tail_averted_share"] == pytest.approx(0.02)
    assert table.loc["b", "averted_share"] == pytest.approx(0.45)
    assert list(table.index[[0, -1]]) == ["oracle", "broken"]
    assert lead(runs, "b", "a").mean == pytest.approx(0.45 - 0.28)


def test_the_overall_interval_covers_though_cells_share_their_noise():
    rng, hits = np.random.default_rng(1), 0
    for _ in range(300):
        none = np.full((6, 8), 100.0)
        gap = lead(runs_of(none=none, a=none - 10 + rng.normal(0, 3, 8)), "a", "none")
        hits += gap.low <= 0.1 <= gap.high
    assert 0.91 <= hits / 300 <= 0.99


def samples(seed):
    rng = np.random.default_rng(seed)
    columns = {
        "delay": rng.integers(0, 11, 400),
        "mixing": rng.random(400) / 3,
        "alpha": rng.random(400),
    }
    return pd.DataFrame(columns | {"noise": rng.choice(["none", "poisson"], 400)})


def test_a_planted_rule_is_found_and_holds_on_fresh_samples():
    def loses(table):
        return np.array((table["delay"] > 6) & (table["mixing"] < 0.1))

    rule = find_rule(samples(0), loses(samples(0)))
    assert [(c.setting, c.relation) for c in rule.conditions] == [
        ("delay", "above"),
        ("mixing", "below"),
    ]
    assert (rule.holds(samples(1)) == loses(samples(1))).mean() > 0.99
    assert check_rule(rule, samples(1), loses(samples(1))).confirmed


def test_a_rule_fitted_to_noise_is_not_confirmed():
    first, second = np.random.default_rng(2).random((2, 400)) < 0.05
    assert not check_rule(find_rule(samples(0), first), samples(1), second).confirmed
    assert find_rule(samples(0), np.zeros(400, bool)) is None


def test_importance_finds_the_settings_that_matter():
    table = samples(0)
    shares = importance(table, (table["delay"] - 5) ** 2 + 8 * (table["noise"] == "none"))
    assert shares["delay"] > shares["noise"] > 0.1 > 0.02 > max(shares["alpha"], shares["mixing"])
