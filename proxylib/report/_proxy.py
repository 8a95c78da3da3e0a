"""What a report says of the proxy's form."""

import numpy as np

from proxylib.exhibits import Table
from proxylib.fitting import Proxy, ProxyFunction, term_name
from proxylib.report._document import Block, Section, Text


def proxy_section(proxy: Proxy) -> Section:
    domain = proxy.domain
    blocks: list[Block] = [
        Table.of(
            "Fitted domain, in stresses",
            {"Driver": "text", "From": "number", "To": "number"},
            zip(domain.drivers, domain.low, domain.high, strict=True),
        )
    ]
    return Section(
        title="The proxy",
        is_folded=True,
        blocks=blocks,
        parts=[_function_section(proxy, name) for name in proxy.functions],
    )


def _function_section(proxy: Proxy, name: str) -> Section:
    function = proxy.functions[name]
    terms, coefficients = function.polynomial.terms, function.polynomial.coefficients
    # The terms are orthonormal over the domain, so a squared coefficient is a share of variance.
    variances = np.where(terms.any(axis=1), coefficients**2, 0.0)
    shares = variances / (variances.sum() or 1.0)
    weight = f" Its weight in own funds is {proxy.weights[name]:g}." if proxy.weights else ""
    return Section(
        title=f"Form of {name}",
        is_folded=len(proxy.functions) > 2,
        blocks=[
            Text(text=f"{_described(function)}{weight}"),
            *(Text(text=note) for note in function.notes),
            Table.of(
                "Terms, largest first",
                {"Term": "text", "Chosen": "count", "Coefficient": "number", "Share": "share"},
                [
                    (term_name(terms[i], proxy.domain.drivers), i + 1, coefficients[i], shares[i])
                    for i in np.argsort(-shares, kind="stable")
                ],
                "A power stands for the Legendre polynomial of that degree on the scaled domain. "
                "A share is of the polynomial's variance over the domain.",
            ),
        ],
    )


def _described(function: ProxyFunction) -> str:
    text = f"a polynomial of {function.terms:,} terms"
    if function.networks:
        text += f" plus {len(function.networks)} neural networks"
    text += " plus a Gaussian process" * bool(function.processes)
    if function.link == "log":
        text = f"the exponential of {text}"
    shift = f" It is shifted by {function.shift:+.4g}." if function.shift else ""
    return f"It is {text}, by the method {function.method}.{shift}"
