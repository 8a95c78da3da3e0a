"""A figure after each of its causes of change."""

from collections.abc import Sequence

import numpy as np

from proxylib.arrays import FloatArray
from proxylib.exhibits import Chart, Layer, Scale


def waterfall(
    title: str, names: Sequence[str], levels: FloatArray, *, good: int = 1, scale: Scale = "linear"
) -> Chart:
    """`names` has one more than `levels`, for the closing bar. `good` is the sign of a gain."""
    moves, starts = np.r_[0, np.diff(levels), 0], np.r_[0, levels[:-1], 0]
    return Chart(
        title=title,
        x_label=title,
        x_scale=scale,
        names=names,
        layers=[
            Layer(kind="bars", x=np.r_[levels[0], np.zeros(len(levels) - 1), levels[-1]]),
            Layer(kind="bars", x=moves * (good * moves > 0), z=starts, tone="good", label="Better"),
            Layer(kind="bars", x=moves * (good * moves < 0), z=starts, tone="alarm", label="Worse"),
        ],
    )
