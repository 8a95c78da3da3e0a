"""What a report says of capital."""

from proxylib.capital import Capital
from proxylib.exhibits import Chart, Layer, Table, amount, share
from proxylib.headline import Headline
from proxylib.report._document import Figure, Section, Text

CAPITAL = "Capital"
_ESTIMATORS = {
    "order": "Order statistic",
    "harrell-davis": "Harrell-Davis",
    "window": "Smoothed window",
    "tvar": "TVaR",
    "bootstrap": "Exact bootstrap's mean",
}


def capital_figures(headline: Headline, capital: Capital) -> list[Figure]:
    """`capital` has the proxy's figures."""
    assert headline.scr is not None and headline.own_funds is not None
    ratio, scr = headline.solvency_ratio, amount(headline.scr)
    error = f"standard error {amount(capital.scr_standard_error, capital.scr / 10)}"
    other = f"; the proxy alone gives {amount(capital.scr)}" * (amount(capital.scr) != scr)
    return [
        Figure(label="SCR", value=scr, note=error + other),
        Figure(
            label="Own funds",
            value=amount(headline.own_funds),
            note="eligible, with no stress" if capital.entities else "with no stress",
        ),
        Figure(
            label="Solvency ratio",
            value="–" if ratio is None else f"{ratio:,.0%}",
            note="the SCR is not positive" if ratio is None else headline.basis,
        ),
    ]


def capital_section(capital: Capital) -> Section:
    measure = "mean loss beyond" if capital.estimator == "tvar" else "loss of own funds at"
    return Section(
        title=CAPITAL,
        blocks=[
            Text(
                text=f"By the proxy, the SCR is the {measure} the "
                f"{100 * capital.level:g}% level in "
                f"{capital.simulations:,} real-world simulations. Its standard error is that of "
                f"sampling alone. {capital.outside:,} simulations "
                f"({share(capital.outside / capital.simulations)}) lie outside the fitted domain, "
                f"where the proxy extrapolates; {capital.outside_in_tail:,} of them lose as much "
                "as the SCR."
                + " Losses are the group's, after tax and ring fences."
                * bool(capital.entities)
                + " The proxy was valued only where a loss could be in the tail. Elsewhere the "
                "chart shows estimates, and no lower percentile is given." * bool(capital.estimated)
            ),
            Chart(
                title="Distribution of losses",
                x_label="Loss of own funds",
                y_label="Share of simulations",
                y_scale="share",
                wide=True,
                layers=[
                    Layer(kind="histogram", x=capital.histogram_edges, y=capital.histogram_shares),
                    Layer(kind="upright", x=[capital.scr], tone="alarm", label="The proxy's SCR"),
                ],
            ),
        ],
        parts=[_percentiles_section(capital)],
    )


def _percentiles_section(capital: Capital) -> Section:
    return Section(
        title="Percentiles and estimators",
        is_folded=True,
        blocks=[
            Table.of(
                "Loss at each percentile",
                {"Percentile": "text", "Loss": "amount", "Standard error": "amount"},
                [(f"{100 * level:g}%", *rest) for level, *rest in capital.percentiles],
            ),
            Table.of(
                f"Estimators at {100 * capital.level:g}%",
                {
                    "Estimator": "text",
                    "Loss": "amount",
                    "Standard error": "amount",
                    "In use": "text",
                },
                [
                    (_ESTIMATORS[n], *both, "yes" * (n == capital.estimator))
                    for n, both in capital.estimates.items()
                ],
            ),
        ],
    )
