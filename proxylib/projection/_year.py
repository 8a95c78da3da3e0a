"""One year's proxy, and its validation (Moody's Analytics, sections 3 and 4)."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from proxylib.errors import InputError
from proxylib.exhibits import Result, Values, share
from proxylib.files import STANDARD_ERROR
from proxylib.fitting import FitSettings, Proxy, fit, without_processes
from proxylib.projection._harnesses import VALUE
from proxylib.projection._settings import ProjectionSettings

# Further states than this add little reach, and each takes a pass over the whole pool.
_MOST_SPREAD = 1000


class YearCheck(Result):
    year: int
    terms: int
    # The random scenarios, and then the adverse ones.
    accurate: Values
    proxy: Values
    random: int
    rmse: float
    rmse_adverse: float
    mean_error: float
    # That of the accurate values themselves, which the RMSE includes.
    noise: float
    relative_rmse: float
    # Judged with that noise taken out; and whether the noise alone is over the tolerance.
    passed: bool
    is_noisy: bool

    def failure(self, tolerance: float) -> str:
        return (
            f"In year {self.year} the proxy's RMSE is {share(self.relative_rmse)} of the mean "
            f"value, over the tolerance of {share(tolerance)}. Does `variables` hold all that the "
            "payout depends on? If so, add outer or inner paths."
        )


def spanning(states: pd.DataFrame, variables: list[str], count: int) -> pd.DataFrame:
    """Half as they come, where paths are dense. Each of the rest is the furthest from those before.

    A random few would leave the adverse paths to extrapolation.
    """
    points = states[_varying(states, variables)].to_numpy()
    points = points / points.std(axis=0)
    points = points @ np.linalg.inv(np.linalg.cholesky(np.atleast_2d(np.cov(points.T)))).T
    chosen = list(range(count // 2))
    distances = KDTree(points[chosen]).query(points)[0]
    distances[chosen] = -1
    for _ in range(min(count - len(chosen), _MOST_SPREAD)):
        chosen.append(int(np.argmax(distances)))
        distances = np.minimum(distances, np.linalg.norm(points - points[chosen[-1]], axis=1))
        distances[chosen[-1]] = -1
    return states.iloc[np.sort([*chosen, *np.flatnonzero(distances >= 0)[: count - len(chosen)]])]


def fit_year(valued: pd.DataFrame, variables: list[str], method: FitSettings) -> Proxy:
    return fit(
        valued[_varying(valued, variables)], valued[[VALUE]], without_processes(method, len(valued))
    )


def _varying(valued: pd.DataFrame, variables: list[str]) -> list[str]:
    """A variable that has not yet moved, or has moved only in step with others, is left out."""
    kept: list[str] = []
    for name in variables:
        if np.ptp(valued[name]) > 1e-9 * valued[name].abs().max():
            correlations = np.atleast_2d(np.corrcoef(valued[[*kept, name]].T))
            kept += [name] * bool(np.linalg.eigvalsh(correlations)[0] > 1e-8)
    if not kept:
        raise InputError(
            f"projection.variables: none of them varies in year {valued['year'].iloc[0]:g}."
        )
    return kept


def validation_states(
    states: pd.DataFrame, proxy: Proxy, settings: ProjectionSettings
) -> pd.DataFrame:
    """The first paths, which are random; and of the rest, those with the highest reserve."""
    rest = states[settings.random :]
    reserves = proxy.predict(rest)[VALUE] - (rest[settings.assets] if settings.assets else 0)
    return pd.concat(
        [states[: settings.random], rest.loc[reserves.nlargest(settings.adverse).index]]
    )


def check_year(proxy: Proxy, valued: pd.DataFrame, settings: ProjectionSettings) -> YearCheck:
    accurate, fitted = valued[VALUE].to_numpy(), proxy.predict(valued)[VALUE].to_numpy()
    errors, noise = accurate - fitted, np.sqrt(np.mean(valued[VALUE + STANDARD_ERROR] ** 2))
    rmse, size = float(np.sqrt(np.mean(errors**2))), float(np.abs(accurate).mean())
    return YearCheck(
        year=int(valued["year"].iloc[0]),
        terms=proxy.terms,
        accurate=accurate,
        proxy=fitted,
        random=settings.random,
        rmse=rmse,
        rmse_adverse=np.sqrt(np.mean(errors[settings.random :] ** 2)),
        mean_error=errors.mean(),
        noise=noise,
        relative_rmse=rmse / size if size else np.inf if rmse else 0.0,
        passed=rmse**2 - noise**2 <= (settings.tolerance * size) ** 2,
        is_noisy=noise > settings.tolerance * size,
    )
