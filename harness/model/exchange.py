"""How counties infect each other."""

import numpy as np

from harness.arrays import Floats
from harness.compiled import compiled


@compiled
def infection_risk(coupling: Floats, lambda_: float, alpha: Floats, h: Floats) -> Floats:
    """p_i = 1 - prod_j (1 - alpha_i w_ij h_j), with K (n, n), alpha (n,) and h (n,).

    The product is built as p + x (1 - p), which stays accurate for the smallest h.
    """
    risk = np.empty(len(h))
    for i in range(len(h)):
        p = alpha[i] * max(1 + lambda_ * coupling[i, i], 0.0) * h[i]
        for j in range(len(h)):
            if j != i:
                x = alpha[i] * lambda_ * coupling[i, j] * h[j]
                p = p * (1 - x) + x
        risk[i] = p
    return risk
