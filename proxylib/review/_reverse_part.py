"""The reverse stress scenarios, as the heavy model confirms them."""

import numpy as np

from proxylib.arrays import FloatArray
from proxylib.exhibits import Chart, Layer, Table, amount
from proxylib.review._model import Model
from proxylib.review._named import years_text
from proxylib.review._part import Part
from proxylib.review._reverse import Reversed, title_of


def reverse_part(
    model: Model, found: Reversed, heavy_funds: FloatArray | None, tolerance: float
) -> Part:
    doubts, findings, rows, charts, figures = [*found.notes], [], [], [], {}
    if not found.cases:
        return Part(summary="There is no reverse stress scenario.", doubts=doubts)
    outside = model.proxy.domain.outside(found.scenarios())
    if heavy_funds is None:
        doubts.append("The study has no heavy model to confirm the reverse stresses.")
    for place, case in enumerate(found.cases):
        heavy = None if heavy_funds is None else float(heavy_funds[place])
        title = title_of(case.limit)
        funds = case.own_funds if heavy is None else heavy
        is_confirmed = heavy is not None and abs(case.gap(funds)) <= tolerance * abs(
            model.capital.scr
        )
        if heavy is not None and not is_confirmed:
            findings.append(
                f"{title}: the heavy model does not confirm the scenario. It has own funds of "
                f"{amount(heavy)} there."
            )
        if case.limit and case.is_scr_extrapolated:
            doubts.append(
                f"{title}: the SCR after the stress is extrapolated. Widen the drivers' domains."
            )
        rarity = model.rarity(case.loss + case.own_funds - funds)
        figures[str(case.limit)] = {
            "stress": case.stress,
            "own_funds": funds,
            "scr": case.scr,
            "confirmed": is_confirmed,
            "once_in_years": rarity,
        }
        status = "pass" if is_confirmed else "skipped" if heavy is None else "fail"
        rounded = [
            round(value / model.capital.scr, 4) * model.capital.scr
            for value in (case.own_funds, funds)
        ]
        rows.append(
            (
                title,
                status,
                rounded[0],
                None if heavy is None else rounded[1],
                case.scr if case.limit else None,
                years_text(model, rarity),
                "outside" if outside[place] else "inside",
            )
        )
        charts.append(
            Chart(
                title=title,
                x_label="Normal score of each driver",
                names=list(case.stress),
                layers=[Layer(kind="bars", x=case.scores)],
            )
        )
    exhibits: list[Table | Chart] = [
        Table.of(
            "After each scenario",
            {
                "Leads to": "text",
                "Confirmed": "status",
                "Own funds, proxy": "amount",
                "Own funds, heavy model": "amount",
                "SCR": "amount",
                "Once in (years)": "count",
                "Fitted domain": "text",
            },
            rows,
            "The return period is that of a loss as large, with no profit earned. The SCR is the "
            "headline's, rolled to the scenario.",
        ),
        Table.of(
            "The stresses",
            {"Driver": "text", **{title_of(case.limit): "number" for case in found.cases}},
            found.scenarios().T.itertuples(),
        ),
        *charts,
    ]
    first = found.cases[0]
    main = [list(first.stress)[place] for place in np.argsort(-np.abs(first.scores))[:2]]
    summary = (
        f"{title_of(first.limit)} would most probably come of {' and '.join(main)}, with a "
        f"return period of {rows[0][5]} years for so large a loss at once."
    )
    return Part(
        summary=summary, findings=findings, doubts=doubts, figures=figures, exhibits=exhibits
    )
