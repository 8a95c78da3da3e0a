"""The fitting methods as a scikit-learn estimator, for notebooks."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from proxylib.arrays import FloatArray
from proxylib.fitting._fit import fit
from proxylib.fitting._settings import FitSettings


class ProxyRegressor(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """`settings` holds any other key of a study's [fit]. The fitted proxy is `proxy_`."""

    def __init__(
        self,
        method: str = "auto",
        max_order: int | None = None,
        max_degree: int | None = None,
        max_interaction: int | None = None,
        max_terms: int | None = None,
        settings: dict[str, Any] | None = None,
    ) -> None:
        self.method, self.max_order, self.max_degree = method, max_order, max_degree
        self.max_interaction, self.max_terms, self.settings = max_interaction, max_terms, settings

    def fit(self, X: Any, y: Any) -> Self:
        stresses, values = validate_data(self, X, y, y_numeric=True, ensure_min_samples=3)
        given = self.get_params()
        others = given.pop("settings") or {}
        results = pd.DataFrame({"value": values})
        self.proxy_ = fit(self._named(stresses), results, FitSettings(**given, **others))
        return self

    def predict(self, X: Any) -> FloatArray:
        check_is_fitted(self)
        scenarios = self._named(validate_data(self, X, reset=False))
        return self.proxy_.predict(scenarios)["value"].to_numpy(np.float64)

    def _named(self, stresses: FloatArray) -> pd.DataFrame:
        numbered = [f"x{number}" for number in range(self.n_features_in_)]
        return pd.DataFrame(stresses, columns=getattr(self, "feature_names_in_", numbered))
