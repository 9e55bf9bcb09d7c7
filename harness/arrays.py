"""The array type used throughout."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

# Always float64. NumPy's stubs cannot follow that through arithmetic, so it is left open.
Floats: TypeAlias = NDArray[Any]


def read_only(values: ArrayLike) -> Floats:
    """`values` as floats that cannot be written to. A float array is shared, not copied."""
    view = np.asarray(values, np.float64).view()
    view.setflags(write=False)
    return view
