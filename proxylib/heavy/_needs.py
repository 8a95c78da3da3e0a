"""What a worker must have for itself, since it does not travel with a batch."""

import importlib.util
import shutil
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import pandas as pd

from proxylib.digests import digest_file, digest_source
from proxylib.errors import ProxyflowError
from proxylib.heavy._contract import HeavyModel, Need, Needs, Valuation

_REMEDIES = {
    "release": "Install the same release on both, and restart the worker.",
    "package": "Install one version on both, and restart the worker.",
    "library": "Install one version on both, and restart the worker.",
    "file": "Give it the same file, or keep the file in the study's folder so that it is sent.",
    "program": "Install one version on both. If they must differ, give the model a `version`.",
}


class UnlikeWorkerError(ProxyflowError):
    """A worker would run other code, or read other files, than the study means."""


@cache
def package_digest(name: str, pattern: str = "*") -> str | None:
    """The digest of an installed package or module, or None if it is not installed."""
    spec = importlib.util.find_spec(name)
    if spec is None:
        return None
    return digest_source(map(Path, spec.submodule_search_locations or [spec.origin or ""]), pattern)


# Taken on import, since a worker goes on running the old code after an upgrade beneath it.
RELEASE: Needs = {("release", "proxyflow"): package_digest("proxylib")}


def at_hand(needs: Iterable[Need]) -> Needs:
    """The digest of each on this machine; None for one that it lacks."""

    def found(kind: str, name: str) -> str | None:
        if kind in ("package", "library"):
            return package_digest(name, "*" if kind == "package" else "*.py")
        path = shutil.which(name) if kind == "program" else name
        return digest_file(Path(path)) if path and Path(path).is_file() else None

    return {need: RELEASE.get(need) or found(*need) for need in needs}


def agreed(needs: Needs, workers: Mapping[str, Needs]) -> Needs:
    """The needs, where any that was left open is settled by the workers, who must agree."""
    settled, sources = dict(needs), dict.fromkeys(needs, "the flow")
    for worker, found in workers.items():
        for (kind, name), checksum in found.items():
            if settled[kind, name] is None:
                settled[kind, name], sources[kind, name] = checksum, worker
            # A library may be optional, and the model says so itself if it is not.
            elif checksum != settled[kind, name] and (checksum or kind != "library"):
                what = "release of proxyflow" if kind == "release" else f"{kind} {name}"
                raise UnlikeWorkerError(
                    f"Dask's {worker} does not have the same {what} as {sources[kind, name]}. "
                    f"{_REMEDIES[kind]} Nothing that it values is stored."
                )
    return settled


@dataclass(frozen=True, eq=False)
class Guarded:
    """A model that first checks the worker, which may have joined since the others were checked."""

    model: HeavyModel
    needs: Needs

    def __call__(self, scenarios: pd.DataFrame) -> Valuation:
        agreed(self.needs, {"worker": at_hand(self.needs)})
        return self.model(scenarios)
