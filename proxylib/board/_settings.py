"""The study's [dashboard]."""

from collections.abc import Collection

from pydantic import Field

from proxylib.errors import suggest
from proxylib.settings import Settings

MOST_SLIDERS = 4


class DashboardSettings(Settings):
    # Of the study's amounts, like "£m".
    unit: str = Field("", max_length=40)
    sliders: list[str] | None = Field(None, max_length=MOST_SLIDERS)
    # Plain words for drivers, categories, outputs and entities.
    labels: dict[str, str] = Field(default_factory=dict)

    def check(self, drivers: Collection[str], others: Collection[str]) -> None:
        for name in self.sliders or ():
            if name not in drivers:
                raise ValueError(
                    f'dashboard.sliders: "{name}" is no driver. {suggest(name, drivers)}'
                )
            if (self.sliders or []).count(name) > 1:
                raise ValueError(f'dashboard.sliders: "{name}" is there twice.')
        known = [*drivers, *others]
        for name in [name for name in self.labels if name not in known]:
            raise ValueError(f'dashboard.labels: there is no "{name}". {suggest(name, known)}')

    def label(self, name: str) -> str:
        return self.labels.get(name, name)
