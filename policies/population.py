import numpy as np

from harness import Policy, View, share


class Population(Policy):
    """Serve every county at the same rate per head."""

    deterministic = True

    def allocate(self, view: View) -> np.ndarray:
        return share(view, view.population)
