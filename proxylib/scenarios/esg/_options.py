"""European options on the index, under stochastic rates.

Strikes and prices are shares of the forward price, and prices are not discounted.
"""

import numpy as np
from scipy.special import gammaln, ndtr

from proxylib.arrays import FloatArray
from proxylib.scenarios.esg._noise import decayed, integral_covariance
from proxylib.scenarios.esg._settings import Dynamics
from proxylib.scenarios.esg._start import Start


def _unit_nodes(count: int) -> tuple[FloatArray, FloatArray]:
    """Gauss and Legendre's, from 0 to 1, and crowded near 0."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return ((nodes + 1) / 2) ** 2, weights * (nodes + 1) / 2


_FREQUENCIES, _TIMES = _unit_nodes(160), _unit_nodes(16)
# Fourier's integral stops where the characteristic function's log falls to this.
_FADED = -16.0
_REACHES = np.geomspace(4, 2000, 24)


def black_puts(strikes: FloatArray, variances: FloatArray) -> FloatArray:
    """`variances` are of the log price at expiry."""
    spread = np.sqrt(np.maximum(variances, 1e-24))
    d = np.log(strikes) / spread + spread / 2
    return np.asarray(strikes * ndtr(d) - ndtr(d - spread))


def black_vegas(strikes: FloatArray, volatilities: FloatArray, expiries: FloatArray) -> FloatArray:
    spread = np.maximum(volatilities * np.sqrt(expiries), 1e-12)
    d = spread / 2 - np.log(strikes) / spread
    return np.asarray(np.sqrt(expiries / (2 * np.pi)) * np.exp(-(d**2) / 2))


def implied(puts: FloatArray, strikes: FloatArray, expiries: FloatArray) -> FloatArray:
    """Black's volatilities, by bisection. A price that none gives has the nearest."""
    spread, step = np.full(np.shape(puts), 4.0), 2.0
    for _ in range(48):
        spread += np.where(black_puts(strikes, spread**2) < puts, step, -step)
        step /= 2
    return np.asarray(spread / np.sqrt(expiries))


def puts(model: Dynamics, start: Start, expiry: float, strikes: FloatArray) -> FloatArray:
    """By outer scenario and strike."""
    sizes = {f: start.volatilities[f][:, None] for f in model.rate_sizes}
    of_rates = np.asarray(
        sum(
            sizes[f] * sizes[g] * integral_covariance(model, f, g, expiry)
            for f in sizes
            for g in sizes
        )
    )
    # The covariance, at each time, of equity's motion with the bond that matures at expiry.
    times, weights = (expiry * part for part in _TIMES)
    shared = np.sqrt(1 - model.equity.heston.correlation**2) if model.equity.heston else 1.0
    crossed = shared * np.asarray(
        sum(
            size * model.rho(f, "equity") * decayed(model.reversion(f), expiry - times)
            for f, size in sizes.items()
        )
    )
    if (heston := model.equity.heston) is None:
        own = start.volatilities["equity"][:, None]
        both = np.sum(weights * crossed, axis=1, keepdims=True)
        return black_puts(strikes, own**2 * expiry + of_rates + 2 * own * both)

    assert start.heston is not None
    (now, mean, size), rate = start.heston.T[:, :, None], heston.mean_reversion
    expected = mean * expiry + (now - mean) * decayed(rate, expiry)
    both = np.sum(weights * crossed * _mean_root(now, mean, size, rate, times), 1, keepdims=True)

    def logs(u: FloatArray) -> FloatArray:
        """Of the characteristic function at u − i/2.

        Where it meets rates, √v is replaced by its least-squares line on v, which for a gamma law
        puts half of the covariance in a constant and half in v. With no correlation it is exact.
        """
        square = (u**2 + 0.25) * np.maximum(1 + both / expected, 0.05)
        pull = rate - heston.correlation * size * (0.5 + 1j * u)
        root = np.sqrt(pull**2 + size**2 * square)
        low, fading = -square / (pull + root), np.exp(-root * expiry)
        ratio = low * size**2 / (pull + root)
        of_mean = low * expiry - 2 / size**2 * np.log((1 - ratio * fading) / (1 - ratio))
        of_now = low * (1 - fading) / (1 - ratio * fading)
        return np.asarray(
            rate * mean * of_mean + now * of_now - (u**2 + 0.25) * (of_rates + both) / 2
        )

    variance = np.maximum(expected + of_rates + 2 * both, expected / 10)
    reaches = _REACHES / np.sqrt(variance)
    first = np.argmin(np.maximum(logs(reaches).real, _FADED), axis=1)[:, None]
    u, weights = (np.take_along_axis(reaches, first, 1) * part for part in _FREQUENCIES)
    # Lewis's (2001) integral, less that of Black's model, whose price is known.
    gaps = (np.exp(-(u**2 + 0.25) * variance / 2) - np.exp(logs(u))) * weights / (u**2 + 0.25)
    waves = np.exp(-1j * u[:, None] * np.log(strikes)[..., None])
    found = np.sqrt(strikes) / np.pi * np.einsum("sku,su->sk", waves, gaps).real
    return np.asarray(np.maximum(black_puts(strikes, variance) + found, np.maximum(strikes - 1, 0)))


def _mean_root(
    now: FloatArray, mean: FloatArray, size: FloatArray, rate: float, times: FloatArray
) -> FloatArray:
    """Of the variance, taken as gamma with its true mean and variance."""
    kept = np.exp(-rate * times)
    expected = mean + (now - mean) * kept
    shape = expected**2 * rate / (size**2 * (1 - kept) * (now * kept + mean * (1 - kept) / 2))
    shape = np.minimum(shape, 1e6)
    return np.asarray(np.sqrt(expected / shape) * np.exp(gammaln(shape + 0.5) - gammaln(shape)))
