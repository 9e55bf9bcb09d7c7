"""From a scenario to a run folder: grid, simulation, workers, storage."""
