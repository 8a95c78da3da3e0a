"""A figure after each of its causes of change."""

from collections.abc import Sequence

import numpy as np

from proxylib.arrays import FloatArray
from proxylib.exhibits import Chart, Layer, Scale


def waterfall(
    title: str, names: Sequence[str], levels: FloatArray, *, good: int = 1, scale: Scale = "linear"
) -> Chart:
    """`names` has one more than `levels`, for the closing figure. `good` is the sign of a gain."""
    moves, starts = np.r_[0, np.diff(levels), 0], np.r_[levels[0], levels[:-1], levels[-1]]
    # The ends are points, since beside bars from 0 the steps would be too small to see.
    ends = Layer(kind="points", x=[levels[0], levels[-1]], y=[0, len(levels)])
    return Chart(
        title=title,
        x_label=title,
        x_scale=scale,
        names=names,
        layers=[
            Layer(
                kind="line",
                x=np.repeat(levels, 2),
                y=np.arange(1, 2 * len(levels) + 1) // 2,
                tone="quiet",
            ),
            Layer(kind="bars", x=moves * (good * moves > 0), z=starts, tone="good", label="Better"),
            Layer(kind="bars", x=moves * (good * moves < 0), z=starts, tone="alarm", label="Worse"),
            ends,
        ],
    )
