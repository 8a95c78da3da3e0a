"""A study's [fit]: the design of its scenarios, and the method."""

from typing import Any, Self

from pydantic import Field, model_validator

from proxylib.fitting._gaussian_process import MOST_SCENARIOS
from proxylib.fitting._settings import FitSettings
from proxylib.scenarios import DesignSettings
from proxylib.settings import Count, Number

# What suits a design, where the study does not say. An expert design moves two drivers at most.
_DEFAULTS: dict[str, dict[str, Any]] = {
    "interpolation": {"method": "ols"},
    "expert": {"method": "adaptive", "max_interaction": 2},
}
_WITH_A_BUDGET = {"budget", "paths", "trips", "precision", "seed", "weighting", "scenarios"}
# Where only the paths are given: the most scenarios, and the fewest paths for each on average.
_USUAL_BUDGET, _PATHS_A_RUN = 400, 1000
_PROCESSES = ("auto", "gaussian-process")


class FitSection(FitSettings, DesignSettings):
    # A proxy file whose terms are to be given new coefficients (IFoA, section 7, approach 2).
    form: str | None = None
    # The most scenarios that a heavy model is given, and the most requests that they come in.
    budget: Count | None = Field(None, ge=1, le=MOST_SCENARIOS)
    # The most inner paths, in all those scenarios together.
    paths: Count | None = Field(None, ge=1, le=10**10, exclude_if=lambda paths: paths is None)
    trips: Count = Field(5, ge=1, le=20)
    # The half-width of the SCR's interval, as a share of it, at which no more need be spent.
    precision: Number = Field(0.001, ge=0, lt=1)

    @model_validator(mode="before")
    @classmethod
    def _suited(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        implied: dict[str, Any] = {"method": "ols"} if given.keys() & {"form", "terms"} else {}
        if isinstance(paths := given.get("paths"), int | float) and 0 < paths < float("inf"):
            implied["budget"] = min(_USUAL_BUDGET, max(1, int(paths) // _PATHS_A_RUN))
        return {**_DEFAULTS.get(str(given.get("design")), {}), **implied, **given}

    @model_validator(mode="after")
    def _interpolates(self) -> Self:
        if self.design == "interpolation" and (self.method != "ols" or self.terms or self.form):
            raise ValueError(
                'interpolation takes the method "ols", and its terms from max_order, max_degree, '
                "max_interaction and minor_drivers."
            )
        return self

    @model_validator(mode="after")
    def _within_a_budget(self) -> Self:
        given = self.model_fields_set
        if self.budget is None:
            for key in sorted(given & {"trips", "precision"}):
                raise ValueError(f"{key} is only for a study with a budget.")
            return self
        allowed = _WITH_A_BUDGET | ({"method"} if self.method in _PROCESSES else set())
        for key in sorted(given - allowed - {"method"}) or given - allowed:
            raise ValueError(
                f"a budget chooses its own scenarios and fits Gaussian processes, so leave out "
                f"{key}. For a polynomial, use `proxyflow formula --over` afterwards."
            )
        return self

    def method_settings(self, seed: int) -> FitSettings:
        """`seed` is the study's, which serves unless the fit has its own."""
        given = self.model_dump(include=self.model_fields_set & set(FitSettings.model_fields))
        return FitSettings.model_validate({"seed": seed, **given})

    def design_settings(self) -> DesignSettings:
        return DesignSettings.model_validate(self.model_dump(include=set(self.design_keys())))

    def design_keys(self) -> list[str]:
        return sorted(self.model_fields_set & set(DesignSettings.model_fields))
