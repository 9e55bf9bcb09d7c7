"""The Gymnasium environment is the same model as `run`, seen through the same View."""

from functools import partial

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from running import SMALL, compute, small

import harness
from harness.experiment.record import METRICS
from harness.experiment.simulation import global_generators


class Shaky(harness.County):
    def step(self):
        self.risk *= np.random.uniform(0.5, 1.5)
        super().step()


RULES = {
    "daily": {},
    "no history": {"model": {"history_days": 0}},
    "weekly": {
        "model": {"days": 16, "after_days": 5},
        "intervention": {"review_days": 3, "delivery_days": 7},
        "experiment": {"objective": "infections"},
    },
    "harm": {
        "model": {"harm_column": "population", "transmission": "random"},
        "intervention": {"kind": "vaccination", "registry": True},
        "experiment": {"objective": "harm"},
    },
    "own county": {"model": {"county": Shaky}},
}


def act(seen):
    return 0.02 + seen[:, :3].mean(axis=1)


def episode(env, **reset):
    """What each step returned."""
    steps = [(env.reset(**reset)[0], 0, False)]
    while not steps[-1][2]:
        steps.append(env.step(act(steps[-1][0])))
    return steps[1:]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("rules", RULES)
def test_it_passes_the_checker_and_gives_the_figures_of_a_policy(rules):
    scenario = small(**RULES[rules])
    env, before = harness.make_env(scenario), global_generators()
    steps = episode(env, seed=5, options={"cell": 1, "replicate": 2})
    assert global_generators() == before
    check_env(env)
    row, without = (
        harness.evaluate(scenario, policy, settings={"experiment.seed": 5}).iloc[-1]
        for policy in (env.as_policy(act), "none")
    )
    *earlier, (_, reward, _, _, info) = steps
    assert [info[name] for name in METRICS] == [row[name] for name in METRICS]
    objective = scenario["experiment"].get("objective", "hidden_days")
    assert 0 < reward == 1 - row[objective] / without[objective]
    assert len(steps) == (6 if rules == "weekly" else 8)
    assert all(step[0] in env.observation_space for step in steps)
    assert all(step[1:] == (0, False, False, {}) for step in earlier)


def test_an_agent_enters_a_comparison_with_the_same_figures(here):
    env = harness.make_env(SMALL, settings={"model.alpha": 0.3})
    rows = compute("out", SMALL, [env.as_policy(act)], {"model.alpha": 0.3}, jobs=1).results
    infos = [episode(env, seed=seed)[-1][-1] for seed in (1, None, None)]
    assert [info["hidden_days"] for info in infos] == list(rows["hidden_days"])


def test_any_amounts_can_be_given_and_the_truth_is_not_shown():
    env, done = harness.make_env(SMALL), False
    env.reset(seed=1, options={"cell": 0})
    with pytest.raises(AttributeError, match="privileged"):
        _ = env.view.truth
    while not done:
        amounts = harness.share(env.view, env.view.population)
        *_, done, _, info = env.step(amounts / env.view.stock)
    expected = harness.evaluate(SMALL, "population")["hidden_days"][0]
    assert info["hidden_days"] == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("kind", [gymnasium.vector.SyncVectorEnv, gymnasium.vector.AsyncVectorEnv])
def test_vector_environments_match_single_ones(kind):
    alone = [episode(harness.make_env(SMALL), seed=seed)[-1][1] for seed in (3, 4)]
    envs = kind([partial(harness.make_env, SMALL)] * 2)
    seen, _ = envs.reset(seed=3)
    for _ in range(8):
        seen, rewards, done, _, infos = envs.step(np.array([act(each) for each in seen]))
    assert not envs.step(envs.action_space.sample())[2].any()
    envs.close()
    assert done.all()
    assert list(rewards) == alone
    assert list(infos["seed"]) == [3, 4]


def test_mistakes_are_named():
    env = harness.make_env(SMALL)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(np.zeros(12))
    for options, message in (({"cell": 2}, "no cell 2"), ({"day": 1}, "no option 'day'")):
        with pytest.raises(harness.InputError, match=message):
            env.reset(options=options)
    env.reset()
    for action in (np.zeros(3), np.full(12, np.nan)):
        with pytest.raises(ValueError, match="each of the 12 counties"):
            env.step(action)
    with pytest.raises(harness.InputError, match="one size"):
        harness.make_env(SMALL, settings={"region.builtin": ["hubei", "massachusetts"]})
