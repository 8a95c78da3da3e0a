"""The annuity portfolio with a risk margin and a capital plan. docs/capital-plan.md has it."""

import numpy as np
import pandas as pd

from proxylib.examples.annuity import check, model_points

_YEARS = 50
# A stress of about 1 in 200, by whose effect each exposure is measured.
_STRESSES = {
    "longevity": {"longevity_level": -0.1, "longevity_trend": 0.005},
    "expenses": {"expense_level": 0.15, "expense_inflation": 0.007},
    "rates": {"rate_level": -0.01},
}


def inputs() -> dict[str, pd.DataFrame]:
    return {"model_points.csv": model_points(), "carriers.csv": carriers().round(4)}


def carriers(years_on: int = 0) -> pd.DataFrame:
    """What a firm's own projection of its business would give, from that year."""
    annuities, rows = check([]), []
    scenarios = pd.DataFrame([{}, *_STRESSES.values()], ["base", *_STRESSES]).fillna(0.0)
    for year in range(years_on, _YEARS + 1):
        sheet = annuities.balance_sheet(scenarios, year)
        base, effects = sheet.loc["base"], (sheet - sheet.loc["base"]).drop(index="base")
        rows.append({**base, **effects["liabilities"], "bonds": effects["assets"]["rates"]})
    table = pd.DataFrame(rows).rename_axis("year")
    funds = (table["assets"] - table["liabilities"]).to_numpy()
    return table.assign(surplus=np.diff(funds, prepend=funds[0]))
