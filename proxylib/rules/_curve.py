"""A study's liquid rates, and the regulatory curve that a regime makes of them."""

import datetime
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from proxylib.arrays import FloatArray
from proxylib.errors import InputError, listed
from proxylib.exhibits import Result
from proxylib.files import ReadOptions, option, read_curve
from proxylib.rules._extrapolation import Basis, searched_alpha
from proxylib.rules._regime import Alpha, Rate, Regime, Share, Term, decimal
from proxylib.settings import Number

# A column that scenarios may have beside the drivers: the direction of the law's shock to rates.
CURVE_SHOCK = "curve_shock"
TERMS = np.arange(1.0, 151)
# No market is liquid so far out, so such a file has been extrapolated already.
_EXTRAPOLATED = 100
# EIOPA publishes weights to two places or more.
_WEIGHTS_OFF = 1e-6


class LiquidRates(ReadOptions):
    """Annually compounded spot rates, by term or from a file, and their currency's parameters."""

    rates: dict[Term, Rate] | None = Field(None, min_length=1)
    file: str | None = None
    column: str | None = None
    date: datetime.date | None = None
    country: str | None = None
    unit: Literal["percent", "decimal", "bp"] | None = None
    compounding: Literal["annual", "continuous"] | None = None
    # Whether the file has swap rates.
    par: bool | None = Field(None, exclude_if=lambda par: par is None)
    ultimate_forward_rate: Rate
    volatility_adjustment: Annotated[Number, decimal(-0.02, 0.02)] = 0.0
    # These three are Smith-Wilson's. With no alpha, EIOPA's search finds it.
    last_liquid_point: Term | None = None
    alpha: Alpha | None = None
    convergence_years: Term | None = None
    # Of the last liquid forward rate. The first term is the first smoothing point.
    weights: dict[Term, Share] | None = Field(None, min_length=1)

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if (self.rates is None) == (self.file is None):
            raise ValueError("give either a file, or rates like { 1 = 0.02, 20 = 0.03 }.")
        if self.par and self.rates:
            raise ValueError("par is for a file. Typed rates are spot rates.")
        if self.weights and abs((total := sum(self.weights.values())) - 1) > _WEIGHTS_OFF:
            raise ValueError(f"the weights add up to {total:g}. They must add up to 1.")
        return self


class CurveSettings(LiquidRates):
    """The study's [curve]."""

    # For each driver, what a stress of 1 adds to the liquid rate at each term.
    shapes: dict[str, Literal["level"] | dict[Term, Number]] = Field(default_factory=dict)


class Curve(Result):
    terms: list[float]
    rates: list[float]
    shapes: dict[str, list[float]]
    basis: Basis

    def prices(
        self, stresses: pd.DataFrame, times: FloatArray, *, basic: bool = False
    ) -> FloatArray:
        """In each scenario. Its drivers move the liquid rates, which are extrapolated again."""
        rates = np.tile(self.rates, (len(stresses), 1))
        for driver in [driver for driver in self.shapes if driver in stresses]:
            rates += np.outer(stresses[driver].to_numpy(np.float64), self.shapes[driver])
        shocks = stresses[CURVE_SHOCK].to_numpy() if CURVE_SHOCK in stresses else None
        return self.basis.prices(np.array(self.terms), rates, times, shocks, basic=basic)

    def spots(self, stresses: pd.DataFrame, *, basic: bool = False) -> FloatArray:
        """At each of `TERMS`."""
        return np.asarray(self.prices(stresses, TERMS, basic=basic) ** (-1 / TERMS) - 1)

    def columns(self, stresses: pd.DataFrame) -> pd.DataFrame:
        """What a heavy model that takes the curve is given beside these stresses."""
        kinds = ["spot", *["basic"] * bool(self.basis.volatility_adjustment)]
        spots = np.hstack([self.spots(stresses, basic=kind == "basic") for kind in kinds])
        return pd.DataFrame(spots, stresses.index, [f"{k}_{t:g}" for k in kinds for t in TERMS])

    def described(self) -> str:
        basis = self.basis
        if basis.weights:
            method = f"Forward rates past {min(basis.weights):g} years tend"
        else:
            method = f"By Smith-Wilson from {self.terms[-1]:g} years, forward rates tend"
        adjusted = f" The volatility adjustment is {1e4 * basis.volatility_adjustment:g} bp."
        return (
            f"{method} to {100 * basis.ultimate:g}%, with an alpha of {basis.alpha:g}."
            + adjusted * bool(basis.volatility_adjustment)
        )


@dataclass(frozen=True, eq=False)
class Liquid:
    settings: LiquidRates
    terms: FloatArray
    rates: FloatArray
    shapes: Mapping[str, FloatArray] = field(default_factory=dict)

    @classmethod
    def read(cls, settings: LiquidRates, folder: Path) -> "Liquid":
        if settings.rates:
            table = np.array(sorted(settings.rates.items()))
        else:
            named = {"column", "date", "country", "unit", "compounding", "par"}
            keys = settings.model_dump(include=named)
            table = read_curve(folder / str(settings.file), settings, **keys).to_numpy(np.float64)
        terms, rates = table[table[:, 0] > 0].T
        if not (terms <= (settings.last_liquid_point or np.inf)).any():
            raise InputError("last_liquid_point comes before the curve's first term.")
        for term in sorted(set(settings.weights or ()) - set(terms)):
            is_first = term == min(settings.weights or ())
            raise _not_liquid("the first smoothing point" if is_first else "a weight", term, terms)
        given = getattr(settings, "shapes", {})
        return cls(settings, terms, rates, {n: shaped(one, terms) for n, one in given.items()})

    def under(self, regime: Regime) -> Curve:
        settings, rule = self.settings, regime.curve
        ultimate, adjustment = settings.ultimate_forward_rate, settings.volatility_adjustment
        last, weights = settings.last_liquid_point or self.terms[-1], None
        if rule.method == "forwards":
            weights = dict(sorted((settings.weights or {float(last): 1.0}).items()))
            if (last := max(weights)) not in self.terms:
                raise _not_liquid("the first smoothing point", last, self.terms)
        kept = self.terms <= last
        terms, rates = self.terms[kept], self.rates[kept]
        alpha, adjusted = rule.alpha if weights else settings.alpha, None
        if alpha is None:
            point = last + (settings.convergence_years or max(40, 60 - last))
            alpha = searched_alpha(terms, rates, ultimate, point, rule)
            if adjustment:
                adjusted = searched_alpha(terms, rates + adjustment, ultimate, point, rule)
        basis = Basis(
            ultimate=ultimate,
            alpha=alpha,
            interest=regime.interest,
            weights=weights,
            volatility_adjustment=adjustment,
            adjusted_alpha=adjusted,
        )
        shapes = {name: shape[kept].tolist() for name, shape in self.shapes.items()}
        return Curve(terms=terms.tolist(), rates=rates.tolist(), shapes=shapes, basis=basis)

    def doubts(self, regime: Regime) -> Iterator[str]:
        last = self.under(regime).terms[-1]
        if last >= _EXTRAPOLATED:
            yield (
                f"Every rate to {last:g} years is taken as liquid. If the curve has been "
                f"extrapolated already, say where from, like {option('last_liquid_point', '20')}."
            )
        elif regime.curve.method == "forwards" and not self.settings.weights:
            yield (
                f"The curve has no weights, so its first smoothing point is its last liquid one, "
                f"{last:g} years, and has the whole weight. EIOPA publishes the weights."
            )


def shaped(shape: str | Mapping[float, float], terms: FloatArray) -> FloatArray:
    """A shape at these terms."""
    if isinstance(shape, str):
        return np.ones(len(terms))
    at, sizes = np.array(sorted(shape.items()) or [(1, 0)]).T
    return np.asarray(np.interp(terms, at, sizes))


def _not_liquid(what: str, term: float, terms: FloatArray) -> InputError:
    nearest = sorted(sorted(terms, key=lambda other: abs(other - term))[:4])
    return InputError(
        f"{what} is at {term:g} years, which is not a liquid term. The nearest that the curve has "
        f"are {listed(f'{one:g}' for one in nearest)}."
    )
