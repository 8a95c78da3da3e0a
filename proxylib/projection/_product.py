"""A projection's product, as the heavy models that its flow runs."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from proxylib.digests import digest
from proxylib.files import read_stress_paths
from proxylib.fitting import FitSettings, check_fit
from proxylib.heavy import Valuer, build_valuer
from proxylib.limits import require_memory
from proxylib.projection._harnesses import VALUE, Advancing, Valuing, ValuingByState
from proxylib.projection._paths import stress_paths
from proxylib.projection._settings import ProjectionSettings
from proxylib.scenarios.real_world import start_of

_OUTER_A_BATCH = 5000


@dataclass(frozen=True, eq=False)
class Product:
    settings: ProjectionSettings
    method: FitSettings
    seed: int
    advance: Valuer
    payout: Valuer
    stresses: Mapping[str, pd.DataFrame]

    @property
    def digest(self) -> str:
        """It changes whenever the proxies or the stochastic run could."""
        kept = self.settings.model_dump(
            mode="json", exclude={"product", "stress_paths", "focus_year", "worst"}
        )
        return digest(
            [kept, self.method, self.seed, self.advance.model.identity, self.payout.model.identity]
        )

    def advancing(self) -> Valuer:
        harness = Advancing(self.settings.economy, self.settings.years, self.settings.state)
        return self.advance.through(harness, _OUTER_A_BATCH, harness.columns)

    def valuing(self, count: int, *, accurate: bool = False) -> Valuer:
        settings, size = self.settings, max(1, 250_000 // count)
        if "batch_size" in settings.product.model_fields_set:
            size = settings.product.batch_size

        def by(kind: type[Valuing]) -> Valuer:
            harness = kind(
                model=settings.economy,
                years=settings.years,
                names=tuple(settings.state),
                statistic=settings.measure,
                corrected=settings.correct_bias,
                count=count,
                seed=self.seed,
                is_accurate=accurate,
            )
            return self.payout.through(harness, size, harness.columns)

        return replace(by(Valuing), earlier=by(ValuingByState))


def build_product(
    settings: ProjectionSettings, method: FitSettings, folder: Path, study: str, seed: int
) -> Product:
    width = 20 + 3 * len(settings.state)
    require_memory(
        24 * width * settings.paths * settings.years, "The projection", "Ask for fewer paths."
    )
    check_fit(method, settings.outer, list(dict.fromkeys(settings.variables)), [VALUE])
    start_of(settings.economy)
    module, valuers = str(settings.product.python).rpartition(":")[0], []
    for function in ("advance", "payout"):
        model = settings.product.model_copy(update={"python": f"{module}:{function}"})
        valuers.append(build_valuer(model, folder, [], None, study=f"{study}, {function}"))
    stresses = {}
    if given := settings.stress_paths:
        stresses = read_stress_paths(folder / given.file, given)
        stress_paths(stresses, settings, given.file)
    return Product(settings, method, seed, valuers[0], valuers[1], stresses)
