import numpy as np

from harness import Policy, View


class Nothing(Policy):
    """Give out nothing: the baseline that every gain is measured from."""

    deterministic = True

    def allocate(self, view: View) -> np.ndarray:
        return np.zeros(len(view.counties))
