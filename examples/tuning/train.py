"""Train an agent in the environment by the cross-entropy method, and enter it in a comparison."""

from functools import partial

import numpy as np

import harness

CELL = {"model.alpha": 0.3, "model.lambda": 20, "intervention.budget": 100_000}
POPULATION = 28  # the column of an observation that has each county's share of the people


def act(weights, observation):
    """Score every county by the same weights, and share the supply by score and population."""
    spread = observation.std(axis=0) + 1e-6
    scores = (observation - observation.mean(axis=0)) / spread @ weights
    shares = observation[:, POPULATION] * np.exp(scores - scores.max())
    return shares / shares.sum()


def reward(env, weights, seed):
    observation, _ = env.reset(seed=seed)
    while True:
        observation, averted, done, _, _ = env.step(act(weights, observation))
        if done:
            return averted


def main(generations=25, candidates=40, replicates=200):
    env, rng = harness.make_env("massachusetts", settings=CELL), np.random.default_rng(0)
    mean, spread = np.zeros(env.observation_space.shape[1]), 0.1
    for generation in range(generations):
        tried = rng.normal(mean, spread, (candidates, len(mean)))
        # Candidates face the same reports, so that luck does not rank them. Seed 2 is kept back.
        rewards = [reward(env, weights, seed=100 + generation) for weights in tried]
        best = tried[np.argsort(rewards)[-candidates // 5 :]]
        mean, spread = best.mean(axis=0), best.std(axis=0) + 0.01
    print(f"The last generation averted {np.mean(rewards):.1%} on average")

    agent = {"use": env.as_policy(partial(act, mean)), "label": "agent"}
    policies = ["population", agent, "greedy", "adaptive"]
    fresh = CELL | {"experiment.seed": 2, "experiment.replicates": replicates}
    return harness.run("massachusetts", policies=policies, settings=fresh, report=False)


if __name__ == "__main__":
    print(main())
