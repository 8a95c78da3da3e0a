"""Array types."""

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]


def last_place(values: FloatArray) -> float:
    """What the values have been rounded to, such as 0.01 or 10; 0 if they have not been."""
    for places in range(-6, 12 if np.any(values) else -6):
        if np.allclose(values, np.round(values, places), rtol=1e-14, atol=0):
            return 10.0**-places
    return 0.0
