"""From a known state to a plan: objectives, knapsack, optimisers, lower bound."""
