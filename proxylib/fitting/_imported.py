"""A proxy that a firm has already: a proxy file, or a table of terms."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from proxylib.domain import Domain
from proxylib.errors import InputError, listed, suggest
from proxylib.files import ReadOptions, TermRow, file_bytes, folded, read_terms
from proxylib.fitting._function import ProxyFunction
from proxylib.fitting._monomials import from_monomials
from proxylib.fitting._polynomial import Polynomial
from proxylib.fitting._proxy import Proxy
from proxylib.fitting._proxy_file import read_proxy
from proxylib.fitting._terms import term_named

# Of the Legendre terms that an output's plain powers expand to, repeats included.
_MOST_EXPANDED = 200_000


@dataclass(frozen=True, eq=False)
class Imported:
    proxy: Proxy
    doubts: Sequence[str]


def import_proxy(
    path: Path, options: ReadOptions, domain: Domain, weights: Mapping[str, float], *, named: bool
) -> Imported:
    """A table is taken to hold on `domain`; a proxy file has its own.

    Unless the study has `named` its outputs, the file's only one is own funds.
    """
    doubts: list[str] = []
    if file_bytes(path)[:200].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{"):
        proxy = _in_order(read_proxy(path), domain.drivers, path)
        sources = _sources(list(proxy.functions), weights, path, named=named)
        functions, known = (
            {n: proxy.functions[own] for n, own in sources.items()},
            [*proxy.functions],
        )
        for name, own in sources.items():
            if proxy.weights.get(own, weights[name]) != weights[name] and not named:
                raise InputError(f'{path} gives "{own}" a weight. Give the study [outputs] too.')
        proxy = Proxy(proxy.domain, functions, weights)
    else:
        rows = read_terms(path, options, weights)
        sources, known = _sources(list(rows), weights, path, named=named), list(rows)
        functions = {name: _function(rows[own], domain) for name, own in sources.items()}
        proxy = Proxy(domain, functions, weights)
        terms = (row.term for own in rows.values() for row in own)
        if all(any(term_named(term, domain.drivers)) for term in terms):
            doubts.append(
                f"{path.name} has no intercept, so own funds are 0 before any capital items."
            )
    unused = [name for name in known if name not in sources.values()]
    return Imported(proxy, [*doubts, *_doubts(proxy, unused, path.name)])


def _in_order(proxy: Proxy, drivers: Sequence[str], path: Path) -> Proxy:
    if others := set(proxy.domain.drivers) ^ set(drivers):
        raise InputError(f"{path} and the study do not both have {listed(sorted(others))}.")
    return proxy.only(drivers)


def _sources(
    known: Sequence[str], weights: Mapping[str, float], path: Path, *, named: bool
) -> dict[str, str]:
    """For each of the study's outputs, its name in the file."""
    by_folded = {folded(name): name for name in known}
    if not named and len(known) == 1:
        return dict.fromkeys(weights, known[0])
    for name in [name for name in weights if folded(name) not in by_folded]:
        if not named:
            raise InputError(
                f"{path} has {len(known)} outputs ({listed(known)}). Say in [outputs] how they add "
                "up to own funds."
            )
        raise InputError(f'{path} has no output "{name}". {suggest(name, known)}')
    return {name: name if name in known else by_folded[folded(name)] for name in weights}


def _function(rows: Sequence[TermRow], domain: Domain) -> ProxyFunction:
    """Under a log link, an intercept with the identity link is added to the exponential."""
    is_logged, shift = any(row.is_logged for row in rows), 0.0
    terms: dict[tuple[int, ...], TermRow] = {}
    for row in rows:
        try:
            powers = tuple(term_named(row.term, domain.drivers))
        except InputError as error:
            raise InputError(f"{row.place}: {error}") from None
        if is_logged and not row.is_logged:
            if any(powers):
                raise InputError(f"{row.place}: beside a log link, only an intercept may lack it.")
            shift += row.coefficient
        elif powers in terms:
            raise InputError(
                f'{row.place}: "{row.term}" is the same term as "{terms[powers].term}" above. Add '
                "them up, or delete one."
            )
        else:
            terms[powers] = row
    plain = np.array([[0] * len(domain.drivers), *terms])
    if (plain + 1.0).prod(axis=1).sum() > _MOST_EXPANDED:
        raise InputError(
            f"{rows[0].place}: from here on the terms have too many drivers and powers. With all "
            f"the terms below each they would number over {_MOST_EXPANDED:,}."
        )
    coefficients = np.array([0.0, *(row.coefficient for row in terms.values())])
    polynomial = Polynomial(*from_monomials(plain, coefficients, domain))
    function = ProxyFunction("imported", polynomial, (f"Its table has {len(terms):,} terms.",))
    return replace(function, link="log", shift=shift) if is_logged else function


def _doubts(proxy: Proxy, unused: Sequence[str], file: str) -> Iterator[str]:
    if unused:
        yield f"{file} has {listed(unused)}, which [outputs] leaves out of own funds."
    if not any(function.beyond_terms for function in proxy.functions.values()):
        terms = np.vstack([function.polynomial.terms for function in proxy.functions.values()])
        if len(idle := np.array(proxy.domain.drivers)[~terms.any(axis=0)]):
            yield f"No term of {file} has {listed(idle)}, so no capital is held for that."
