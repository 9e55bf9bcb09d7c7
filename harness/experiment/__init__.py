"""From a scenario to a run folder: simulation, workers and storage."""
