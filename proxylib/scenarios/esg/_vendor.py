"""A file of scenarios as inner paths. A stress rebases them, so martingales stay martingales."""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Self

import numpy as np
from filelock import FileLock
from pydantic import Field
from scipy.interpolate import CubicSpline

from proxylib.arrays import FloatArray, IntArray
from proxylib.digests import digest, digest_file
from proxylib.errors import InputError
from proxylib.exhibits import Result
from proxylib.files import TrialContents, unpack_trials
from proxylib.home import home
from proxylib.platforms import patiently
from proxylib.scenarios.esg._paths import Paths
from proxylib.scenarios.esg._settings import FEWEST_FOR_ERROR, Dynamics, EsgSettings, Factor
from proxylib.scenarios.esg._sources import ScenarioFile
from proxylib.scenarios.esg._start import Issuer

# Unpacked files that a machine keeps.
_KEPT = 4
_FOR_VARIANCE = 5000


class Trials(Result):
    # It is in no digest, and is not stored: a study may move.
    path: str = Field("The file of scenarios", exclude=True)
    checksum: str
    settings: ScenarioFile
    # As the study gives them, if it does.
    years: int | None
    steps_a_year: int | None
    contents: TrialContents | None = None

    @classmethod
    def of(cls, esg: EsgSettings, folder: Path) -> Self:
        assert esg.scenarios
        path = (folder / esg.scenarios.file).resolve()
        given = esg.model_dump(include=esg.model_fields_set & {"years", "steps_a_year"})
        return cls(
            path=str(path),
            checksum=digest_file(path),
            settings=esg.scenarios.model_copy(update={"file": ""}),
            years=given.get("years"),
            steps_a_year=given.get("steps_a_year"),
        )

    def opened(self) -> Self:
        contents = TrialContents.model_validate_json(self._unpacked(".json").read_bytes())
        if contents.trials < FEWEST_FOR_ERROR:
            raise InputError(
                f"{self.path} has {contents.trials} trials. It takes {FEWEST_FOR_ERROR} to test it."
            )
        return self.model_copy(update={"contents": contents})

    def spanning(self, model: Dynamics) -> Dynamics:
        """With the file's steps."""
        steps, own = self.known.steps, self.known.steps_a_year
        if own and self.steps_a_year and own != self.steps_a_year:
            raise InputError(f"{self.path} has {own} steps a year, not {self.steps_a_year}.")
        each = own or self.steps_a_year or 1
        years = self.years or steps // each
        if not 0 < years * each <= steps or years > 150:
            raise InputError(
                f"{self.path} has {steps} timesteps, which at {each} a year are not {years or 1} "
                "years, or are over 150. Set esg.years and esg.steps_a_year."
            )
        return model.model_copy(update={"years": years, "steps_a_year": each})

    @property
    def known(self) -> TrialContents:
        assert self.contents
        return self.contents

    @property
    def paired(self) -> int:
        """Neighbours are taken as a pair, which is sound whether or not they are antithetic."""
        return self.known.trials // 2 * 2

    def terms(self, issuer: Issuer) -> list[float]:
        return [term for role, term in self.known.series if role == issuer]

    def longest(self, issuer: Issuer) -> float:
        return max(self.terms(issuer), default=0.0)

    def has(self, role: str) -> bool:
        return any(role == own for own, _ in self.known.series)

    def firsts(self, streams: Sequence[np.random.Generator], pairs: int) -> IntArray:
        """The pair at which each scenario's paths start. They go round from the last."""
        most = self.paired // 2
        return np.array([one.integers(most) * (pairs < most) for one in streams], np.int64)

    def logs(self, role: str, term: float = 0.0) -> FloatArray:
        """By trial and timestep, on disk."""
        every = _mapped(self._unpacked(".npy"))
        return np.asarray(every[self.known.series.index((role, term))])

    def _unpacked(self, suffix: str) -> Path:
        """Each machine reads the file once, into an array that it can read any trial from."""
        stem = home() / "scenarios" / digest([self.checksum, self.settings, 1])
        array, note = stem.with_suffix(".npy"), stem.with_suffix(".json")
        if not (array.exists() and note.exists()):
            stem.parent.mkdir(parents=True, exist_ok=True)
            with FileLock(stem.parent / "lock"):
                if not (array.exists() and note.exists()):
                    self._unpack(array, note)
        return stem.with_suffix(suffix)

    def _unpack(self, array: Path, note: Path) -> None:
        path, part = Path(self.path), array.with_name("part")
        if not path.is_file() or digest_file(path) != self.checksum:
            raise InputError(
                f"{path} is not on this machine, or has changed. Every worker needs it at the "
                "same path. Before an export, run `proxyflow esg` here."
            )
        for old in sorted(array.parent.glob("*.npy"), key=lambda p: p.stat().st_mtime)[: 1 - _KEPT]:
            with suppress(OSError):
                old.unlink()
                old.with_suffix(".json").unlink()
        keys = self.settings.model_dump(include={"economy", "equity", "compounding"})
        try:
            contents = unpack_trials(path, part, self.settings, **keys)
            patiently(lambda: part.replace(array))
            part.write_text(json.dumps(contents.model_dump()), encoding="utf-8")
            patiently(lambda: part.replace(note))
        finally:
            with suppress(OSError):
                part.unlink()


@lru_cache(maxsize=_KEPT)
def _mapped(path: Path) -> FloatArray:
    return np.asarray(np.load(path, mmap_mode="r"))


@dataclass(frozen=True, eq=False, kw_only=True)
class VendorPaths(Paths):
    """Credit spreads are the study's and do not move; so is inflation, if the file has none."""

    trials: Trials
    rows: IntArray

    @classmethod
    def of(cls, bare: Paths, trials: Trials, firsts: IntArray, pairs: int) -> Self:
        rows = (2 * firsts[:, None] + np.arange(2 * pairs)).ravel() % trials.paired
        return cls(bare.model, bare.start, bare.base, bare.outer, {}, trials=trials, rows=rows)

    def volatility(self, factor: Factor) -> FloatArray:
        if factor != "equity":
            return super().volatility(factor)
        return np.asarray(np.sqrt(self.equity_variance[:, -1] / self.times[-1]))

    @cached_property
    def equity(self) -> FloatArray:
        level = np.log(self.start.levels["equity"])[:, None]
        return np.asarray(np.exp(self._own("equity") + self._by_path(level - self._moved())))

    @cached_property
    def equity_variance(self) -> FloatArray:
        """Across the file's trials, since no one path shows its own."""
        self._own("equity")
        some = np.s_[:_FOR_VARIANCE, : len(self.times)]
        returns = np.diff(self.trials.logs("equity")[some] + self.trials.logs("deflator")[some])
        return self._full(np.append(0.0, np.cumsum(returns.var(axis=0)))[None])

    def _own(self, role: str, term: float = 0.0, steps: slice = slice(None)) -> FloatArray:
        if not self.trials.has(role):
            raise InputError(f"{self.trials.path} has no series for {role}.")
        return self.trials.logs(role, term)[:, : len(self.times)][:, steps][self.rows]

    def _moved(self, issuer: Issuer = "risk-free", times: FloatArray | None = None) -> FloatArray:
        """What a stress adds to today's log prices; and any spread that the file lacks."""
        times = self.times if times is None else times
        return self.start.log_prices(times, issuer) - self.base.log_prices(times, self._as(issuer))

    def _as(self, issuer: Issuer) -> Issuer:
        return issuer if issuer == "inflation" and self.trials.has("prices") else "risk-free"

    def _log_discount(self, issuer: Issuer) -> FloatArray:
        logs = self._own("deflator") + self._by_path(self._moved(issuer))
        return logs + self._own("prices") if self._as(issuer) == "inflation" else logs

    def _bond(self, steps: slice, term: float, issuer: Issuer) -> FloatArray:
        """Between the file's terms, a spline through each bond's gap from its forward price."""
        times, own = self.times[steps], self._as(issuer)
        terms = self.trials.terms(own)
        if term > max(terms, default=0.0) + 1e-9:
            kind = "index-linked bond" if own == "inflation" else "bond"
            raise InputError(f"{self.trials.path} has no {kind} as long as {term:g} years.")

        def forward(length: float) -> FloatArray:
            return self.base.log_prices(times + length, own) - self.base.log_prices(times, own)

        logs = forward(term) + self._moved(issuer, times + term) - self._moved(issuer, times)
        logs = np.broadcast_to(self._by_path(logs), (len(self), len(times)))
        weights = CubicSpline([0, *terms], np.eye(len(terms) + 1))(term)[1:] if term else []
        for length, weight in zip(terms, weights, strict=False):
            if abs(weight) > 1e-12:
                logs = logs + weight * (self._own(own, length, steps) - forward(length))
        return np.asarray(np.exp(logs))
