"""From a scenario as written to checked cells and policies."""
