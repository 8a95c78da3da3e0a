"""A small ensemble of networks, each trained with a different fold left out."""

import warnings
from dataclasses import dataclass

import numpy as np

from proxylib.arrays import BoolArray, FloatArray
from proxylib.fitting._function import ProxyFunction
from proxylib.fitting._network import Network
from proxylib.fitting._polynomial import Polynomial
from proxylib.fitting._sample import Sample
from proxylib.fitting._settings import FitSettings
from proxylib.streams import stream
from proxylib.threads import serial_blas

MEMBERS = 5
_LAYERS = (64, 64)
_LEARNING_RATES = (5e-3, 5e-3, 3e-3, 2e-3, 1e-3, 5e-4, 2e-4, 5e-5)
_EPOCHS = 16
_MOST_UPDATES = 2500
_DECAY = 1.0


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Each member predicts the results less `mean`."""

    mean: float
    members: list[Network]
    held_out: FloatArray  # each scenario's value by the member that did not see it


def neural(sample: Sample, settings: FitSettings) -> ProxyFunction:
    ensemble = trained(sample, sample.folds(MEMBERS, settings.seed), settings.seed)
    networks = tuple(member.scaled(1 / len(ensemble.members)) for member in ensemble.members)
    note = f"The mean of {len(networks)} networks, with hidden layers of {_LAYERS}."
    return ProxyFunction("neural", Polynomial.constant(ensemble.mean, sample.drivers), (note,), networks)


def trained(sample: Sample, folds: list[BoolArray], seed: int) -> Ensemble:
    mean, scale = sample.mean, np.sqrt(sample.variance)
    scaled = Sample(sample.points, (sample.values - mean) / scale, sample.weights)
    members, held_out = [], np.empty(len(sample))
    for number, fold in enumerate(folds):
        state = int(stream(seed, "network", number).integers(2**31))
        members.append(_member(scaled.take(~fold), state).scaled(scale))
        held_out[fold] = mean + members[-1](sample.points[fold])
    return Ensemble(mean, members, held_out)


def _member(sample: Sample, state: int) -> Network:
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPRegressor

    batch = min(len(sample), int(np.clip(len(sample) // 64, 64, 256)))
    epochs = max(1, min(_EPOCHS * 256 // batch, _MOST_UPDATES * batch // len(sample)))
    model = MLPRegressor(
        _LAYERS,
        alpha=_DECAY * batch / len(sample),
        batch_size=batch,
        max_iter=epochs,
        n_iter_no_change=epochs,
        warm_start=True,
        random_state=np.random.RandomState(state),
    )
    # A uniform point has a variance of a third.
    inputs = (np.sqrt(3) * sample.points).astype(np.float32)
    with serial_blas(), warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        for rate in _LEARNING_RATES:
            model.set_params(learning_rate_init=rate)
            model.fit(inputs, sample.values.astype(np.float32), sample.weights.astype(np.float32))
    weights = [matrix.astype(np.float64) for matrix in model.coefs_]
    weights[0] *= np.sqrt(3)
    return Network([(w, b.astype(np.float64)) for w, b in zip(weights, model.intercepts_, strict=True)])
