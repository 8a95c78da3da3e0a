"""Fitting an ESG's parameters to its quotes, by least squares in their volatilities."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from proxylib.arrays import FloatArray
from proxylib.digests import digest
from proxylib.scenarios.esg._generator import Esg
from proxylib.scenarios.esg._market import Market, Options, Refits, stressed_quotes
from proxylib.scenarios.esg._options import implied, puts
from proxylib.scenarios.esg._settings import Dynamics, Heston, SecondFactor
from proxylib.scenarios.esg._start import Start
from proxylib.threads import serial_blas

# The multiples of equity's quotes, and of the rates' volatility, at which equity is fitted again.
_MULTIPLES = np.array([0.3, 0.55, 0.78, 1, 1.25, 1.6, 2.1, 3])
_SCALES, _NEAR_SCALES = [0.3, 1.0, 1.4, 2.0], [0.8, 1.0, 1.25]
# A factor that reverts faster fits a short expiry or two, by making the short rate wild.
FASTEST = 1.5
_REFIT_STEPS = 8
_KEPT = 8
_known: dict[str, tuple[Dynamics, Market | None]] = {}


def calibrated(esg: Esg) -> Esg:
    """Ready to give paths: fitted to any quotes, and with any file of scenarios read."""
    if esg.is_ready:
        return esg
    recipe = digest(esg)
    if trials := esg.trials and esg.trials.opened():
        esg = esg.model_copy(update={"trials": trials, "model": trials.spanning(esg.model)})
    if (known := _known.get(recipe)) is None:
        for old in list(_known)[:-_KEPT]:
            _known.pop(old, None)
        with serial_blas():
            known = _known[recipe] = _fitted(esg)
    return esg.model_copy(update={"model": known[0], "market": known[1], "recipe": recipe})


def option_volatilities(model: Dynamics, start: Start, options: Options) -> FloatArray:
    """The model's, by outer scenario and quote."""
    smiles = options.by_expiry()
    prices = np.hstack([puts(model, start, expiry, own) for expiry, (own, _) in smiles.items()])
    return implied(prices, np.array(options.strikes), np.array(options.expiries))


def _fitted(esg: Esg) -> tuple[Dynamics, Market | None]:
    model, market, base = esg.model, esg.market, esg.start(pd.DataFrame(index=[0]))
    if market and market.swaptions:
        model = _rates(model, market, base)
        exact = market.swaptions.swaps(base).volatilities(model, np.ones(1))[0]
        market = market.model_copy(update={"fitted": exact.tolist()})
    if market and market.options:
        model = _equity(model, market.options, base)
        market = market.model_copy(update={"refits": _refits(esg, model, market.options, base)})
    return model, market


def _best(
    gaps: Callable[[FloatArray], FloatArray],
    starts: Sequence[Sequence[float]],
    bounds: tuple[Sequence[float], Sequence[float]],
) -> FloatArray:
    fits = [
        least_squares(gaps, np.clip(start, *bounds), bounds=bounds, x_scale="jac", max_nfev=100)
        for start in starts
    ]
    return np.asarray(min(fits, key=lambda fit: fit.cost).x)


def _with(model: Dynamics, factor: str, **keys: Any) -> Dynamics:
    return model.model_copy(update={factor: getattr(model, factor).model_copy(update=keys)})


def _rates(model: Dynamics, market: Market, base: Start) -> Dynamics:
    """Volatilities and mean reversions are sought as logarithms."""
    assert market.swaptions
    swaps, wanted = market.swaptions.swaps(base), market.swaptions.normal(np.zeros(1))[0]

    def made(values: FloatArray) -> Dynamics:
        own = np.exp(values).tolist()
        keys: dict[str, Any] = dict(zip(("volatility", "mean_reversion"), own, strict=False))
        if len(own) > 2:
            keys["second"] = SecondFactor.model_construct(
                volatility=own[2], mean_reversion=own[3], correlation=float(values[4])
            )
        return _with(model, "rates", **keys)

    def gaps(values: FloatArray) -> FloatArray:
        return np.asarray(1e4 * (swaps.volatilities(made(values), np.ones(1))[0] - wanted))

    size, count = wanted.mean(), 2 - market.holds_reversion
    low, high = np.log([[1e-5, 0.001001], [0.05, FASTEST]]).tolist()
    one = _best(gaps, [np.log([size, 0.03])[:count].tolist()], (low[:count], high[:count]))
    if model.rates.model != "g2++":
        return made(one)
    # The first start is Hull and White's fit, so that two factors never do worse than one.
    starts = [[*one, np.log(size / 100), 0.0, 0.0]]
    starts += [[*one + np.log(1.3), *np.log([size, fast]), -0.7] for fast in (0.15, 1.0)]
    return made(_best(gaps, starts, ([*low, *low, -0.999], [*high, *high, 0.999])))


def _at(model: Dynamics, base: Start, own: FloatArray, scales: FloatArray) -> Start:
    """A start for each row of equity's volatilities, as in `Refits`."""
    sizes = {f: scales * (size or 1.0) for f, size in model.rate_sizes.items()}
    heston = own ** [2, 2, 1] if model.equity.heston else None
    return replace(base, volatilities={**sizes, "equity": own[:, 0]}, heston=heston)


def _volatilities(model: Dynamics) -> FloatArray:
    if own := model.equity.heston:
        return np.array([[own.variance**0.5, own.long_variance**0.5, own.volatility_of_variance]])
    return np.array([[model.equity.volatility]])


def most_correlation(model: Dynamics) -> float:
    """Of equity with its variance, beside equity's correlations with the other factors."""
    matrix = model.matrix()
    others = np.delete(matrix[1], 1)
    explained = others @ np.linalg.pinv(np.delete(np.delete(matrix, 1, 0), 1, 1)) @ others
    return float(min(0.99, np.sqrt(max(1 - explained - 1e-6, 1e-6))))


def _equity(model: Dynamics, options: Options, base: Start) -> Dynamics:
    wanted, scale = np.array(options.volatilities), np.array([float(bool(model.rates.volatility))])

    def made(values: FloatArray) -> Dynamics:
        own = np.exp(values).tolist()
        if len(own) == 1:
            return _with(model, "equity", volatility=own[0])
        heston = Heston.model_construct(
            variance=own[0] ** 2,
            mean_reversion=own[1],
            long_variance=own[2] ** 2,
            volatility_of_variance=own[3],
            correlation=float(values[4]),
        )
        return _with(model, "equity", heston=heston)

    def gaps(values: FloatArray) -> FloatArray:
        start = _at(one := made(values), base, _volatilities(one), scale)
        return np.asarray(100 * (option_volatilities(one, start, options)[0] - wanted))

    size, most = wanted.mean(), most_correlation(model)
    if model.equity.model == "lognormal":
        return made(_best(gaps, [[np.log(size)]], ([np.log(0.001)], [np.log(1.99)])))
    low, high = np.log([[0.01, 0.0101, 0.01, 0.0101], [1.99, 49.9, 1.99, 9.99]]).tolist()
    starts = [[*np.log([size, pace, size, own]), -0.5] for pace, own in ((0.5, 0.3), (4, 1))]
    return made(_best(gaps, starts, ([*low, -most], [*high, min(most, 0.9)])))


def _refits(esg: Esg, model: Dynamics, options: Options, base: Start) -> Refits:
    """By Gauss and Newton, at every node at once. Mean reversion and correlation are held."""
    driver, size = model.equity.volatility_driver, model.rates.volatility
    relative = bool(driver and esg.drivers[driver][0])
    multiples = _MULTIPLES if driver else np.ones(1)
    stresses = (multiples - 1) * (1 if relative else np.mean(options.volatilities))
    scales = _NEAR_SCALES if esg.market and esg.market.swaptions else [float(bool(size))]
    if model.rates.volatility_driver:
        scales = _SCALES if size else [0.0, 0.005, 0.01, 0.02]
    stress, scale = np.array(list(product(stresses, scales))).T
    wanted = stressed_quotes(options.volatilities, stress, relative=relative)
    logs = np.log(np.repeat(multiples, len(scales))[:, None] * _volatilities(model))
    # The fit itself is a node, and stays as it is.
    is_free = ((stress != 0) | (scale != bool(size)))[:, None]

    def found(logs: FloatArray) -> FloatArray:
        return option_volatilities(model, _at(model, base, np.exp(logs), scale), options)

    for _ in range(_REFIT_STEPS * bool(is_free.any())):
        now, nudges = found(logs), 1e-4 * np.eye(logs.shape[1])
        slopes = np.stack([(found(logs + nudge) - now) / 1e-4 for nudge in nudges], axis=1)
        gram = slopes @ slopes.transpose(0, 2, 1)
        gram += np.trace(gram, axis1=1, axis2=2)[:, None, None] * nudges + 1e-12 * nudges
        move = np.linalg.solve(gram, slopes @ (wanted - now)[..., None])[..., 0] * is_free
        logs = np.clip(logs + np.clip(move, -0.4, 0.4), np.log(0.005), np.log(10))
        if np.abs(move).max() < 1e-3:
            break
    values = np.exp(logs).reshape(len(stresses), len(scales), -1)
    return Refits(stresses=stresses.tolist(), scales=scales, values=values.tolist())
