"""A small ensemble of networks, each trained with a different fold left out."""

import warnings
from dataclasses import dataclass

import numpy as np

from proxylib.arrays import BoolArray, FloatArray
from proxylib.fitting._adaptive import adaptive
from proxylib.fitting._function import ProxyFunction
from proxylib.fitting._network import Network
from proxylib.fitting._polynomial import Polynomial
from proxylib.fitting._sample import Sample
from proxylib.fitting._settings import FitSettings
from proxylib.streams import stream
from proxylib.threads import in_threads, serial_blas

MEMBERS = 5
_LAYERS = (64, 64)
# The learning rate falls along a cosine, in short stages. In a long one the optimiser's moments for
# a dead unit decay to subnormal floats, which are many times slower to compute with.
_STAGES = 30
_UPDATES_A_STAGE = 400
_FIRST_RATE = 5e-3
# Weight decay is a normal prior on the weights, so it grows with the noise's share of the variance.
# The multiple was chosen on synthetic cases, and by cross-validation within real fitting data.
_DECAY = 150


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Each member predicts the results less `mean`."""

    mean: float
    members: list[Network]
    held_out: FloatArray  # each scenario's value by the member that did not see it


def neural(sample: Sample, settings: FitSettings) -> ProxyFunction:
    pilot = adaptive(sample, settings.using("adaptive", criterion="bic"))
    noise = np.average((sample.values - pilot(sample.points)) ** 2, weights=sample.weights)
    ensemble = trained(sample, sample.folds(MEMBERS, settings.seed), noise, settings.seed)
    networks = tuple(member.scaled(1 / len(ensemble.members)) for member in ensemble.members)
    note = f"The mean of {len(networks)} networks, with hidden layers of {_LAYERS}."
    return ProxyFunction(
        "neural", Polynomial.constant(ensemble.mean, sample.drivers), (note,), networks
    )


def trained(sample: Sample, folds: list[BoolArray], noise: float, seed: int) -> Ensemble:
    """`noise` is roughly the variance that no function of the drivers would explain."""
    from sklearn.exceptions import ConvergenceWarning

    mean, scale = sample.mean, np.sqrt(sample.variance)
    scaled = Sample(sample.points, (sample.values - mean) / scale, sample.weights)

    def member(number: int) -> Network:
        state = int(stream(seed, "network", number).integers(2**31))
        return _member(scaled.take(~folds[number]), _DECAY * noise / scale**2, state).scaled(scale)

    with serial_blas(), warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        members = in_threads(member, range(len(folds)))
    held_out = np.empty(len(sample))
    for fold, network in zip(folds, members, strict=True):
        held_out[fold] = mean + network(sample.points[fold])
    return Ensemble(mean, members, held_out)


def _member(sample: Sample, decay: float, state: int) -> Network:
    from sklearn.neural_network import MLPRegressor

    batch = min(len(sample), max(128, min(len(sample) // 100, 1024)))
    updates = min(_UPDATES_A_STAGE, max(100, len(sample) // 20))
    epochs = max(1, round(updates * batch / len(sample)))
    model = MLPRegressor(
        hidden_layer_sizes=_LAYERS,
        alpha=decay * batch / len(sample),
        batch_size=batch,
        max_iter=epochs,
        n_iter_no_change=epochs,
        warm_start=True,
        random_state=np.random.RandomState(state),
    )
    # A uniform point has a variance of a third.
    data = [
        a.astype(np.float32) for a in (np.sqrt(3) * sample.points, sample.values, sample.weights)
    ]
    for stage in range(_STAGES):
        model.set_params(learning_rate_init=_FIRST_RATE * np.cos(np.pi / 2 * stage / _STAGES) ** 2)
        model.fit(*data)
        for matrix in model.coefs_:
            matrix[np.abs(matrix) < 1e-8] = 0
    weights = [matrix.astype(np.float64) for matrix in model.coefs_]
    weights[0] *= np.sqrt(3)
    return Network(
        [(w, b.astype(np.float64)) for w, b in zip(weights, model.intercepts_, strict=True)]
    )
