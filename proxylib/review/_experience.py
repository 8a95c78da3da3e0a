"""The files that a study's review names. They are read only for a review."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from proxylib.errors import InputError, placed
from proxylib.files import read_forecasts, read_series, read_stresses
from proxylib.heavy import Valuer, build_valuer
from proxylib.monitoring import UNITS
from proxylib.review._chain_ladder import reserve_risk
from proxylib.review._reserve_trials import Estimating
from proxylib.review._settings import BackTestSettings, ReviewSettings

_FEWEST_PERIODS = 20


@dataclass(frozen=True, eq=False)
class Experience:
    history: pd.DataFrame | None
    # For each back-test, its series or its forecasts.
    back_tests: list[pd.DataFrame]
    triangle: pd.DataFrame | None
    estimator: Valuer | None
    files: list[str]


def experience_of(
    settings: ReviewSettings, study: Path, name: str, drivers: list[str]
) -> Experience:
    """`study` is the study's file, and `name` its name."""
    folder = study.parent
    history = triangle = estimator = None
    files = [test.series or test.forecasts or "" for test in settings.back_tests]
    if given := settings.history:
        with placed(study.name, "review.history"):
            history = read_stresses(folder / given.file, given.drivers or drivers, given)
            if len(history) < _FEWEST_PERIODS:
                raise InputError(
                    f"{given.file} has {len(history)} periods. At least {_FEWEST_PERIODS} are "
                    "needed."
                )
            for still in history.columns[history.nunique() < 3]:
                raise InputError(
                    f"{given.file}: {still} hardly moves. Leave it out, by listing the other "
                    "drivers."
                )
        files.append(given.file)
    with placed(study.name, "review.back_tests"):
        back_tests = [_back_test(test, folder) for test in settings.back_tests]
    if claims := settings.triangle:
        with placed(study.name, "review.triangle"):
            triangle = claims.read(folder)
            reserve_risk(triangle, claims.file)
        files.append(claims.file)
    if model := settings.estimator:
        with placed(study.name, "review.estimator"):
            valuer = build_valuer(model, folder, [], None, study=f"{name}, estimator")
        estimator = valuer.through(Estimating(), model.batch_size, ["capital"])
        files += valuer.files
    return Experience(history, back_tests, triangle, estimator, files)


def _back_test(test: BackTestSettings, folder: Path) -> pd.DataFrame:
    if test.series is None:
        return read_forecasts(folder / str(test.forecasts), test)
    return (
        read_series(folder / test.series, test, column=test.column).set_index("date")
        / UNITS[test.unit]
    )
