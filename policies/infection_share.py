import numpy as np

from harness import Policy, View, share


class InfectionShare(Policy):
    """Set each county's amount in proportion to its true hidden fraction, as the R program does."""

    privileged = True
    deterministic = True

    def allocate(self, view: View) -> np.ndarray:
        return share(view, view.truth.hidden / view.population)
