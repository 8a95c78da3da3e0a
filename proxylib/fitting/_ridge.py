"""Ridge regression (IFoA, section 5.5.6): mean(error²) + penalty × Σβ², the intercept apart."""

import numpy as np

from proxylib.fitting._basis import design_matrix
from proxylib.fitting._candidates import candidates_for
from proxylib.fitting._function import ProxyFunction
from proxylib.fitting._polynomial import Polynomial
from proxylib.fitting._sample import Sample
from proxylib.fitting._settings import FitSettings

_PENALTIES = np.logspace(-10, 2, 37)


def ridge(sample: Sample, settings: FitSettings) -> ProxyFunction:
    from sklearn.linear_model import RidgeCV

    terms = candidates_for(sample, settings.limits())
    penalties = np.array([settings.penalty]) if settings.penalty else _PENALTIES
    model = RidgeCV(penalties * sample.weights.sum())
    model.fit(design_matrix(sample.points, terms[1:]), sample.values, sample.weights)
    how = "as given" if settings.penalty else "by leave-one-out cross-validation"
    note = f"The penalty is {model.alpha_ / sample.weights.sum():.4g}, {how}."
    return ProxyFunction(
        "ridge", Polynomial(terms, np.append(model.intercept_, model.coef_)), (note,)
    )
