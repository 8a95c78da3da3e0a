"""The proxy file: versioned JSON, described in docs/store.md."""

import json
from pathlib import Path
from typing import Literal, Self

import numpy as np
from pydantic import Field, ValidationError, model_validator

from proxylib.domain import Domain
from proxylib.errors import InputError
from proxylib.files import file_bytes
from proxylib.fitting._function import Link, ProxyFunction
from proxylib.fitting._network import Network
from proxylib.fitting._polynomial import Polynomial
from proxylib.fitting._process import Process
from proxylib.fitting._proxy import Proxy
from proxylib.limits import MAX_ORDER
from proxylib.settings import Settings

# A file is written in the earliest format that holds it: 2 has processes, and 3 their directions.
FORMAT_VERSION = 3


class _Driver(Settings):
    name: str
    low: float
    high: float

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.low >= self.high:
            raise ValueError("low is not below high")
        return self


class _Term(Settings):
    powers: list[int]
    coefficient: float


class _Layer(Settings):
    weights: list[list[float]]  # by input, then by output
    biases: list[float]


class _Process(Settings):
    drivers: list[int] = Field(min_length=1)
    scales: list[float]
    centres: list[list[float]] = Field(min_length=1)
    weights: list[float]
    smooth: bool
    # By driver, then by direction.
    directions: list[list[float]] = Field(default_factory=list, exclude_if=lambda own: not own)

    @classmethod
    def of(cls, own: Process) -> Self:
        assert not np.any(own.apart)
        assert not np.any(own.along)
        arrays = {name: getattr(own, name).tolist() for name in ("scales", "centres", "weights")}
        if own.directions is not None and own.directions.size:
            arrays["directions"] = own.directions.tolist()
        return cls(drivers=own.places.tolist(), smooth=own.smooth, **arrays)

    def check(self, drivers: int) -> None:
        widths = {len(self.drivers), len(self.scales), *map(len, self.centres)}
        if self.directions:
            widths.add(len(self.directions) * (len({*map(len, self.directions)}) == 1))
        is_known = all(0 <= place < drivers for place in self.drivers)
        if len(widths) > 1 or len(self.centres) != len(self.weights) or not is_known:
            raise ValueError("a process's drivers, scales, centres and weights do not fit together")

    def process(self) -> Process:
        scales, centres, weights = map(np.array, (self.scales, self.centres, self.weights))
        places = np.array(self.drivers, np.int64)
        directions = np.array(self.directions) if self.directions else None
        return Process(places, scales, centres, weights, self.smooth, directions=directions)


class _Output(Settings):
    name: str
    weight: float | None
    method: str
    notes: list[str]
    legendre_terms: list[_Term] = Field(min_length=1)
    networks: list[list[_Layer]] = Field(default_factory=list)
    link: Link = "identity"
    shift: float = 0.0
    processes: list[_Process] = Field(default_factory=list, exclude_if=lambda own: not own)

    @classmethod
    def of(cls, name: str, weight: float | None, function: ProxyFunction) -> Self:
        polynomial = function.polynomial
        terms = zip(polynomial.terms.tolist(), polynomial.coefficients.tolist(), strict=True)
        return cls(
            name=name,
            weight=weight,
            method=function.method,
            notes=list(function.notes),
            legendre_terms=[_Term(powers=powers, coefficient=value) for powers, value in terms],
            networks=[
                [_Layer(weights=w.tolist(), biases=b.tolist()) for w, b in network.layers]
                for network in function.networks
            ],
            link=function.link,
            shift=function.shift,
            processes=[_Process.of(process) for process in function.processes],
        )

    def check(self, drivers: int) -> None:
        for term in self.legendre_terms:
            if len(term.powers) != drivers or not all(0 <= p <= MAX_ORDER for p in term.powers):
                raise ValueError(f"{term.powers} is not a power for each of {drivers} drivers")
        for process in self.processes:
            process.check(drivers)
        for network in self.networks:
            width = drivers
            for layer in network:
                if [len(row) for row in layer.weights] != [len(layer.biases)] * width:
                    raise ValueError("a network's layers do not fit together")
                width = len(layer.biases)
            if width != 1 or not network:
                raise ValueError("a network does not end in one value")

    def function(self) -> ProxyFunction:
        polynomial = Polynomial(
            np.array([term.powers for term in self.legendre_terms], dtype=np.int64),
            np.array([term.coefficient for term in self.legendre_terms]),
        )
        networks = tuple(
            Network([(np.array(layer.weights), np.array(layer.biases)) for layer in network])
            for network in self.networks
        )
        return ProxyFunction(
            self.method,
            polynomial,
            tuple(self.notes),
            networks,
            self.link,
            self.shift,
            tuple(own.process() for own in self.processes),
        )


class _File(Settings):
    format: Literal["proxyflow-proxy"] = "proxyflow-proxy"
    format_version: int = FORMAT_VERSION
    drivers: list[_Driver] = Field(min_length=1)
    outputs: list[_Output] = Field(min_length=1)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for named in (self.drivers, self.outputs):
            if len({item.name for item in named}) < len(named):
                raise ValueError("a name appears twice")
        for output in self.outputs:
            output.check(len(self.drivers))
        return self


def proxy_to_json(proxy: Proxy) -> str:
    domain = proxy.domain
    outputs = [_Output.of(name, proxy.weights.get(name), f) for name, f in proxy.functions.items()]
    needs = [3 if one.directions else 2 for output in outputs for one in output.processes]
    return _File(
        format_version=max(needs, default=1),
        drivers=[
            _Driver(name=name, low=low, high=high)
            for name, low, high in zip(domain.drivers, domain.low, domain.high, strict=True)
        ],
        outputs=outputs,
    ).model_dump_json()


def proxy_from_json(text: str | bytes, source: str = "The proxy file") -> Proxy:
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source} is not a proxy file: it is not JSON ({error}).") from None
    if not isinstance(content, dict) or content.get("format") != "proxyflow-proxy":
        raise InputError(f"{source} is not a proxy file. `proxyflow fit --out` writes one.")
    if (version := content.get("format_version")) not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"{source} has format version {version}, and this release reads up to "
            f"{FORMAT_VERSION}. Upgrade proxyflow."
        )
    try:
        file = _File.model_validate(content)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"])) or "its top"
        raise InputError(f"{source} is damaged at {place}: {first['msg']}. Fit it again.") from None
    return Proxy(
        Domain(*zip(*((d.name, d.low, d.high) for d in file.drivers), strict=True)),
        {output.name: output.function() for output in file.outputs},
        {output.name: output.weight for output in file.outputs if output.weight is not None},
    )


def read_proxy(path: Path | str) -> Proxy:
    return proxy_from_json(file_bytes(path), str(path))
