"""The study's files: its model points, and made-up experience for its review."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd

from proxylib.examples.annuity._sample import model_points
from proxylib.streams import stream


def inputs() -> dict[str, pd.DataFrame]:
    """By file name. The history is drawn from the study's own distributions."""
    # Only here, so that a worker which values the model does not import them.
    from proxylib.review import triangle_of
    from proxylib.scenarios import Dependence, Driver, simulate

    study = tomllib.loads(Path(__file__).with_name("study.toml").read_text("utf-8"))
    drivers = {name: Driver.model_validate(keys) for name, keys in study["drivers"].items()}
    dependence = Dependence.model_validate(study["dependence"])
    history = next(simulate(drivers, dependence, 60, 1965)).set_axis(
        pd.RangeIndex(1966, 2026, name="year")
    )
    days = pd.date_range("1996-01-05", "2025-12-26", freq="W-FRI", name="date")
    variance = 1.0
    moves = []
    for shock in stream(1, "synthetic rates").standard_t(5, len(days)) * np.sqrt(3 / 5):
        moves.append(np.sqrt(variance) * shock)
        variance = 0.08 + 0.08 * moves[-1] ** 2 + 0.84 * variance
    rates = pd.DataFrame({"rate": 3 + 0.5 / np.sqrt(52) * np.cumsum(moves)}, days)
    triangle = pd.DataFrame(
        triangle_of("multiplicative", 0)[-10:, :10],
        pd.RangeIndex(2016, 2026, name="origin"),
        range(1, 11),
    )
    return {
        "model_points.csv": model_points(),
        "synthetic-history.csv": history.round(6),
        "synthetic-rates.csv": rates.round(3),
        "synthetic-triangle.csv": triangle.round(2),
    }
