"""The one-year distribution of a driver's stress."""

import re
from collections.abc import Callable
from functools import cache, lru_cache
from typing import Annotated, Any, Self

import numpy as np
from pydantic import ConfigDict, Field, model_validator
from scipy import stats
from scipy.interpolate import make_interp_spline
from scipy.special import ndtri
from scipy.stats.sampling import NumericalInversePolynomial, UNURANError

from proxylib.arrays import FloatArray
from proxylib.errors import suggest
from proxylib.settings import Number, Settings

QuantileFunction = Callable[[FloatArray], FloatArray]

# These have a quantile function of their own, but it takes a millisecond a value.
_SLOW = {"ksone", "kstwo"}
_TABULATED = {"empirical": ["values"], "percentiles": ["values", "levels"]}
_ALIASES = {
    **dict.fromkeys(["normal", "gaussian"], "norm"),
    **dict.fromkeys(["studentt", "studentst", "student"], "t"),
    **dict.fromkeys(["sample", "samples"], "empirical"),
    "lognormal": "lognorm",
    "binomial": "binom",
    "reserverisk": "reserve-risk",
}
_MOST_VALUES = 100_000


class Distribution(Settings):
    """Any distribution of scipy.stats, by its name and the names of its parameters.

    Or "empirical", with `values`; or "percentiles", with `values` at `levels`.
    """

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Number]

    name: str
    values: list[Number] | None = Field(None, min_length=2)
    levels: list[Annotated[Number, Field(gt=0, lt=1)]] | None = None

    @model_validator(mode="before")
    @classmethod
    def _as_people_write_it(cls, given: Any) -> Any:
        if not (isinstance(given, dict) and isinstance(given.get("name"), str)):
            return given
        name = usual_name(given["name"])
        own = _parameters_of(_families()[name]) if name in _families() else []
        spelt = {key.casefold(): key for key in own}
        keys = {key: key if key in own else spelt.get(str(key).casefold(), key) for key in given}
        if len(set(keys.values())) < len(keys):
            return given
        return {keys[key]: value for key, value in given.items()} | {"name": name}

    @model_validator(mode="after")
    def _has_its_values(self) -> Self:
        needed = _TABULATED.get(self.name, [])
        given = [key for key in ("values", "levels") if getattr(self, key)]
        if given != needed or (needed and self.parameters):
            wanted = f"only {' and '.join(needed)}" if needed else "no values or levels"
            raise ValueError(f"{self.name} takes {wanted}.")
        if self.levels and self.values:
            if len(self.levels) != len(self.values):
                raise ValueError("give a value for each of the levels.")
            if min(np.diff(self.levels)) <= 0 or min(np.diff(self.values)) < 0:
                raise ValueError("levels and values should both rise.")
        return self

    @model_validator(mode="after")
    def _known_to_scipy(self) -> Self:
        if self.name in _TABULATED:
            return self
        families = _families()
        if self.name not in families:
            hint = suggest(self.name, [*families, *_TABULATED])
            raise ValueError(f'scipy.stats has no distribution "{self.name}". {hint}')
        family = families[self.name]
        allowed = _parameters_of(family)
        shapes = allowed[: allowed.index("loc")]
        for key in self.parameters:
            if key not in allowed:
                raise ValueError(f'{self.name} has no parameter "{key}". {suggest(key, allowed)}')
        if missing := [shape for shape in shapes if shape not in self.parameters]:
            raise ValueError(f"{self.name} also needs {' and '.join(missing)}.")
        with np.errstate(all="ignore"):
            if np.isnan(family(**self.parameters).support()).any():
                given = ", ".join(f"{key} = {value:g}" for key, value in self.parameters.items())
                raise ValueError(f"{self.name} is not defined for {given}. A scale is above 0.")
        return self

    @property
    def parameters(self) -> dict[str, float]:
        return dict(self.__pydantic_extra__)

    @property
    def with_defaults(self) -> dict[str, float]:
        """Every parameter, given or not."""
        if self.values:
            return {}
        has_scale = isinstance(_families()[self.name], stats.rv_continuous)
        return {"loc": 0.0} | ({"scale": 1.0} if has_scale else {}) | self.parameters

    @property
    def is_discrete(self) -> bool:
        return not self.values and isinstance(_families()[self.name], stats.rv_discrete)

    def values_in(self, low: float, high: float) -> FloatArray:
        """Those that a discrete or an empirical distribution takes; none if they are very many."""
        if self.is_discrete and high - low < _MOST_VALUES:
            loc = self.with_defaults["loc"]
            values = loc + np.arange(np.floor(low - loc), np.ceil(high - loc) + 1)
            first, last = _families()[self.name](**self.parameters).support()
            low, high = max(low, first), min(high, last)
        else:
            values = np.unique(self.values or [])
        return np.asarray(values[(values >= low) & (values <= high)], np.float64)

    def quantile(self, levels: FloatArray | list[float]) -> FloatArray:
        if self.values and self.levels:
            # Straight in normal scores, so the tails go on as the last two percentiles do.
            line = make_interp_spline(ndtri(self.levels), self.values, k=1)
            return np.asarray(line(ndtri(levels)))
        if self.values:
            places = np.ceil(np.multiply(levels, len(self.values))).astype(np.int64) - 1
            return np.asarray(np.sort(self.values)[np.maximum(places, 0)])
        inverse = _quantile_function(self.name, tuple(self.parameters.items()))
        return np.asarray(inverse(np.asarray(levels, np.float64)), np.float64)


def usual_name(name: str) -> str:
    name = name.strip().casefold()
    return _ALIASES.get(re.sub(r"[\s_'’-]", "", name), name)


def _parameters_of(family: Any) -> list[str]:
    shapes = (family.shapes or "").replace(",", " ").split()
    return [*shapes, "loc", *(["scale"] if isinstance(family, stats.rv_continuous) else [])]


@cache
def _families() -> dict[str, Any]:
    kinds = (stats.rv_continuous, stats.rv_discrete)
    return {name: family for name, family in vars(stats).items() if isinstance(family, kinds)}


@lru_cache(maxsize=256)
def _quantile_function(name: str, parameters: tuple[tuple[str, float], ...]) -> QuantileFunction:
    family = _families()[name]
    given = dict(parameters)
    exact: QuantileFunction = family(**given).ppf
    if name not in _SLOW and type(family)._ppf is not stats.rv_continuous._ppf:
        return exact
    if isinstance(family, stats.rv_discrete):
        return _by_summing(family(**given))
    # SciPy would find a root for each value, which takes hours for a million. Inverting the
    # density once is accurate to 1e-10 in probability (Derflinger, Hörmann and Leydold, 2010).
    loc, scale = given.pop("loc", 0.0), given.pop("scale", 1.0)
    standard = family(**given)
    try:
        inverse = NumericalInversePolynomial(
            standard, center=float(standard.median()), domain=standard.support()
        )
    except UNURANError:
        return exact
    return lambda levels: loc + scale * inverse.ppf(levels)


def _by_summing(discrete: Any) -> QuantileFunction:
    values = discrete.ppf(1e-17) + np.arange(_MOST_VALUES)
    values = values[values <= discrete.support()[1]]
    chances = np.cumsum(discrete.pmf(values))

    def inverse(levels: FloatArray) -> FloatArray:
        places = np.searchsorted(chances, levels)
        found = np.array(values.take(places, mode="clip"))
        found[places == len(values)] = discrete.ppf(levels[places == len(values)])
        return found

    return inverse
