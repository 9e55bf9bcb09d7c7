import numpy as np

from harness import Policy, View, share


class InfectionRate(Policy):
    """Set each county's rate in proportion to its latest reported cases per head."""

    def allocate(self, view: View) -> np.ndarray:
        # A rate in proportion to cases per head is an amount in proportion to cases.
        return share(view, view.reports[-1] if len(view.reports) else view.population)
