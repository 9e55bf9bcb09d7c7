"""The simulated world: network, equations, Mesa agents and model, reporting."""
