"""The study file. docs/study.md describes every key."""

from typing import Self

from pydantic import Field, field_validator, model_validator

from proxylib.capital import CapitalSettings
from proxylib.fitting import FitSettings
from proxylib.heavy import OWN_FUNDS, STANDARD_ERROR, HeavyModelSettings
from proxylib.limits import MAX_DRIVERS, MAX_SCENARIOS
from proxylib.scenarios import ID_NAME, Dependence, Driver
from proxylib.settings import Count, Number, Settings
from proxylib.validation import ValidationSettings


class FitSection(FitSettings):
    scenarios: Count = Field(2048, ge=1, le=MAX_SCENARIOS)

    def method_settings(self) -> FitSettings:
        return FitSettings(**self.model_dump(include=set(FitSettings.model_fields)))


class ClusterSettings(Settings):
    """Where heavy batches run. It has no bearing on any result."""

    scheduler: str | None = None
    workers: Count | None = Field(None, ge=1, le=1024)


class StudyFile(Settings):
    name: str = Field(min_length=1, max_length=200)
    seed: Count = Field(1, ge=0)
    drivers: dict[str, Driver] = Field(min_length=1, max_length=MAX_DRIVERS)
    dependence: Dependence = Dependence()
    heavy_model: HeavyModelSettings
    outputs: dict[str, Number] | None = Field(None, min_length=1)
    fit: FitSection = FitSection()
    validation: ValidationSettings = ValidationSettings()
    capital: CapitalSettings = CapitalSettings()
    cluster: ClusterSettings = ClusterSettings()

    @field_validator("outputs")
    @classmethod
    def _some_weight(cls, outputs: dict[str, float]) -> dict[str, float]:
        if not any(outputs.values()):
            raise ValueError("every weight is 0, so own funds would be too.")
        return outputs

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        seen = {ID_NAME: "the column of ids"}
        for section, names in (("drivers", self.drivers), ("outputs", self.weights)):
            for name in names:
                folded = name.strip().casefold()
                if not folded or folded.endswith(STANDARD_ERROR):
                    raise ValueError(f'{section}: "{name}" cannot be a name.')
                if folded in seen:
                    raise ValueError(f"{section}.{name}: the name is taken by {seen[folded]}.")
                seen[folded] = f"{section}.{name}"
        for name, driver in self.drivers.items():
            if driver.distribution is None:
                raise ValueError(f"drivers.{name}.distribution is missing.")
        rows = self.dependence.correlation
        if rows is not None and len(rows) != len(self.drivers):
            raise ValueError(
                f"dependence.correlation: it has {len(rows)} rows for {len(self.drivers)} drivers. "
                "Give a row and a column for each, in the order of the drivers."
            )
        return self

    @property
    def weights(self) -> dict[str, float]:
        return self.outputs or {OWN_FUNDS: 1.0}
