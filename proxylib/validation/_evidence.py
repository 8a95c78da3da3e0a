"""What the tests are given."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from proxylib.arrays import BoolArray, FloatArray, IntArray
from proxylib.firm import GROUP, Books, Firm
from proxylib.fitting import FitSettings, Ladder, Proxy, ladder, noise_of, own_funds, variants
from proxylib.heavy import OWN_FUNDS
from proxylib.streams import stream
from proxylib.validation._probes import Role
from proxylib.validation._settings import ValidationSettings


def entity_label(name: str) -> str:
    """What its findings go under, among those of the outputs."""
    return f"the entity {name}"


@dataclass(frozen=True, eq=False)
class Previous:
    """The calibration before this one."""

    name: str
    proxy: Proxy
    # By what share it and those before it understated their SCRs, newest first.
    understatements: Sequence[float] = ()
    figures: Mapping[str, float | None] = field(default_factory=dict)
    statuses: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Evidence:
    """A proxy, and heavy runs to hold it against.

    A frame of runs has a column for each driver and output, and any standard errors.
    """

    proxy: Proxy
    runs: pd.DataFrame
    settings: ValidationSettings
    base: pd.DataFrame | None = None
    scr: float | None = None
    fitting: pd.DataFrame | None = None
    method: FitSettings | None = None
    probes: Mapping[Role, pd.DataFrame] = field(default_factory=dict)
    # Real-world stresses; some of them will do.
    simulations: pd.DataFrame | None = None
    level: float = 0.995
    # Whether losses are measured from the heavy model's base, or else from the proxy's.
    heavy_base: bool = True
    # Or from these values of the outputs, as in a roll-forward.
    measured_from: Mapping[str, float] | None = None
    previous: Previous | None = None
    firm: Firm = field(default_factory=Firm)
    # By entity: its SCR by the proxy, and the probes around that.
    entities: Mapping[str, tuple[float, Mapping[Role, pd.DataFrame]]] = field(default_factory=dict)
    # Of a process, which has no terms to vary: each output's error in each fitting scenario when
    # that is left out, and the proxies that other judgements give.
    left_out: pd.DataFrame | None = None
    rivals: Mapping[str, Proxy] | None = None
    # Every subject wants each proxy's values in the simulations, so they are kept, by its id.
    simulated: dict[int, pd.DataFrame] = field(default_factory=dict)

    def outputs(self, proxy: Proxy, scenarios: pd.DataFrame) -> pd.DataFrame:
        if scenarios is not self.simulations:
            return proxy.predict(scenarios)
        if id(proxy) not in self.simulated:
            self.simulated[id(proxy)] = proxy.predict(scenarios)
        return self.simulated[id(proxy)]

    def entity_subjects(self) -> list["Subject"]:
        return [
            Subject(
                replace(self, scr=scr, probes=probes, previous=None),
                entity_label(name),
                self.firm.weights_under(name, self.proxy.weights),
                name,
            )
            for name, (scr, probes) in self.entities.items()
        ]

    def covering(self, count: int) -> pd.DataFrame:
        """Stresses where heavy runs have been made, which may be far from all of the domain."""
        known = pd.concat([self.runs, self.fitting])[list(self.proxy.domain.drivers)]
        first, second = stream(1, "covering").integers(len(known), size=(2, count))
        stresses = known.to_numpy()
        return pd.DataFrame(0.95 * stresses[first] + 0.05 * stresses[second], columns=known.columns)

    @cached_property
    def ladders(self) -> dict[str, Ladder]:
        assert self.fitting is not None
        return {
            name: ladder(self.proxy, name, self.fitting, self.runs) for name in self.proxy.functions
        }

    @cached_property
    def variants(self) -> dict[str, Proxy]:
        assert self.fitting is not None
        return dict(self.rivals or variants(self.proxy, self.fitting, self.method))

    def subjects(self) -> list["Subject"]:
        """Own funds, where the weights are known, and then each output."""
        weights = dict(self.proxy.weights)
        if list(weights.values()) == [1.0] and len(self.proxy.functions) == 1:
            return [Subject(self, next(iter(weights)), weights)]
        outputs = [Subject(self, name, {name: 1.0}) for name in self.proxy.functions]
        total = "total own funds" if OWN_FUNDS in self.proxy.functions else OWN_FUNDS
        return [Subject(self, total, weights), *outputs] if weights else outputs


@dataclass(frozen=True, eq=False)
class Comparison:
    """The heavy model beside the proxy, in some scenarios."""

    stresses: pd.DataFrame
    heavy: FloatArray
    proxy: FloatArray
    noise: FloatArray  # the heavy values' standard errors; 0 where none is known
    results: pd.DataFrame | None = None  # every output's heavy values

    def __len__(self) -> int:
        return len(self.heavy)

    @cached_property
    def errors(self) -> FloatArray:
        return self.heavy - self.proxy

    @property
    def rmse(self) -> float:
        return float(np.sqrt(np.mean(self.errors**2)))

    @property
    def proxy_rmse(self) -> float:
        """The part of the RMSE that Monte Carlo error in the heavy values does not explain."""
        return float(np.sqrt(np.maximum(0.0, np.mean(self.errors**2 - self.noise**2))))

    @property
    def standardised(self) -> FloatArray:
        """Errors scaled so that known differences in Monte Carlo error leave no trace."""
        variances = self.noise**2 + self.proxy_rmse**2
        if not variances.any():
            return self.errors
        variances = np.maximum(variances, variances.mean() / 1e4)
        return np.asarray(self.errors * np.sqrt(variances.mean() / variances))

    def take(self, rows: BoolArray | IntArray) -> "Comparison":
        return Comparison(
            self.stresses.iloc[rows], self.heavy[rows], self.proxy[rows], self.noise[rows]
        )


@dataclass(frozen=True, eq=False)
class Subject:
    """What one test is about: an output, or the weighted sum that is a node's own funds."""

    evidence: Evidence
    name: str
    weights: dict[str, float]
    node: str = GROUP

    @property
    def settings(self) -> ValidationSettings:
        return self.evidence.settings

    @property
    def is_own_funds(self) -> bool:
        return bool(self.node) or self.weights == self.evidence.proxy.weights

    def predict(self, scenarios: pd.DataFrame, proxy: Proxy | None = None) -> FloatArray:
        proxy = proxy or self.evidence.proxy
        if scenarios is self.evidence.simulations:
            return own_funds(self.evidence.outputs(proxy, scenarios), self.weights)
        points = np.ascontiguousarray(proxy.domain.scale(scenarios))
        return np.asarray(sum(w * proxy.functions[n](points) for n, w in self.weights.items()))

    def compare(self, runs: pd.DataFrame) -> Comparison:
        heavy, noise = own_funds(runs, self.weights), noise_of(runs, self.weights)
        stresses = runs[list(self.evidence.proxy.domain.drivers)]
        return Comparison(stresses, heavy, self.predict(runs), noise, runs)

    def probed(self, *roles: Role) -> Comparison | None:
        """The probes that have any of these roles, if there are some."""
        runs = [self.evidence.probes[role] for role in roles if role in self.evidence.probes]
        return self.compare(pd.concat(runs)) if sum(map(len, runs)) else None

    def losses(self, scenarios: pd.DataFrame, proxy: Proxy | None = None) -> FloatArray:
        """By the proxy, measured from base as the SCR is."""
        evidence, base = self.evidence, self.base.heavy
        if self._has_entities:
            proxy = proxy or evidence.proxy
            opening = proxy.at_base()
            if evidence.heavy_base and evidence.base is not None:
                opening = {name: evidence.base[name].iloc[0] for name in proxy.weights}
            return self._passed_up(
                evidence.measured_from or opening, evidence.outputs(proxy, scenarios)
            )
        if given := self.evidence.measured_from:
            base = np.array([sum(weight * given[name] for name, weight in self.weights.items())])
        elif not (self.evidence.heavy_base and self.evidence.base is not None):
            base = self.predict(self.base.stresses, proxy)
        return np.asarray(self.sign * (base - self.predict(scenarios, proxy)))

    def heavy_losses(self, runs: Comparison) -> FloatArray:
        if not self._has_entities:
            return np.asarray(self.sign * (self.base.heavy - runs.heavy))
        base = self.evidence.base
        opening = self.evidence.proxy.at_base()
        if base is not None:
            opening = {name: base[name].iloc[0] for name in opening}
        return self._passed_up(opening, runs.results)

    @property
    def _has_entities(self) -> bool:
        return self.is_own_funds and bool(self.evidence.firm.entities)

    def _passed_up(self, opening: Mapping[str, float], outputs: pd.DataFrame | None) -> FloatArray:
        books = Books.of(self.evidence.firm, self.evidence.proxy.weights, opening)
        return books.losses(outputs)[self.node]

    @property
    def sign(self) -> float:
        """1 if a fall in this subject is a loss, or −1 if a rise is."""
        return -1.0 if self._weight < 0 else 1.0

    @cached_property
    def validation(self) -> Comparison:
        return self.compare(self.evidence.runs)

    @cached_property
    def base(self) -> Comparison:
        """The unstressed scenario. Without a heavy run of it, the proxy's value stands for both."""
        if self.evidence.base is not None:
            return self.compare(self.evidence.base)
        stresses = self.evidence.proxy.domain.base()
        value = self.predict(stresses)
        return Comparison(stresses, value, value, np.zeros(1))

    @cached_property
    def _weight(self) -> float:
        """What a unit of this subject adds to own funds; 0 if that is not known."""
        return 1.0 if self.is_own_funds else self.evidence.proxy.weights.get(self.name, 0.0)

    @property
    def _has_scr(self) -> bool:
        return bool(self._weight) and (self.evidence.scr or 0) > 0

    @cached_property
    def yardstick(self) -> float:
        """What errors are measured against, in this subject's units."""
        heavy = self.validation.heavy
        if self._has_scr:
            size = (self.evidence.scr or 0) / abs(self._weight)
        else:
            size = float(np.ptp(np.quantile(heavy, [0.005, 0.995])))
        return max(size, 1e-9 * float(np.abs(heavy).max())) or 1.0

    @property
    def yardstick_name(self) -> str:
        return "the SCR" if self._has_scr else "the spread of results"
