"""The study's distributions beside a history, and others fitted to it (Dacorogna, section 3.1)."""

from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from proxylib.exhibits import Chart, Layer, Table, shown
from proxylib.review._copula_fit import fitted_copulas, ranks_of
from proxylib.review._marginals import fitted_marginals
from proxylib.review._model import Model
from proxylib.review._part import Part, toml_table
from proxylib.scenarios import Copula, Driver, conditional_probability, tail_dependence

_TAIL = 0.1
_ONE_IN_200 = [0.005, 0.995]
_MOST_CHARTS = 12


def calibration_part(
    history: pd.DataFrame, drivers: Mapping[str, Driver], model: Model | None, significance: float
) -> Part:
    """`history` has a row of one-year stresses for each period."""
    rows, charts, tables, findings, chosen = [], [], [], [], {}
    places = (np.arange(len(history)) + 0.5) / len(history)
    for name in history.columns:
        values, driver = np.sort(history[name]), drivers[name]
        marginals = fitted_marginals(values, relative=driver.stress == "relative")
        chosen[name] = {"name": marginals[0].name, **marginals[0].parameters}
        tables.append(
            toml_table(
                ["drivers", name],
                driver.model_dump(
                    mode="json", include={"stress", "base", "domain"}, exclude_none=True
                )
                | {"distribution": chosen[name]},
            )
        )
        layers = [
            Layer(kind="line", x=values, y=values, tone="quiet"),
            Layer(
                kind="points",
                x=values,
                y=marginals[0].frozen.ppf(places),
                label=f"Fitted {marginals[0].name}",
            ),
        ]
        if model:
            own = model.sample[name].to_numpy()
            p = float(stats.ks_2samp(values, own, method="asymp").pvalue)
            rows.append((name, "the study's", None, p, *np.quantile(own, _ONE_IN_200)))
            layers.append(
                Layer(
                    kind="points",
                    x=values,
                    y=np.quantile(own, places),
                    label="The study's",
                    tone="second",
                )
            )
            if p * history.shape[1] < significance:
                findings.append(
                    f"The history rejects the study's distribution of {name} (p is "
                    f"{shown(p, 'p')})."
                )
        rows += [
            (
                name,
                m.name,
                m.aic - marginals[0].aic,
                stats.kstest(values, m.frozen.cdf).pvalue,
                *m.frozen.ppf(_ONE_IN_200),
            )
            for m in marginals[:3]
        ]
        charts.append(
            Chart(
                title=f"Quantiles of {name}",
                x_label="Observed",
                y_label="By the distribution",
                layers=layers,
            )
        )
    exhibits: list[Table | Chart] = [
        Table.of(
            "The three best distributions of each driver",
            {
                "Driver": "text",
                "Distribution": "text",
                "AIC over the best": "number",
                "Kolmogorov-Smirnov p": "p",
                "0.5%": "number",
                "99.5%": "number",
            },
            rows,
            "A fitted distribution's p flatters it, since it was fitted to the same data.",
        ),
        *charts[:_MOST_CHARTS],
    ]
    summary = f"Distributions are fitted to {len(history):,} periods."
    figures = dict[str, Any](marginals=chosen)
    if history.shape[1] > 1:
        copulas = fitted_copulas(history)
        best, aic = copulas[0]
        summary += (
            f" The best copula is {best.copula}."
            if aic < 0
            else " No copula fits better than none."
        )
        if aic >= 0:  # the best would be independence under another name
            best = next(copula for copula, _ in copulas if copula.copula == "gaussian")
        figures["copula"] = best.model_dump(exclude_none=True)
        is_whole = list(history.columns) == list(drivers)
        members = {} if is_whole else {"members": list(history.columns)}
        tables.append(
            toml_table(
                ["dependence"] if is_whole else ["dependence", "groups", "fitted"],
                members | figures["copula"],
            )
        )
        pairs = list(_pairs(history, best, model))
        findings += [
            f"The history rejects the study's dependence of {pair}: Kendall's tau is "
            f"{seen:.2f}, not {own:.2f}."
            for pair, seen, own, p, *_ in pairs
            if model and p * len(pairs) < significance
        ]
        exhibits += [
            Table.of(
                "Copulas",
                {"Copula": "text", "Theta, or df": "number", "AIC over the best": "number"},
                [(c.copula, c.theta or c.df, aic - copulas[0][1]) for c, aic in copulas],
            ),
            Table.of(
                "Each pair, the most dependent first",
                {
                    "Pair": "text",
                    "Tau, seen": "number",
                    "Tau, study": "number",
                    "p": "p",
                    "Both low, seen": "share",
                    "Both low, fitted": "share",
                    "Both high, seen": "share",
                    "Both high, fitted": "share",
                    "Lower limit": "share",
                    "Upper limit": "share",
                },
                sorted(pairs, key=lambda row: -abs(row[1])),
                "Tail dependence is the chance that one is in its lowest or highest "
                f"{_TAIL:.0%}, given that the other is. The limits are the fitted copula's, in "
                "the far tail.",
            ),
        ]
    doubts = [
        f"{len(history)} periods say little of a 1-in-200 stress: the fitted tails are "
        "extrapolated."
    ] * (len(history) < 200)
    return Part(
        summary=summary,
        findings=findings,
        doubts=doubts,
        figures=figures,
        exhibits=exhibits,
        for_study="\n".join(tables),
    )


def _pairs(history: pd.DataFrame, copula: Copula, model: Model | None) -> Iterator[tuple[Any, ...]]:
    levels, count = ranks_of(history), len(history)
    for pair in combinations(range(history.shape[1]), 2):
        names = list(history.columns[list(pair)])
        seen, own, p = history[names].corr("kendall").to_numpy()[0, 1], np.nan, np.nan
        if model:
            own = stats.kendalltau(
                *model.sample[names].to_numpy()[:: -(-len(model.sample) // 20_000)].T
            ).statistic
            # Fisher's transform of tau has a variance near 0.437 / (n − 4), whatever tau is.
            gap = np.subtract(*np.arctanh(np.clip([seen, own], -0.9999, 0.9999)))
            p = 2 * stats.norm.sf(
                abs(gap) / np.sqrt(0.437 / (count - 4) + 0.437 / min(len(model.sample), 20_000))
            )
        tails = []
        for upper in (False, True):
            beyond = levels[:, pair] > 1 - _TAIL if upper else levels[:, pair] < _TAIL
            tails += [
                beyond.all(axis=1).sum() / max(1, beyond[:, 0].sum()),
                conditional_probability(copula, _TAIL, upper=upper, pair=pair),
            ]
        limits = [tail_dependence(copula, upper=upper, pair=pair) for upper in (False, True)]
        yield " and ".join(names), round(seen, 3), round(own, 3), p, *tails, *limits
