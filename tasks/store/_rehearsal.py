"""A scratch store in which a run is repeated, and which leaves the real one as it is."""

from pathlib import Path

from proxyflow.tasks.store._store import Store


class Rehearsal(Store):
    """It shows the real store's runs, but none of its steps, so that each is computed again."""

    def __init__(self, folder: Path, real: Store, run_id: str, heavy: list[str]) -> None:
        super().__init__(folder)
        self.real, self._sign_off = real, f"runs/{run_id}/sign-off.json"
        self._shown = ("runs/", "objects/", *(f"heavy/{model}/" for model in heavy))

    def _is_shown(self, name: str) -> bool:
        return f"{name}/".startswith(self._shown) and name != self._sign_off

    def read(self, name: str) -> bytes | None:
        data = super().read(name)
        return self.real.read(name) if data is None and self._is_shown(name) else data

    def names(self, folder: str) -> list[str]:
        return sorted(
            {*super().names(folder), *(self.real.names(folder) if self._is_shown(folder) else ())}
        )
