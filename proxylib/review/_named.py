"""Named scenarios, and actual periods, against the model (Dacorogna, section 3.3)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from proxylib.capital import loss_by_driver
from proxylib.exhibits import Chart, Layer, Row, Table, amount, share
from proxylib.review._model import Model
from proxylib.review._part import Part
from proxylib.review._settings import ActualPeriod, NamedScenario
from proxylib.scenarios import PROBE_IDS, numbered


def named_scenarios(model: Model, scenarios: Sequence[NamedScenario]) -> pd.DataFrame:
    return numbered(model.stresses(one.stress for one in scenarios), PROBE_IDS)


def years_text(model: Model, rarity: float) -> str:
    return f"{rarity:,.0f}" if np.isfinite(rarity) else f"over {model.capital.simulations:,}"


def scenarios_part(
    model: Model, scenarios: Sequence[NamedScenario], results: pd.DataFrame | None
) -> Part:
    stresses = named_scenarios(model, scenarios)
    by_proxy, outside = model.loss(stresses), model.proxy.domain.outside(stresses)
    losses = by_proxy if results is None else model.opening.loss(results)
    buffer, rows, doubts, figures = model.own_funds - model.scr, [], [], {}
    for one, loss, fitted, beyond in zip(
        scenarios, losses.tolist(), by_proxy, outside, strict=True
    ):
        rarity = model.rarity(loss)
        effect = (
            "ruin"
            if loss >= model.own_funds
            else "under the SCR"
            if loss > buffer
            else "within the buffer"
        )
        figures[one.name] = {"loss": loss, "once_in_years": rarity, "effect": effect}
        rows.append(
            (
                one.name,
                loss,
                fitted,
                years_text(model, rarity),
                one.once_in_years,
                loss / buffer if buffer > 0 else None,
                effect + "; outside the fitted domain" * bool(beyond),
            )
        )
        # Many scenarios give a loss as large, so the loss cannot be rarer than any one of them.
        if one.once_in_years and rarity > one.once_in_years:
            doubts.append(
                f'"{one.name}" is expected once in {one.once_in_years:,.0f} years, but the '
                f"model has so large a loss only once in {years_text(model, rarity)}."
            )
    table = Table.of(
        "Each scenario",
        {
            "Scenario": "text",
            "Loss": "amount",
            "By the proxy": "amount",
            "Once in (years)": "count",
            "You expect": "count",
            "Of the buffer": "share",
            "Leaves own funds": "text",
        },
        rows,
        f"The loss is the {'proxy' if results is None else 'heavy model'}'s. The buffer is "
        f"own funds less today's SCR: {amount(buffer)}."
        + f" Losses are {model.opening.firm.terms()}."
        * bool(model.opening.firm.entities),
    )
    layers = [
        Layer(kind="bars", x=losses[:30]),
        Layer(kind="upright", x=[buffer], tone="second", label="Capital buffer"),
        Layer(kind="upright", x=[model.own_funds], tone="alarm", label="Own funds"),
    ]
    chart = Chart(
        title="Losses against the buffer",
        x_label="Loss",
        names=[one.name for one in scenarios[:30]],
        layers=layers,
        wide=True,
    )
    summary = (
        f"{int(np.sum(losses > buffer))} of {len(scenarios)} scenarios would use up the "
        "capital buffer."
    )
    return Part(summary=summary, doubts=doubts, figures=figures, exhibits=[table, chart])


def attribution_part(
    model: Model, periods: Sequence[ActualPeriod], tolerance: float, expected_profit: float = 0.0
) -> Part:
    proxy, scr = model.proxy, model.capital.scr
    exhibits: list[Table | Chart] = []
    rows, findings, doubts, figures = list[Row](), [], [], dict[str, Any]()
    for period in periods:
        stresses = model.stresses([period.stress])
        modelled = proxy.predict(stresses).iloc[0] - proxy.predict(proxy.domain.base()).iloc[0]
        parts = {
            name: -loss
            for name, loss in loss_by_driver(proxy, stresses).items()
            if name in period.stress
        }
        unexplained = period.change - expected_profit - sum(parts.values())
        percentile = float(np.mean(expected_profit - model.pooled_losses <= period.change))
        figures[period.name] = {
            "by_driver": parts,
            "unexplained": unexplained,
            "percentile": percentile,
        }
        rows.append(
            (
                period.name,
                "own funds",
                period.change,
                period.change - unexplained,
                unexplained,
                percentile,
            )
        )
        rows += [
            (period.name, name, actual, modelled[name], actual - modelled[name], None)
            for name, actual in period.outputs.items()
        ]
        if abs(unexplained) > tolerance * scr:
            findings.append(
                f'The drivers leave {amount(unexplained)} of "{period.name}" unexplained, '
                f"which is {share(abs(unexplained) / scr)} of the SCR."
            )
        if not 1 - model.capital.level < percentile < model.capital.level:
            findings.append(
                f'The outcome of "{period.name}" is beyond the '
                f"model's 1 in {1 / (1 - model.capital.level):.0f}."
            )
        if proxy.domain.outside(stresses)[0]:
            doubts.append(f'The moves of "{period.name}" are outside the fitted domain.')
        parts = parts | ({"Expected profit": expected_profit} if expected_profit else {})
        sizes = np.array([*parts.values(), unexplained])
        layers = [
            Layer(kind="bars", x=np.r_[sizes[:-1], 0, 0], z=np.r_[0, np.cumsum(sizes[:-1]), 0]),
            Layer(
                kind="bars",
                x=np.r_[0 * sizes[:-1], unexplained, 0],
                z=np.r_[0 * sizes[:-1], sizes[:-1].sum(), 0],
                tone="alarm",
            ),
            Layer(kind="bars", x=np.r_[0 * sizes, period.change], tone="quiet"),
        ]
        exhibits.append(
            Chart(
                title=period.name,
                x_label="Change in own funds",
                names=[*parts, "Unexplained", "Actual"],
                layers=layers,
            )
        )
    table = Table.of(
        "Actual against modelled",
        {
            "Period": "text",
            "Of": "text",
            "Actual": "amount",
            "Modelled": "amount",
            "Unexplained": "amount",
            "Percentile": "share",
        },
        rows,
        "The percentile is the share of simulated years that end worse. Own funds are modelled as "
        "the drivers' effect plus review.expected_profit.",
    )
    worst = max(abs(one["unexplained"]) for one in figures.values())
    return Part(
        summary=f"At most {amount(worst)} is unexplained, which is {share(worst / scr)} of the "
        "SCR.",
        findings=findings,
        doubts=doubts,
        figures=figures,
        exhibits=[table, *exhibits],
    )
